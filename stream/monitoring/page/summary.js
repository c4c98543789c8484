// One network's settings, its trouble, and its figures beside what is proven about them.

import { changesPerReport } from "./charts.js";
import { $, html, setChildren, setText } from "./dom.js";
import { count, decibels, distance, duration, length, percent, perReport } from "./numbers.js";
import { plural, precise, short, times } from "./numbers.js";
import { mark } from "./troubles.js";

/** A figure that is older than this many seconds says so. */
const RECENT = 2;

export function showSummary(activity) {
  const { network } = activity;
  setText($("#name"), network.network);
  setChildren(
    $("#settings"),
    settings(network).map((text) => html("li", {}, text)),
  );
  setChildren(
    $("#troubles"),
    network.troubles.map((each) => html("li", {}, mark(each), html("span", {}, each.message))),
  );
  $("#figures").classList.toggle("with-radio", network.radio !== null);
  setChildren($("#figures"), [
    ...(network.radio ? forecast(network) : []),
    devices(network),
    lastReport(network),
    commands(network, changesPerReport(activity)),
    ...(network.radio ? [power(network)] : []),
    energy(network),
  ]);
}

function settings(network) {
  const { space, circumference, geographic, algorithm, epsilon, alpha, delivery, sources } =
    network;
  const { step_db, horizon, margin, route_length, radio, greatest_range, expire_after } = network;
  const far = (value) => distance(value, network);
  const layout = circumference
    ? `ring of ${far(circumference)}`
    : geographic
      ? "plane, in metres"
      : space;
  return [
    route_length ? `${circumference ? "loop" : "route"} of ${far(route_length)}` : layout,
    epsilon === null ? algorithm : `${algorithm}, ε = ${epsilon}`,
    delivery && `target ${precise(100 * delivery)}%`,
    sources.length > 1 && plural(sources.length, "source"),
    horizon !== null && `horizon ${length(horizon)} s`,
    expire_after !== null && `expiry ${length(expire_after)} s`,
    margin !== null && `margin ${far(margin)}`,
    `cost = Σ range${alpha === 2 ? "²" : alpha === 3 ? "³" : `^${alpha}`}`,
    step_db !== null && `${step_db} dB steps`,
    radio !== null && levels(radio.levels_dbm),
    greatest_range !== null && `maximum range ${far(greatest_range)}`,
  ].filter(Boolean);
}

const levels = (dbm) =>
  dbm.length === 1
    ? `1 level, ${decibels(dbm[0])}`
    : `${dbm.length} levels, ${decibels(dbm[0])} to ${decibels(dbm.at(-1))}`;

function forecast({ forecast, troubles }) {
  if (forecast === null) {
    const unknown = (title) => figure(title, "?", ["no current forecast"], "unknown");
    return ["Delivered", "Transmissions"].map(unknown);
  }
  const { delivered, transmissions, hops, draw_mw, measured_share, age } = forecast;
  const isLow = troubles.some(({ kind }) => kind === "low_delivery");
  const basis = measured_share > 0 ? `${percent(measured_share)} measured` : "by the model alone";
  const notes = [age > 0 ? `forecast ${duration(age)} old` : "forecast, up to date", basis];
  const cost = [`per broadcast, ${short(hops)} ${hops === 1 ? "hop" : "hops"}`];
  if (draw_mw !== null) cost.push(`draw ${length(draw_mw)} mW`);
  return [
    figure("Delivered", percent(delivered), notes, isLow ? "broken" : ""),
    figure("Transmissions", short(transmissions), cost),
  ];
}

function devices({ devices: total, sources, latest_reach: reach, greatest_range, missing }) {
  const gone = missing ? [`${count(missing)} more missing`] : [];
  const show = (note, kind) => figure("Devices", count(total), [note, ...gone], kind);
  if (greatest_range !== null && reach === null) return show("reach not checked", "unknown");
  if (!reach?.unreached) {
    const note = `with the source${sources.length > 1 ? "s" : ""}`;
    return show(reach?.age > RECENT ? `checked${ago(reach.age)}` : note, missing ? "broken" : "");
  }
  const gaps = reach.broken_links ? ` by ${plural(reach.broken_links, "gap")}` : "";
  return show(`${count(reach.unreached)} cut off${gaps}${ago(reach.age)}`, "broken");
}

const ago = (seconds) => (seconds > RECENT ? ` ${duration(seconds)} ago` : "");

function lastReport({ last_report_age: age, overdue, report_interval: interval, troubles }) {
  const notes = [
    ...(overdue === null ? [] : [`${count(overdue)} overdue`]),
    ...(interval === null ? [] : [`usually every ${short(interval)} s`]),
  ];
  if (age === null) return figure("Last report", "?", ["none so far", ...notes], "unknown");
  const isSilent = troubles.some(({ kind }) => kind === "silent");
  return figure("Last report", `${duration(age)} ago`, notes, isSilent ? "broken" : "");
}

function power({ power_mw, full_power_mw }) {
  const note = `${length(full_power_mw)} mW with all at the top level`;
  return figure("Total power", `${length(power_mw)} mW`, [note]);
}

function energy({ latest_ratio: latest, sample, ratio_bound: bound, space }) {
  const title = `Energy against ${space === "plane" ? "a lower bound" : "the optimum"}`;
  const proven = bound === null ? "no proven ratio" : `proven: never above ${times(bound)}`;
  if (latest === null) return figure(title, "–", [proven]);
  const age = sample || latest.age > RECENT ? [`${duration(latest.age)} ago`] : [];
  if (bound === null || sample) return figure(title, times(latest.ratio), [...age, proven]);
  const [note, kind] = verdict(times(bound), latest.ratio > bound * (1 + 1e-9));
  return figure(title, times(latest.ratio), [...age, note], kind);
}

/** The bound is on what one report causes, so a resync's commands are counted apart. */
function commands({ changes_per_report: mean, commands: all }, { counts, bound }) {
  const others = all - counts.reduce((sum, [changes, reports]) => sum + changes * reports, 0);
  const rest = others > 0 ? [`${count(others)} more had other causes`] : [];
  const [note, kind] =
    bound === null ? ["no limit", ""] : verdict(count(bound), counts.at(-1)?.[0] > bound);
  return figure("Commands per report", perReport(mean), [note, ...rest], kind);
}

const verdict = (bound, isBroken) =>
  isBroken ? [`above the proven ${bound}`, "broken"] : [`proven: never above ${bound}`, "proven"];

function figure(title, value, notes, kind = "") {
  const style = (note) => (note.startsWith("proven") && kind === "proven" ? "muted good" : "muted");
  return html(
    "div",
    { class: kind },
    html("dt", {}, title),
    html("dd", { class: "figure" }, value),
    ...notes.map((note) => html("dd", { class: style(note) }, note)),
  );
}
