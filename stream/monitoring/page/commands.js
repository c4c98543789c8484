// A network's latest commands.

import { deviceLink } from "./address.js";
import { $, html, setChildren } from "./dom.js";
import { count, decibels, distance, timeOfDay } from "./numbers.js";

export function showCommands({ network, commands, command_times: times }) {
  $("#commands table").hidden = commands.length === 0;
  $("#commands p").hidden = commands.length > 0;
  const headings = ["Time", "Device", network.radio ? "Level" : "Range", "Was", "Cause", "Seq"];
  setChildren(
    $("#commands thead tr"),
    headings.map((text) => html("th", { scope: "col" }, text)),
  );
  const rows = commands.map(({ device, range, power_dbm, previous, cause, seq }, index) => {
    const arrow = range > previous ? "↑" : range < previous ? "↓" : "=";
    const link = deviceLink(network.network, device);
    link.tabIndex = index === 0 ? 0 : -1;
    const [now, was] = [setting(range, network, power_dbm), setting(previous, network)];
    const cells = [timeOfDay(times[index]), link, `${now} ${arrow}`, was, cause, count(seq)];
    return html("tr", {}, ...cells.map((content) => html("td", {}, content)));
  });
  setChildren($("#commands tbody"), rows);
}

/** A range from before the radio changed may be no level's, and is then shown as a range. */
function setting(range, network, dbm) {
  if (!network.radio) return distance(range, network);
  if (range === 0) return "off";
  const level = dbm ?? network.radio.levels_dbm[network.level_ranges.indexOf(range)];
  return level === undefined ? distance(range, network) : decibels(level);
}
