// The events that the worker refused. Opening one shows the whole event.

import { inAddress } from "./address.js";
import { $, html, setText } from "./dom.js";
import { count, plural, timeOfDay } from "./numbers.js";
import { get } from "./polling.js";

const MOST = 100;
const scope = $("#dead-letters select");
const list = $("#dead-letters ul");
let items = new Map();
let shownFor = null;

export function setUpDeadLetters(onChange) {
  scope.addEventListener("change", onChange);
  $("#refused").addEventListener("click", () => {
    scope.value = "all";
    onChange();
    $("#dead-letters").scrollIntoView({ block: "nearest" });
    scope.focus({ preventScroll: true });
  });
}

function query() {
  const { network } = inAddress();
  return scope.value === "network" && network !== null ? { network } : {};
}

/** It asks only when the worker's count has changed, or other letters are wanted. */
export async function refreshDeadLetters(worker) {
  const asked = query();
  const state = JSON.stringify([worker.dead_letters, asked]);
  if (state === shownFor) return;
  const { dead_letters: letters, total } = await get("dead-letters", { ...asked, limit: MOST });
  if (asked.network !== query().network) return;
  shownFor = state;
  const whose = asked.network === undefined ? "" : ` for ${asked.network}`;
  const shown = total > letters.length ? ` These are the latest ${count(letters.length)}.` : "";
  const number = total ? plural(total, "event") : "No event";
  setText($("#dead-letters > p"), `${number} refused${whose} since this worker started.${shown}`);

  // Items are kept, so that an open one stays open and in place while others arrive.
  const key = ({ partition, offset }) => `${partition} ${offset}`;
  items = new Map(letters.map((letter) => [key(letter), items.get(key(letter)) ?? item(letter)]));
  const wanted = new Set(items.values());
  for (const old of [...list.children]) if (!wanted.has(old)) old.remove();
  [...wanted].forEach((each, index) => {
    if (list.children[index] !== each) list.insertBefore(each, list.children[index] ?? null);
  });
}

function item({ time, reason, message, partition, offset, key, value, cut }) {
  const event = html("pre", {}, value ?? "");
  const note = html("p", { class: "muted" }, `partition ${partition}, offset ${offset}`);
  const heading = html(
    "summary",
    {},
    html("b", {}, reason),
    html("span", { class: "muted" }, `${timeOfDay(time)} · ${key ?? "no key"}`),
    html("p", {}, message),
  );
  const details = html("details", {}, heading, event, note);
  const showWhole = async () => {
    const whole = await get(`dead-letters/${partition}/${offset}`).catch(() => ({ value, cut }));
    event.textContent = whole.value;
    if (whole.cut) note.append(". This is its start; the dead-letter topic has the rest.");
  };
  if (cut) details.addEventListener("toggle", showWhole, { once: true });
  return html("li", {}, details);
}
