// Cost over time, and changes per event, each beside its proven bound.

import { $, html, setChildren, setText, svg } from "./dom.js";
import {
  axisLabels,
  clamp,
  count,
  duration,
  plural,
  roundStep,
  short,
  ticks,
  times,
} from "./numbers.js";

const MARGIN = { left: 48, right: 14, top: 12, bottom: 20 };
const LONGEST_SECONDS = 300;
/** A limit further above the optimum than this would flatten the other lines. */
const MOST_DRAWN_RATIO = 5;

export function showCosts({ network, costs, time }) {
  const seconds = clamp(time - costs[0][0], 20, LONGEST_SECONDS);
  const points = held(costs, time - seconds, time);
  const bound = network.ratio_bound;
  const series = [
    ["cost", "Cost", (point) => point[1]],
    ["optimum", network.space === "plane" ? "Loose lower bound" : "Optimum", (point) => point[2]],
  ];
  if (bound > 1 && bound <= MOST_DRAWN_RATIO) {
    series.push(["limit", `Proven limit, ${times(bound)}`, (point) => point[2] * bound]);
  }
  // The optimum is missing from the samples for which it was not worked out.
  const known = (kind) => points.filter((point) => kind === "cost" || point[2] !== null);
  const labels = series.map(([kind, name, value]) => {
    const last = known(kind).at(-1);
    if (kind === "limit" || !last) return [kind, name];
    const age = time - last[0] > 3 ? `, ${duration(time - last[0])} ago` : "";
    return [kind, `${name} ${short(value(last))}${age}`];
  });
  setChildren(
    $("#cost .legend"),
    labels.map(([kind, text]) => html("li", {}, html("i", { class: `series ${kind}` }), text)),
  );

  const values = series.flatMap(([kind, , value]) => known(kind).map(value));
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const slack = Math.max(most - least, most * 0.1) * 0.1 || 1;
  const plot = frame($("#cost > svg"), [-seconds, 0], [Math.max(0, least - slack), most + slack]);
  const step = [5, 10, 30, 60, 120].find((each) => seconds / each <= plot.width / 70) ?? 300;
  for (let ago = 0; ago <= seconds; ago += step) {
    plot.label(-ago, ago === 0 ? "now" : step < 60 ? `−${ago} s` : `−${ago / 60} min`);
  }
  for (const [kind, , value] of series) {
    for (const run of kind === "cost" ? [points] : measuredRuns(points)) {
      // A lone sample is given twice, which draws a dot.
      const line = (run.length > 1 ? run : [...run, ...run]).map(
        (point) => `${plot.x(point[0] - time)},${plot.y(value(point))}`,
      );
      const shape = run.length > 1 ? "" : " lone";
      plot.add("polyline", { class: `series ${kind}${shape}`, points: line.join(" ") });
    }
  }
  plot.finish(labels.map(([, text]) => text).join("; "));
}

/** The stretches of samples that have an optimum. No line may join one stretch to the next. */
function measuredRuns(points) {
  const runs = [[]];
  for (const point of points) {
    if (point[2] === null) runs.push([]);
    else runs.at(-1).push(point);
  }
  return runs.filter((run) => run.length > 0);
}

/** The samples from `start` to `end`. A value holds until the next commit, so quiet times are flat. */
function held(costs, start, end) {
  const first = Math.max(
    0,
    costs.findLastIndex(([time]) => time <= start),
  );
  const points = [];
  for (const [time, ...values] of [...costs.slice(first), [end, ...costs.at(-1).slice(1)]]) {
    const last = points.at(-1);
    if (last && time - last[0] > 2) points.push([time, ...last.slice(1)]);
    points.push([Math.max(time, start), ...values]);
  }
  return points;
}

const eventsIn = (counts) => counts.reduce((sum, [, events]) => sum + events, 0);

/** How many reports made each number of changes, and the proven limit for reports of their kinds. */
export function changesPerReport({ network, report_recourse: counts }) {
  const hasMoves = eventsIn(counts) > network.recourse.events;
  return { counts, hasMoves, bound: hasMoves ? network.max_move_changes : network.max_changes };
}

