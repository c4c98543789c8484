// The worker's own state: the header, the banner and the partitions.

import { $, setText } from "./dom.js";
import { count, plural } from "./numbers.js";

const RATE_SAMPLES = 6;
let recent = [];

export function showWorker(worker) {
  const problems = worker.problems.join("; ");
  if (worker.status === "stuck") {
    setState("stuck", "Stuck", `This worker is stuck: ${problems}.`);
  } else if (worker.restoring.length > 0) {
    const which = `${plural(worker.restoring.length, "partition")} (${worker.restoring.join(", ")})`;
    setState("waiting", "Restoring", `Restoring ${which} from Kafka. Events for them are waiting.`);
  } else if (worker.status !== "ready") {
    setState("waiting", "Not ready", `This worker is not ready: ${problems}.`);
  } else {
    const violated = worker.guarantee_violations;
    setState(
      "live",
      "Live",
      violated ? `A proven bound was exceeded ${plural(violated, "time")}.` : "",
    );
  }

  if (worker.events < recent.at(-1)?.events) recent = [];
  recent = [...recent, worker].slice(-RATE_SAMPLES);
  const seconds = worker.time - recent[0].time;
  if (seconds > 0) {
    const rate = (name) => `${count((worker[name] - recent[0][name]) / seconds)} ${name}/s`;
    setText($("#rates"), `${rate("events")} · ${rate("commands")} · lag ${count(worker.lag)}`);
  }
  setText($("#partitions"), describePartitions(worker));
  setText($("#version"), `· version ${worker.version}`);
}

export function showDisconnected() {
  const since = recent.length ? " What you see is its last answer." : "";
  setState("disconnected", "Disconnected", `The worker does not answer.${since} Trying again…`);
  setText($("#rates"), "");
}

function describePartitions({ partitions, partition_count: total }) {
  if (total === null || partitions.length === 0) return "This worker holds no partition.";
  if (partitions.length === total) return "This worker holds every partition.";
  return `This worker holds ${partitions.length} of ${total} partitions: ${partitions.join(", ")}.`;
}

function setState(state, label, banner) {
  document.body.dataset.state = state;
  setText($("#status"), label);
  setText($("#banner"), banner);
  $("#banner").hidden = !banner;
}
