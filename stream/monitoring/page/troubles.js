// The kinds of trouble that the worker reports, the worst first, and the mark for each.

import { html } from "./dom.js";
import { count } from "./numbers.js";

export const TROUBLES = {
  cut_off: { name: "Cut off", style: "bad", counted: "cut off" },
  low_delivery: { name: "Low delivery", style: "bad" },
  silent: { name: "No reports", style: "bad" },
  missing: { name: "Missing", style: "bad", counted: "missing" },
  late_reports: { name: "Reports too slow", style: "warn" },
  overdue: { name: "Overdue", style: "warn", counted: "overdue" },
  below_target: { name: "Below the target", style: "warn", counted: "below target" },
  refused: { name: "Events refused", style: "warn", counted: "refused" },
  weak_relays: { name: "Weak relays", style: "weak", counted: "weak" },
  unknown: { name: "Not checked", style: "unknown" },
};

export function mark({ kind, count: number }) {
  const { name, style, counted } = TROUBLES[kind];
  let text = counted ? `${count(number)} ${counted}` : name.toLowerCase();
  if (kind === "weak_relays") text += number === 1 ? " relay" : " relays";
  return html("span", { class: `mark ${style}` }, text);
}
