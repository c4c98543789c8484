// One network's settings, and its figures beside what is proven about them.

import { $, html, setChildren, setText } from "./dom.js";
import { count, length, short, times } from "./numbers.js";

export function showSummary(network) {
  setText($("#name"), network.network);
  setChildren(
    $("#settings"),
    settings(network).map((text) => html("li", {}, text)),
  );
  setChildren($("#figures"), [
    figure("Devices", count(network.devices), "with the source"),
    energy(network),
    recourse(network),
  ]);
}

function settings({ space, circumference, geographic, algorithm, epsilon, alpha, step_db }) {
  return [
    circumference ? `ring of ${length(circumference)}` : geographic ? "plane, in metres" : space,
    epsilon === null ? algorithm : `${algorithm}, ε = ${epsilon}`,
    `cost = Σ range${alpha === 2 ? "²" : alpha === 3 ? "³" : `^${alpha}`}`,
    ...(step_db === null ? [] : [`${step_db} dB steps`]),
  ];
}

function energy({ cost, ratio, ratio_bound: bound, optimal_cost }) {
  const title = `Energy against ${optimal_cost === null ? "a lower bound" : "the optimum"}`;
  const value = ratio === null ? short(cost) : times(ratio);
  if (bound === null) return figure(title, value, "measured; no proven ratio");
  return figure(title, value, ...verdict(times(bound), ratio > bound * (1 + 1e-9)));
}

function recourse({ recourse: { mean, max }, max_changes: bound }) {
  const title = "Commands per join or leave";
  const value = mean?.toFixed(1) ?? "–";
  if (bound === null) return figure(title, value, "no limit");
  return figure(title, value, ...verdict(count(bound), max > bound));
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