export function showRecourse(activity) {
  const { counts: recourse, hasMoves, bound } = changesPerReport(activity);
  setText($("#recourse h3"), `Ranges changed per ${hasMoves ? "join, move" : "join"} or leave`);
  const total = eventsIn(recourse);
  const most = recourse.at(-1)?.[0] ?? 0;
  const text = total
    ? `${plural(total, "report")} so far; the most was ${count(most)}.`
    : "No report yet.";
  setText($("#recourse p"), text);

  // A bound far beyond every bar is drawn at the edge, past a break in the axis.
  const isFar = bound > 2 * most + 12;
  const end = Math.max(most + (isFar ? 3 : 0), isFar ? 0 : (bound ?? 0), 5);
  const width = end < 60 ? 1 : roundStep(end / 50);
  const bars = new Map();
  for (const [changes, events] of recourse) {
    const start = changes - (changes % width);
    bars.set(start, (bars.get(start) ?? 0) + events);
  }
  const tallest = Math.max(1, ...bars.values()) / (total || 1);
  const plot = frame($("#recourse > svg"), [-0.6, end + width], [0, tallest * 118], "%");
  for (const changes of ticks(0, isFar ? end - 2 : end, plot.width / 40).filter(Number.isInteger)) {
    plot.label(changes, short(changes));
  }
  for (const [start, events] of bars) {
    const [left, right] = [plot.x(start - 0.4), plot.x(start + width - 0.6)];
    const height = Math.max(2, plot.y(0) - plot.y((100 * events) / total));
    const range = width > 1 ? `${start} to ${start + width - 1} changes` : plural(start, "change");
    const kind = bound !== null && start > bound ? "bar broken" : "bar";
    const box = { x: left, y: plot.y(0) - height, width: right - left, height, rx: 2 };
    plot.add(
      "rect",
      { class: kind, ...box },
      svg("title", {}, `${range}: ${plural(events, "report")}`),
    );
  }
  if (bound !== null) {
    const x = plot.x(isFar ? end + width / 2 : bound + 0.5);
    plot.add("line", { class: "series limit", x1: x, x2: x, y1: 0, y2: plot.y(0) });
    plot.add(
      "text",
      { class: "limit", x: x - 6, y: 11, "text-anchor": "end" },
      `proven limit ${count(bound)}`,
    );
    if (isFar) plot.label(end - width / 2, "⋯");
    if (isFar) plot.label(end + width / 2, short(bound));
  }
  plot.finish(text);
}

/** Scales and a grid for one chart. Nothing shows until `finish`. */
function frame(element, [left, right], [bottom, top], unit = "") {
  const box = element.getBoundingClientRect();
  const width = Math.max(1, box.width - MARGIN.left - MARGIN.right);
  const height = Math.max(1, box.height - MARGIN.top - MARGIN.bottom);
  const parts = [];
  const plot = {
    width,
    x: (value) => MARGIN.left + (width * (value - left)) / (right - left),
    y: (value) => MARGIN.top + (height * (top - value)) / (top - bottom),
    add: (...element) => parts.push(svg(...element)),
    label: (value, text) =>
      plot.add("text", { x: plot.x(value), y: box.height - 4, "text-anchor": "middle" }, text),
    finish(description) {
      element.setAttribute("aria-label", description);
      setChildren(element, parts);
    },
  };
  const values = ticks(bottom, top, Math.max(3, height / 22));
  for (const [index, label] of axisLabels(values).entries()) {
    const value = values[index];
    const y = Math.round(plot.y(value)) + 0.5;
    plot.add("line", { class: "grid", x1: MARGIN.left, x2: MARGIN.left + width, y1: y, y2: y });
    plot.add("text", { x: MARGIN.left - 6, y: y + 4, "text-anchor": "end" }, label + unit);
  }
  return plot;
}
