// One network's settings, and its figures beside what is proven about them.

import { changesPerReport } from "./charts.js";
import { $, html, setChildren, setText } from "./dom.js";
import { count, length, perReport, plural, times } from "./numbers.js";

export function showSummary(activity) {
  const { network } = activity;
  setText($("#name"), network.network);
  setChildren(
    $("#settings"),
    settings(network).map((text) => html("li", {}, text)),
  );
  setChildren($("#figures"), [
    devices(network),
    commands(network, changesPerReport(activity)),
    network.power_mw === null ? energy(network) : power(network),
  ]);
}

function settings(network) {
  const { space, circumference, geographic, algorithm, epsilon, alpha } = network;
  const { step_db, horizon, margin, route_length, radio, greatest_range } = network;
  const layout = circumference
    ? `ring of ${length(circumference)}`
    : geographic
      ? "plane, in metres"
      : space;
  return [
    route_length ? `${circumference ? "loop" : "route"} of ${length(route_length)}` : layout,
    epsilon === null ? algorithm : `${algorithm}, ε = ${epsilon}`,
    ...(horizon === null ? [] : [`horizon ${length(horizon)} s`]),
    ...(margin === null ? [] : [`margin ${length(margin)}`]),
    `cost = Σ range${alpha === 2 ? "²" : alpha === 3 ? "³" : `^${alpha}`}`,
    ...(step_db === null ? [] : [`${step_db} dB steps`]),
    ...(radio === null ? [] : [plural(radio.levels_dbm.length, "power level")]),
    ...(greatest_range === null ? [] : [`greatest range ${length(greatest_range)}`]),
  ];
}

function devices({ devices: total, unreached, broken_links }) {
  if (!unreached) return figure("Devices", count(total), "with the source");
  const note = `${count(unreached)} cut off by ${plural(broken_links, "gap")}`;
  return figure("Devices", count(total), note, "broken");
}

function power({ power_mw, full_power_mw }) {
  const note = `${length(full_power_mw)} mW with all at the top level`;
  return figure("Total power", `${length(power_mw)} mW`, note);
}

function energy({ ratio, sample, ratio_bound: bound, space }) {
  const title = `Energy against ${space === "plane" ? "a lower bound" : "the optimum"}`;
  if (sample?.ratio) {
    const seconds = Math.round(sample.age);
    const age = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
    const proven = bound === null ? "no proven ratio" : `proven: never above ${times(bound)}`;
    return figure(title, times(sample.ratio), `${age} ago; ${proven}`);
  }
  const value = ratio === null ? "–" : times(ratio);
  if (bound === null) return figure(title, value, "measured; no proven ratio");
  return figure(title, value, ...verdict(times(bound), ratio > bound * (1 + 1e-9)));
}

function commands({ commands_per_report }, { counts, bound }) {
  const [title, value] = ["Commands per report", perReport(commands_per_report)];
  if (bound === null) return figure(title, value, "no limit");
  return figure(title, value, ...verdict(count(bound), counts.at(-1)?.[0] > bound));
}

const verdict = (bound, isBroken) =>
  isBroken ? [`above the proven ${bound}`, "broken"] : [`proven: never above ${bound}`, "proven"];

function figure(title, value, note, kind = "") {
  return html(
    "div",
    {},
    html("dt", {}, title),
    html("dd", { class: "figure" }, value),
    html("dd", { class: `muted ${kind}` }, note),
  );
}
