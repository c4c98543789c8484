// What the drawing says in words: its caption, and a device's tooltip.

import { count, decibels, distance, percent, plural, precise, short } from "./numbers.js";

/** What it says of reach is true of the whole network, whatever part of it is in view. */
export function caption({ view, space, showsRanges }, network) {
  let key = `Each ${space.rangeShape ?? "arc"} is a radio’s range.`;
  if (!showsRanges) key = view.links ? "A line joins a device to a relay that it hears." : "";
  if (view.density) {
    key = `${plural(view.in_window, "device")} in view, shown by density. Zoom in to see each.`;
  }
  return `${key} ${wholeNetwork(view, network)}`.trim();
}

function wholeNetwork(view, { radio, horizon }) {
  const all = plural(view.total, "device");
  if (view.total_unreached > 0) {
    return `Cut off: ${plural(view.total_unreached, "device")} of ${count(view.total)}.`;
  }
  // Only where ranges are discs and devices stand still is reach a certainty.
  if (radio === null && horizon === null) return "Hop by hop, the source reaches everyone.";
  return `${count(view.senders)} of ${all} send.`;
}

export function sending({ range, power_dbm }, network) {
  if (range === 0) return "only listens";
  const reach = `range ${distance(range, network)}`;
  return (power_dbm ?? null) === null ? reach : `${decibels(power_dbm)} · ${reach}`;
}

export function position({ x, y, lat, lon }) {
  const values = (lat ?? null) === null ? [x, y] : [lat, lon];
  return values
    .filter((value) => (value ?? null) !== null)
    .map(precise)
    .join(", ");
}

export function speed({ vx, vy }, { radio, geographic }) {
  const size = Math.hypot(vx ?? 0, vy ?? 0);
  return size > 0 ? short(size) + (radio || geographic ? " m/s" : "") : null;
}

/** `drawn` is a device of the scene. */
export function tipLines(drawn, network) {
  const { exact } = drawn;
  const lines = [
    [drawn.isSource && "source", sending(exact, network), `at ${position(exact)}`],
    [
      drawn.isCutOff && "cut off",
      drawn.isOverdue && "overdue",
      drawn.isWeak && "weak relay",
      drawn.delivered !== null && !drawn.isSource && `gets ${percent(drawn.delivered)}`,
      exact.role === "listener" && "cannot relay",
      exact.role === "relay" && "always relays",
      exact.battery !== undefined && `battery ${percent(exact.battery)}`,
      exact.parent !== undefined && `listens to ${exact.parent}`,
      speed(exact, network) && `speed ${speed(exact, network)}`,
    ],
  ];
  return lines.map((parts) => parts.filter(Boolean).join(" · ")).filter(Boolean);
}
