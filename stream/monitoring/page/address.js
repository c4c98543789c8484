// The chosen network and device are in the page's address, so that it can be shared.

import { html } from "./dom.js";

export const addressOf = (network, device = null) =>
  `#${new URLSearchParams(device === null ? { network } : { network, device })}`;

export function inAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  return { network: fields.get("network"), device: fields.get("device") };
}

export const deviceLink = (network, device) =>
  html("a", { href: addressOf(network, device) }, device);
