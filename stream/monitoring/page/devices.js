// Beside the drawing: the devices in trouble, or all that is known of the selected one.

import { deviceLink } from "./address.js";
import { position, sending, speed } from "./captions.js";
import { $, html, setChildren, setText } from "./dom.js";
import { count, decibels, percent, plural, precise, timeOfDay } from "./numbers.js";
import { TROUBLES } from "./troubles.js";

const ROLES = {
  source: "source",
  listener: "listener: never relays",
  relay: "relay: always relays",
};
const NOTES = {
  below_target: (share) => `gets ${percent(share)}`,
  weak_relays: (devices) => `${plural(devices, "device")} behind it`,
  missing: (time) => `last heard ${eventTime(time)}`,
};

export function showInTrouble({ network, in_trouble: groups }) {
  const parts = groups.flatMap(({ kind, total, devices }) => [
    html("h4", { class: TROUBLES[kind].style }, `${TROUBLES[kind].name}: ${count(total)}`),
    named(
      network.network,
      devices.map(([device, figure]) => [device, figure === null ? "" : NOTES[kind](figure)]),
      total,
    ),
  ]);
  if (parts.length === 0) {
    const isSure = network.troubles.every(({ kind }) => kind === "refused");
    parts.push(html("p", {}, isSure ? "None." : "None is known."));
    parts.push(html("p", { class: "muted" }, "Click a device, or search for one, to inspect it."));
  }
  setChildren($("#in-trouble .scroll"), parts);
}

/** Show a device's name with nothing of the one before it. Null brings the list back. */
export function openDevice(device) {
  $("#device").hidden = device === null;
  $("#in-trouble").hidden = device !== null;
  setText($("#device h3"), device ?? "");
  setChildren($("#device .scroll"), [html("p", { class: "muted" }, "Reading…")]);
}

export function showAbsentDevice(sentence) {
  setChildren($("#device .scroll"), [html("p", { class: "absent" }, sentence)]);
}

export function showDevice(answer, network) {
  const { role, battery, max_dbm, delivered, time, last_command: command } = answer;
  const facts = [
    ["Sends", sending(answer, network)],
    ["Gets", delivered !== null && `${percent(delivered)} of broadcasts`],
    ["Role", ROLES[role]],
    ["At", position(answer)],
    ["Speed", speed(answer, network)],
    ["Battery", battery !== null && percent(battery)],
    ["At most", max_dbm !== null && decibels(max_dbm)],
    ["Reported", time !== null && eventTime(time)],
    ["Command", command && `${timeOfDay(answer.last_command_time)}, cause: ${command.cause}`],
  ].filter(([, value]) => value);
  const marks = answer.troubles.map((kind) =>
    kind === "weak_relays"
      ? html("span", { class: "mark weak" }, "weak relay")
      : html("span", { class: `mark ${TROUBLES[kind].style}` }, TROUBLES[kind].name.toLowerCase()),
  );
  setChildren($("#device .scroll"), [
    html("p", { class: "marks" }, ...marks),
    html(
      "dl",
      {},
      ...facts.flatMap(([name, text]) => [html("dt", {}, name), html("dd", {}, text)]),
    ),
    ...neighbours("Hears", network, answer.senders, answer.total_senders),
    ...(answer.range > 0
      ? neighbours("Heard by", network, answer.receivers, answer.total_receivers)
      : []),
  ]);
}

/** An event's time is whatever its sender counts. Only one that can be a date is shown as one. */
const eventTime = (time) => (time > 1e9 && time < 1e10 ? timeOfDay(time) : `at ${precise(time)} s`);

function neighbours(title, network, links, total) {
  if (links === null) return [html("h4", {}, `${title}: not known just now`)];
  const note = ({ chance, measured }) =>
    chance === null ? "" : `${percent(chance)}, ${measured ? "measured" : "model"}`;
  const rows = links.map((link) => [link.device, note(link)]);
  return [html("h4", {}, `${title}: ${count(total)}`), named(network.network, rows, total)];
}

function named(network, rows, total) {
  const items = rows.map(([device, note], index) => {
    const link = deviceLink(network, device);
    link.tabIndex = index === 0 ? 0 : -1;
    return html("li", {}, link, html("span", { class: "muted" }, note));
  });
  const rest = total - rows.length;
  const more = rows.length > 0 ? `and ${count(rest)} more` : "All but the sources.";
  if (rest > 0) items.push(html("li", { class: "muted" }, more));
  return html("ul", { class: "named" }, ...items);
}
