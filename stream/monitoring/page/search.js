// The search box: the devices that it finds, and its keys. The list shows the networks.

import { addressOf, deviceLink, inAddress } from "./address.js";
import { $, html, setChildren, setText, stepWithArrows } from "./dom.js";
import { count, plural } from "./numbers.js";
import { get, repeat } from "./polling.js";

const box = $("#search");

/** `list` is the list of networks. */
export function setUpSearch(list) {
  const refresh = repeat(showDevices, 3000);
  box.addEventListener("input", refresh);
  addEventListener("hashchange", refresh);
  box.addEventListener("keydown", ({ key, isComposing }) => {
    // If the worker does not answer, the header says so.
    if (key === "Enter" && !isComposing) openBest(list.query).catch(() => {});
  });
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === box) return;
    event.preventDefault();
    box.select();
  });
  stepWithArrows($("nav"), () => [box, ...$("nav").querySelectorAll("#found a, #networks a")]);
}

async function findDevices(text) {
  const { network } = inAddress();
  if (text === "") return { devices: [], total: 0 };
  return get("search", network === null ? { text } : { text, network });
}

async function showDevices() {
  const text = box.value.trim();
  if (text === "") $("#found").hidden = true;
  const { devices, total } = await findDevices(text);
  if (text !== box.value.trim()) return;
  $("#found").hidden = total === 0;
  const part = total > devices.length ? `${count(devices.length)} of ` : "";
  setText($("#found p"), `${part}${plural(total, "device")} found`);
  const items = devices.map(({ network, device, missing }, index) => {
    const link = deviceLink(network, device);
    link.tabIndex = index === 0 ? 0 : -1;
    const where = `${missing ? "missing from" : "in"} ${network}`;
    return html("li", {}, link, " ", html("span", { class: "muted" }, where));
  });
  setChildren($("#found ul"), items);
}

/** It asks again, since what is listed may be for the text before the last key. */
async function openBest(query) {
  const text = query.search;
  const { networks } = await get("networks", { ...query, offset: 0 });
  const named = networks.find(({ network }) => network === text);
  const { devices } = named ? { devices: [] } : await findDevices(text);
  const best = named ?? devices.find(({ device }) => device === text) ?? networks[0] ?? devices[0];
  if (best && text === box.value.trim()) location.hash = addressOf(best.network, best.device);
}
