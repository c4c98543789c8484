// The latest commands and dead letters.

import { $, html, setChildren } from "./dom.js";
import { count, length } from "./numbers.js";

export function showCommands(commands) {
  $("#commands table").hidden = commands.length === 0;
  $("#commands p").hidden = commands.length > 0;
  const rows = commands.map(({ device, range, previous, cause, seq }) => {
    const arrow = range > previous ? "↑" : range < previous ? "↓" : "=";
    const cells = [device, `${length(range)} ${arrow}`, length(previous), cause, count(seq)];
    return html("tr", {}, ...cells.map((text) => html("td", {}, text)));
  });
  setChildren($("#commands tbody"), rows);
}

export function showDeadLetters(letters) {
  $("#dead-letters p").hidden = letters.length > 0;
  const items = letters.map(({ time, reason, message, partition, offset, value }) => {
    const when = new Date(time * 1000).toLocaleTimeString();
    return html(
      "li",
      {},
      html("b", {}, reason),
      html("span", { class: "muted" }, `${when} · partition ${partition}, offset ${offset}`),
      html("p", {}, message),
      html("code", { class: "muted", title: value ?? "" }, value ?? ""),
    );
  });
  setChildren($("#dead-letters ul"), items);
}
