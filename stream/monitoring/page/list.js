// The list of networks. The worker searches, sorts and pages it.

import { $, html, setText } from "./dom.js";
import { count, perReport, plural, short, times } from "./numbers.js";

const PAGE = 50;
const BY_NAME = ["network", "algorithm"];

export class NetworkList {
  query = { search: "", sort: "network", order: "asc", offset: 0, limit: PAGE };
  #rows = new Map();
  #selected = null;
  #body = $("#networks tbody");
  #onChange;

  static link = (network) => `#${new URLSearchParams({ network })}`;

  constructor(onChange) {
    this.#onChange = onChange;
    const search = $("#search");
    search.addEventListener("input", () => this.#change({ search: search.value }));
    $("#previous").addEventListener("click", () =>
      this.#change({ offset: this.query.offset - PAGE }),
    );
    $("#next").addEventListener("click", () => this.#change({ offset: this.query.offset + PAGE }));
    $("#networks thead").addEventListener("click", ({ target }) => {
      const { sort, order } = target.dataset;
      if (!sort) return;
      const ascending = order ? order === "desc" : BY_NAME.includes(sort);
      this.#change({ sort, order: ascending ? "asc" : "desc" });
    });
    this.#body.addEventListener("click", ({ target }) => {
      if (!target.closest("a")) target.closest("tr")?.querySelector("a").click();
    });
    $("nav").addEventListener("keydown", (event) => this.#step(event));
    addEventListener("keydown", (event) => {
      if (event.key !== "/" || event.target === search) return;
      event.preventDefault();
      search.focus();
    });
    this.#showOrder();
  }

  show({ networks, total, next }) {
    const { offset, search } = this.query;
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
    this.mark(this.#selected);

    const part = total > PAGE ? `${count(offset + 1)}–${count(offset + rows.length)} of ` : "";
    setText($("#count"), `${part}${plural(total, "network")}${search ? " found" : ""}`);
    $("#previous").hidden = $("#next").hidden = total <= PAGE;
    $("#previous").disabled = offset === 0;
    $("#next").disabled = next === null;
  }

  mark(selected) {
    this.#selected = selected;
    for (const [network, row] of this.#rows) {
      row.querySelector("a").setAttribute("aria-current", network === selected);
    }
  }

  #row({ network, space, algorithm, devices, ratio, sample, commands_per_report }) {
    const row = this.#rows.get(network) ?? NetworkList.#newRow(network);
    const atMost = space === "plane" ? "≤ " : "";
    setText(row.querySelector("small"), `${space} · ${algorithm}`);
    setText(row.cells[1], devices < 10_000 ? count(devices) : short(devices));
    const tightest = sample?.ratio ?? ratio;
    setText(row.cells[2], tightest === null ? "–" : atMost + times(tightest));
    setText(row.cells[3], perReport(commands_per_report));
    return row;
  }

  static #newRow(network) {
    const link = html("a", { href: NetworkList.link(network), title: network }, network);
    const name = html("td", {}, link, html("small", { class: "muted" }));
    return html("tr", {}, name, html("td", {}), html("td", {}), html("td", {}));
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

  #step(event) {
    const stops = [$("#search"), ...this.#body.querySelectorAll("a")];
    const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!by || !stops.includes(event.target)) return;
    event.preventDefault();
    stops[stops.indexOf(event.target) + by]?.focus();
  }
}
