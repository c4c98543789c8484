// Decides what the page shows, and keeps it fresh.

import { showCosts, showRecourse } from "./charts.js";
import { $, setText } from "./dom.js";
import { Drawing } from "./drawing.js";
import { NetworkList } from "./list.js";
import { showCommands, showDeadLetters } from "./logs.js";
import { get, Refusal, repeat } from "./polling.js";
import { showDisconnected, showWorker } from "./status.js";
import { showSummary } from "./summary.js";
import { setUpTheme } from "./theme.js";

let selected = null;
let shown = null;
let lastRoute = { key: null, route: null };

const list = new NetworkList(() => refreshList());
const drawing = new Drawing(() => refreshView());
setUpTheme(() => drawing.recolour());

const refreshList = repeat(async () => list.show(await get("networks", list.query)), 1000);

repeat(
  async () => {
    const worker = await get("worker");
    showWorker(worker);
    showDeadLetters((await get("dead-letters")).dead_letters);
    if (selected === null && worker.networks > 0) {
      await selectFirst().catch(() => {}); // A slow list does not mean that the worker is gone.
    } else if (selected === null) {
      showNothingYet(worker);
    }
  },
  1000,
  showDisconnected,
);

const refreshNetwork = repeat(async () => {
  const network = selected;
  if (network === null) return;
  const activity = await get("activity", { network }).catch((error) => {
    if (!(error instanceof Refusal)) throw error;
    if (network === selected) showMissing(error);
  });
  if (!activity || network !== selected) return;
  const route = await routeOf(activity.network);
  if (network !== selected) return;
  shown = activity.network;
  $("#notice").hidden = true;
  $("#network").hidden = $("#commands").hidden = false;
  $("#network").dataset.space = route ? "route" : shown.space;
  $("#network").classList.toggle("limited", shown.greatest_range !== null);
  $("#network").classList.toggle("tracked", shown.horizon !== null);
  showSummary(activity);
  showCosts(activity);
  showRecourse(activity);
  showCommands(activity.commands);
  drawing.follow(shown, route);
}, 1000);

const refreshView = repeat(async () => {
  if (shown === null) return;
  const scene = drawing.scene;
  const query = { network: shown.network, ...drawing.query() };
  const view = await get("view", query).catch((error) => {
    if (error.status !== 503) throw error;
  });
  if (scene !== drawing.scene) return;
  if (view) drawing.show(view);
  else drawing.showDelayed();
}, 500);

/** The shape of a network's road, asked for once. Without it, the road is drawn straight or round. */
async function routeOf({ network, route_length }) {
  const key = JSON.stringify([network, route_length]);
  if (key !== lastRoute.key) {
    const path = `networks/${encodeURIComponent(network)}/route`;
    const route = route_length ? await get(path).catch(() => null) : null;
    lastRoute = { key: route_length && !route ? null : key, route };
  }
  return lastRoute.route;
}

/** The largest of the best kind: moving devices come first, and a line is the easiest to read. */
async function selectFirst() {
  const { networks } = await get("networks", { sort: "devices", order: "desc", limit: 20 });
  const rank = ({ horizon, space, route_length }) =>
    2 * (horizon === null) + (space !== "line" || Boolean(route_length));
  const [first] = networks.toSorted((a, b) => rank(a) - rank(b));
  // The user may have chosen meanwhile. Not a navigation, which would take the keyboard's focus.
  if (!first || inAddress() !== null) return;
  history.replaceState(null, "", NetworkList.link(first.network));
  select();
}

function showNotice(title, text, withCommand = false) {
  shown = null;
  drawing.follow(null);
  $("#network").hidden = $("#commands").hidden = true;
  $("#notice").hidden = false;
  setText($("#notice h2"), title);
  setText($("#notice p"), text);
  $("#notice pre").hidden = !withCommand;
}

function showNothingYet(worker) {
  if (worker.restoring.length > 0) {
    showNotice("Restoring", "Networks appear as their partitions are read back from Kafka.");
  } else if (worker.status !== "ready") {
    showNotice("Starting", "Networks appear once this worker has its partitions.");
  } else if (worker.partitions.length < worker.partition_count) {
    showNotice("No networks on this worker", "Other workers hold the rest of the partitions.");
  } else {
    const text =
      "A network appears with its first configure event. For some traffic to watch, run:";
    showNotice("No networks yet", text, true);
  }
}

function showMissing({ status, problem }) {
  const titles =
    status === 503 ? ["Restoring", "Not ready"] : ["No such network", "On another worker"];
  const title = titles[problem.held_here ? 0 : 1];
  showNotice(title, `${problem.error[0].toUpperCase()}${problem.error.slice(1)}.`);
}

const inAddress = () => new URLSearchParams(location.hash.slice(1)).get("network");

function select() {
  selected = inAddress();
  document.title = selected === null ? "Rangecast" : `${selected} · Rangecast`;
  list.mark(selected);
  refreshNetwork();
}

addEventListener("hashchange", select);
select();
