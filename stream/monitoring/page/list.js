// The list of networks. The worker searches, filters, sorts and pages it.

import { addressOf } from "./address.js";
import { $, html, setChildren, setText } from "./dom.js";
import { count, percent, perReport, plural, short, times } from "./numbers.js";
import { mark, TROUBLES } from "./troubles.js";

const PAGE = 50;
const ASCENDING_FIRST = ["network", "algorithm", "delivered"];
const FILTERS = [
  ["all", "All networks"],
  ["any", "Any trouble"],
  ...Object.entries(TROUBLES).map(([kind, { name }]) => [kind, name]),
];

export class NetworkList {
  /** Replaced at each change, which makes an answer on its way stale. */
  query = { search: "", trouble: "all", sort: "network", order: "asc", offset: 0, limit: PAGE };
  #shownQuery = null;
  #rows = new Map();
  #selected = null;
  #body = $("#networks tbody");
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
    const [search, filter] = [$("#search"), $("#filter")];
    search.addEventListener("input", () => this.#change({ search: search.value.trim() }));
    filter.append(...FILTERS.map(([value, name]) => html("option", { value }, name)));
    filter.addEventListener("change", () => this.#change({ trouble: filter.value }));
    $("#previous").addEventListener("click", () =>
      this.#change({ offset: this.query.offset - PAGE }),
    );
    $("#next").addEventListener("click", () => this.#change({ offset: this.query.offset + PAGE }));
    $("#networks thead").addEventListener("click", ({ target }) => {
      const { sort, order } = target.dataset;
      if (!sort) return;
      const ascending = order ? order === "desc" : ASCENDING_FIRST.includes(sort);
      this.#change({ sort, order: ascending ? "asc" : "desc" });
    });
    this.#body.addEventListener("click", ({ target }) => {
      if (!target.closest("a")) target.closest("tr")?.querySelector("a").click();
    });
    this.#showOrder();
  }

  show(query, { networks, total, next, troubles }) {
    if (query !== this.query) return;
    const { offset, search, trouble } = query;
    if (offset > 0 && networks.length === 0) return this.#change({});
    // Rows are kept, so that focus and a click in progress outlive a refresh.
    const focused = document.activeElement;
    this.#rows = new Map(networks.map((each) => [each.network, this.#row(each)]));
    const rows = [...this.#rows.values()];
    const old = this.#body.children;
    if (rows.length !== old.length || rows.some((row, index) => row !== old[index])) {
      this.#body.replaceChildren(...rows);
      if (this.#body.contains(focused)) focused.focus({ preventScroll: true });
    }
    if (query !== this.#shownQuery) $("#listing").scrollTop = 0;
    this.#shownQuery = query;
    this.mark(this.#selected);

    const part = total > PAGE ? `${count(offset + 1)}–${count(offset + rows.length)} of ` : "";
    const found = search || trouble !== "all" ? " found" : "";
    setText($("#count"), `${part}${plural(total, "network")}${found}`);
    $("#previous").hidden = $("#next").hidden = total <= PAGE;
    $("#previous").disabled = offset === 0;
    $("#next").disabled = next === null;
    FILTERS.forEach(([value, name], index) => {
      const number = value !== "all" && troubles?.[value];
      setText($("#filter").options[index], number ? `${name} (${count(number)})` : name);
    });
  }

  /** The list has one Tab stop: the chosen network, or else the first. */
  mark(selected) {
    this.#selected = selected;
    const stop = this.#rows.has(selected) ? selected : this.#rows.keys().next().value;
    for (const [network, row] of this.#rows) {
      const link = row.querySelector("a");
      link.setAttribute("aria-current", network === selected);
      link.tabIndex = network === stop ? 0 : -1;
    }
  }

  #row(answer) {
    const { network, space, algorithm, devices, radio, forecast, latest_ratio, troubles } = answer;
    const row = this.#rows.get(network) ?? NetworkList.#newRow(network);
    const atMost = space === "plane" ? "≤ " : "";
    const figures = [
      `${space} · ${algorithm}`,
      devices < 10_000 ? count(devices) : short(devices),
      forecast ? percent(forecast.delivered) : radio ? "?" : "–",
      latest_ratio === null ? "–" : atMost + times(latest_ratio.ratio),
      perReport(answer.changes_per_report),
    ];
    figures.forEach((text, index) => setText(row.cells[index + 1], text));
    setChildren(row.querySelector(".marks"), troubles.map(mark));
    return row;
  }

  static #newRow(network) {
    const link = html("a", { href: addressOf(network) }, network);
    const name = html("td", {}, link, html("span", { class: "marks" }));
    return html("tr", {}, name, ...Array.from({ length: 5 }, () => html("td", {})));
  }

  #change(fields) {
    this.query = { ...this.query, offset: 0, ...fields };
    this.query.offset = Math.max(0, this.query.offset);
    this.#showOrder();
    this.#onChange();
  }

  #showOrder() {
    const { sort, order } = this.query;
    for (const heading of $("#networks thead tr").cells) heading.removeAttribute("aria-sort");
    for (const button of $("#networks thead").querySelectorAll("button")) {
      delete button.dataset.order;
      if (button.dataset.sort !== sort) continue;
      button.dataset.order = order;
      button.parentElement.setAttribute("aria-sort", `${order}ending`);
    }
  }
}
