// Decides what the page shows, and keeps it fresh.
//
// A browser opens six connections to a host. At most five of these loops can be kept waiting, so
// the one that asks whether the worker is alive always gets through.

import { addressOf, inAddress } from "./address.js";
import { showCosts, showRecourse } from "./charts.js";
import { showCommands } from "./commands.js";
import { refreshDeadLetters, setUpDeadLetters } from "./dead-letters.js";
import { openDevice, showAbsentDevice, showDevice, showInTrouble } from "./devices.js";
import { $, setText, stepWithArrows } from "./dom.js";
import { Drawing } from "./drawing.js";
import { NetworkList } from "./list.js";
import { get, getOrRefusal, Refusal, repeat, spareWorker } from "./polling.js";
import { setUpSearch } from "./search.js";
import { Staleness } from "./staleness.js";
import { showDisconnected, showSilence, showWorker } from "./status.js";
import { showSummary } from "./summary.js";
import { setUpTheme } from "./theme.js";

const PATIENCE_MS = 3000;

let selected = { network: null, device: null };
/** Aborted when another network is chosen, so that no answer about the last one is awaited. */
let visit = new AbortController();
let shown = null;
let lastRoute = { id: null, route: null };

const list = new NetworkList(() => refreshList());
const drawing = new Drawing(
  () => refreshView(),
  (device) => (location.hash = addressOf(selected.network, device)),
);
const ages = {
  list: Staleness.of(PATIENCE_MS, $("nav")),
  activity: Staleness.of(
    PATIENCE_MS,
    ...["#summary", "#in-trouble", "#cost", "#recourse", "#commands"].map($),
  ),
  view: Staleness.of(PATIENCE_MS, $("#picture")),
  device: Staleness.of(PATIENCE_MS, $("#device")),
};

const refreshWorker = repeat(
  async () => {
    const worker = await get("worker");
    spareWorker(worker.behind);
    showWorker(worker);
    if (selected.network === null && worker.networks === 0) showNothingYet(worker);
    await refreshDeadLetters(worker);
  },
  700,
  showDisconnected,
);

const refreshList = repeat(async () => {
  const { query } = list;
  const answer = await get("networks", query);
  list.show(query, answer);
  ages.list.answered();
  if (selected.network === null && answer.total > 0) await selectFirst();
}, 1000);

const refreshNetwork = repeat(async () => {
  const [{ network }, { signal }] = [selected, visit];
  if (network === null) return;
  const activity = await getOrRefusal("activity", { network }, signal);
  const route = await routeOf(network, activity.route_id, signal);
  if (signal.aborted) return;
  if (activity instanceof Refusal) return showAbsent(activity);
  const isNew = shown === null;
  shown = activity.network;
  $("#notice").hidden = true;
  $("#network").hidden = $("#commands").hidden = false;
  $("#network").dataset.space = route ? "route" : shown.space;
  showSummary(activity);
  showSilence(shown);
  showInTrouble(activity);
  showCosts(activity);
  showRecourse(activity);
  showCommands(activity);
  drawing.setNetwork(shown, route);
  ages.activity.answered();
  if (isNew) refreshDevice();
}, 1000);

const refreshView = repeat(async () => {
  if (shown === null) return;
  const { scene } = drawing;
  const query = { network: shown.network, ...drawing.query() };
  const view = await getOrRefusal("view", query, visit.signal);
  if (scene !== drawing.scene) return;
  if (view.status === 503) drawing.showDelayed();
  if (view instanceof Refusal) return;
  drawing.show(view);
  ages.view.answered();
}, 500);

const refreshDevice = repeat(async () => {
  const asked = selected;
  if (shown === null || asked.device === null) return;
  const answer = await getOrRefusal("device", asked, visit.signal);
  if (asked !== selected || shown === null || answer.status === 503) return;
  if (answer instanceof Refusal) showAbsentDevice(sentence(answer.message));
  else showDevice(answer, shown);
  ages.device.answered();
}, 1000);

/** The shape of a network's road, asked for once. Without it, the road is drawn straight or round. */
async function routeOf(network, id, signal) {
  if (!id) return null;
  if (id !== lastRoute.id) {
    const path = `networks/${encodeURIComponent(network)}/route`;
    const route = await get(path, {}, signal).catch(() => null);
    lastRoute = { id: route && id, route };
  }
  return lastRoute.route;
}

/** The largest of the best kind: real radios first, then moving devices; a line reads easiest. */
async function selectFirst() {
  const { networks } = await get("networks", { sort: "devices", order: "desc", limit: 20 });
  const rank = ({ delivery, horizon, space, route_length }) =>
    4 * !delivery + 2 * (horizon === null) + (space !== "line" || Boolean(route_length));
  const [first] = networks.toSorted((a, b) => rank(a) - rank(b));
  // The user may have chosen meanwhile. Not a navigation, which would take the keyboard's focus.
  if (!first || inAddress().network !== null) return;
  history.replaceState(null, "", addressOf(first.network));
  select();
}

function showNotice(title, text, withCommand = false) {
  shown = null;
  drawing.setNetwork(null);
  showSilence(null);
  for (const part of [ages.activity, ages.view]) part.clear();
  $("#network").hidden = $("#commands").hidden = true;
  $("#notice").hidden = false;
  setText($("#notice h2"), title);
  setText($("#notice p"), text);
  $("#notice pre").hidden = !withCommand;
}

function showNothingYet({ restoring, status, partitions, partition_count }) {
  if (restoring.length > 0) {
    showNotice("Restoring", "Networks appear as their partitions are read back from Kafka.");
  } else if (status !== "ready") {
    showNotice("Starting", "Networks appear once this worker has its partitions.");
  } else if (partitions.length < partition_count) {
    showNotice("No networks on this worker", "Other workers hold the rest of the partitions.");
  } else {
    const text =
      "A network appears with its first configure event. For some traffic to watch, run:";
    showNotice("No networks yet", text, true);
  }
}

const sentence = (error) => `${error[0].toUpperCase()}${error.slice(1)}.`;

function showAbsent({ status, problem }) {
  const titles =
    status === 503 ? ["Restoring", "Not ready"] : ["No such network", "On another worker"];
  showNotice(titles[problem.held_here ? 0 : 1], sentence(problem.error));
}

function select() {
  const before = selected;
  selected = inAddress();
  const { network, device } = selected;
  document.title = [device, network, "Rangecast"].filter((name) => name !== null).join(" · ");
  if (network !== before.network) {
    visit.abort();
    visit = new AbortController();
    // At once, so that one network's figures never stand under another's name.
    showNotice(network ?? "", "Reading…");
    list.mark(network);
    refreshNetwork();
  }
  openDevice(device);
  ages.device.clear();
  drawing.select(device);
  refreshDevice();
}

setUpTheme(() => drawing.recolour());
setUpSearch(list);
setUpDeadLetters(refreshWorker);
for (const card of [$("#devices"), $("#commands")]) {
  stepWithArrows(card, () => [...card.querySelectorAll("a")].filter((a) => a.checkVisibility()));
}
$("#skip").addEventListener("click", () => $("#drawing").focus());
$("#deselect").addEventListener("click", () => {
  location.hash = addressOf(selected.network);
  $("#drawing").focus({ preventScroll: true });
});
addEventListener("hashchange", select);
select();
