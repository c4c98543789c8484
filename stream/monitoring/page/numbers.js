// Numbers as people read them.

const format = (options) => new Intl.NumberFormat("en", options).format;
const compact = format({ notation: "compact", maximumSignificantDigits: 3 });
const fourDigits = format({ maximumSignificantDigits: 4 });

export const count = format({ maximumFractionDigits: 0 });
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

const isPlain = (value) => value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e15);
const scientific = (value) => Number(value.toPrecision(3)).toExponential();

export const short = (value) => (isPlain(value) ? compact(value) : scientific(value));
export const length = (value) => (isPlain(value) ? fourDigits(value) : scientific(value));
export const precise = (value) => String(Number(value.toPrecision(12)));
export const times = (ratio) => `${ratio < 10 ? ratio.toFixed(2) : short(ratio)}×`;
export const perReport = (commands) => commands?.toFixed(commands < 0.1 ? 3 : 2) ?? "–";

export const decibels = (dbm) => `${String(dbm).replace("-", "−")} dBm`;

/** Rounded down, so that only a whole is ever shown as 100%. */
export const percent = (share) => `${Math.floor(share * 1000 + 1e-9) / 10}%`;

/** A network with a radio or with degrees is in metres. Any other has its user's own unit. */
export const distance = (value, { radio, geographic }) =>
  length(value) + (radio || geographic ? " m" : "");

export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${count(seconds / 86_400)} days`;
}

/** The time of day by the browser's time zone, after the date unless that is today. */
export function timeOfDay(seconds) {
  const date = new Date(seconds * 1000);
  const isToday = date.toDateString() === new Date().toDateString();
  return date[isToday ? "toLocaleTimeString" : "toLocaleString"]("sv");
}

/** Short labels for an axis, with as many digits as it takes to show each value exactly. */
export function axisLabels(values) {
  const isExact = (digits) =>
    values.every((value) => Math.abs(value.toPrecision(digits) - value) <= 1e-12 * Math.abs(value));
  const digits = [3, 4, 5, 6].find(isExact) ?? 7;
  const plain = format({ notation: "compact", maximumSignificantDigits: digits });
  return values.map((value) =>
    isPlain(value) ? plain(value) : Number(value.toPrecision(digits)).toExponential(),
  );
}

/** The least of 1, 2 or 5 times a power of ten that is at least `least`. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => power * factor >= least * (1 - 1e-12));
}

/** Round values from `low` to `high`, at most about `most` of them. */
export function ticks(low, high, most) {
  const step = roundStep((high - low) / most);
  const first = Math.ceil(low / step);
  const total = clamp(Math.floor(high / step) - first + 1, 0, 2 * most + 2) || 0;
  return Array.from({ length: total }, (_, index) => (first + index) * step + 0);
}
