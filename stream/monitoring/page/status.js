// The worker's own state: the header, the banner and the partitions.

import { $, setText } from "./dom.js";
import { count, duration, plural } from "./numbers.js";
import { Staleness } from "./staleness.js";

const RATE_SAMPLES = 8;
const PATIENCE_MS = 2400;
let recent = [];
let isDisconnected = false;
let staleSeconds = null;
let silentSeconds = null;

const staleness = new Staleness(PATIENCE_MS, (seconds) => {
  staleSeconds = seconds;
  showState();
});

export function showWorker(worker) {
  if (worker.events < recent.at(-1)?.events) recent = [];
  recent = [...recent, worker].slice(-RATE_SAMPLES);
  isDisconnected = false;
  staleness.answered();

  const seconds = worker.time - recent[0].time;
  if (seconds > 0) {
    const rate = (name) => `${count((worker[name] - recent[0][name]) / seconds)} ${name}/s`;
    setText($("#rates"), `${rate("events")} · ${rate("commands")} · lag ${count(worker.lag)}`);
  }
  $("#refused").hidden = worker.dead_letters === 0;
  setText($("#refused"), plural(worker.dead_letters, "dead letter"));
  setText($("#partitions"), describePartitions(worker));
  setText($("#version"), `· version ${worker.version}`);
}

export function showDisconnected() {
  isDisconnected = true;
  showState();
}

/** A worker that answers is not live for a network whose feed has stopped. Null is for none. */
export function showSilence(network) {
  const isSilent = network?.troubles.some(({ kind }) => kind === "silent");
  silentSeconds = isSilent ? network.last_report_age : null;
  showState();
}

function showState() {
  const [state, label, banner = ""] = describeState(recent.at(-1));
  document.body.dataset.state = state;
  setText($("#status"), label);
  setText($("#banner"), banner);
  $("#banner").hidden = !banner;
  if (isDisconnected || staleSeconds !== null) setText($("#rates"), "");
}

/** The style, the label and the banner. The worst that holds comes first. */
function describeState(worker) {
  if (isDisconnected || staleSeconds !== null) {
    const since = worker ? " What you see is its last answer." : "";
    const banner = `The worker does not answer.${since} Trying again…`;
    return isDisconnected ? ["disconnected", "Disconnected", banner] : ["stale", "Stale", banner];
  }
  if (!worker) return ["waiting", "Connecting"];
  const { status, restoring, guarantee_violations: violated } = worker;
  const problems = worker.problems.join("; ");
  if (status === "stuck") return ["stuck", "Stuck", `This worker is stuck: ${problems}.`];
  if (restoring.length > 0) {
    const which = `${plural(restoring.length, "partition")} (${restoring.join(", ")})`;
    return ["waiting", "Restoring", `Restoring ${which} from Kafka. Events for them are waiting.`];
  }
  if (status !== "ready") return ["waiting", "Not ready", `This worker is not ready: ${problems}.`];
  const banner = violated ? `A proven bound was exceeded ${plural(violated, "time")}.` : "";
  if (worker.behind) return ["waiting", `${plural(worker.lag, "event")} behind`, banner];
  if (silentSeconds !== null) return ["silent", `No report for ${duration(silentSeconds)}`, banner];
  return ["live", "Live", banner];
}

function describePartitions({ partitions, partition_count: total }) {
  if (total === null || partitions.length === 0) return "This worker holds no partition.";
  if (partitions.length === total) return "This worker holds every partition.";
  return `This worker holds ${partitions.length} of ${total} partitions: ${partitions.join(", ")}.`;
}
