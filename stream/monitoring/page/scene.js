// The devices of the last view, and how they get there from the view before.

import { clamp } from "./numbers.js";

const GLIDE_MS = 350;
const FLASH_MS = 900;
const FEW_CHANGES = 12;
const LARGE_CHANGE = 0.5;
/** With more devices than this, a frame takes too long to animate, or to find the hops. */
const MOST_ANIMATED = 600;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export class Scene {
  view = null;
  /** Pairs of indices: a device, and the one that it first hears the broadcast from. */
  hops = [];
  #items = [];
  #since = 0;
  #animated = false;

  constructor(space) {
    this.space = space;
  }

  update(view, now) {
    const before = new Map(this.#items.map((item) => [item.to.device, item]));
    const lastSeq = this.view?.seq ?? Infinity;
    this.#animated = view.devices.length <= MOST_ANIMATED && !stillness.matches;
    // Moving devices adjust all the time. Among many changes, only the large ones flash.
    const isBusy = view.changed.filter((seq) => seq > lastSeq).length > FEW_CHANGES;
    this.#items = view.devices.map((to, index) => {
      const old = before.get(to.device);
      const item = { from: old?.to ?? to, to, flashedAt: old?.flashedAt };
      if (view.changed[index] > lastSeq) {
        const was = old?.to.range ?? 0;
        const isLarge = Math.abs(to.range - was) >= LARGE_CHANGE * Math.max(to.range, was);
        if (isLarge || !isBusy) item.flashedAt = now;
      }
      return item;
    });
    const isWhole = view.density === null && view.devices.length <= MOST_ANIMATED;
    this.hops = this.space.showsHops && isWhole ? this.#findHops(view.devices) : [];
    this.#since = now;
    this.view = view;
  }

  /** Each device as it is drawn at this moment, and whether a later frame would differ. */
  at(now) {
    const linear = this.#animated ? clamp((now - this.#since) / GLIDE_MS, 0, 1) : 1;
    const share = linear * (2 - linear);
    let moving = false;
    const devices = this.#items.map(({ from, to, flashedAt }) => {
      const left = clamp(1 - (now - flashedAt) / FLASH_MS, 0, 1) || 0;
      const drawn = { ...to, exact: to, flash: Math.min(1, 2 * left) };
      if (share < 1 && (from.x !== to.x || from.y !== to.y || from.range !== to.range)) {
        drawn.x = this.space.between(from.x, to.x, share);
        drawn.y = from.y + (to.y - from.y) * share;
        drawn.range = from.range + (to.range - from.range) * share;
        moving = true;
      }
      moving ||= left > 0;
      return drawn;
    });
    return { devices, nextFrameMs: moving ? (this.#animated ? 30 : FLASH_MS) : null };
  }

  reaches(sender, device) {
    return this.space.distance(sender, device) <= sender.range * (1 + 1e-9);
  }

  #findHops(devices) {
    const hops = [];
    const informed = [0];
    const waiting = new Set(devices.keys());
    waiting.delete(0);
    for (const sender of informed) {
      for (const index of waiting) {
        if (!this.reaches(devices[sender], devices[index])) continue;
        waiting.delete(index);
        informed.push(index);
        hops.push([index, sender]);
      }
    }
    return hops;
  }
}
