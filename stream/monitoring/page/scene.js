// The devices of the last view, and how they get there from the view before.

import { clamp } from "./numbers.js";

const GLIDE_MS = 350;
/** Tracked devices glide for a little longer than the last wait for a view, so they never halt. */
const TRACKED_GLIDE = { stretch: 1.15, longestMs: 1500 };
/** An overdue device is drawn no further along its track than this many horizons. */
const MOST_HORIZONS = 2;
const FLASH_MS = 900;
const FEW_CHANGES = 12;
const LARGE_CHANGE = 0.5;
/** With more devices than this, a frame takes too long to animate, or to find the hops. */
const MOST_ANIMATED = 600;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export class Scene {
  view = null;
  /** Pairs of indices: a device, and the one that it listens to. */
  hops = [];
  #items = [];
  #since = 0;
  #glideMs = GLIDE_MS;
  #animated = false;

  /** `horizon` is null unless the network's algorithm follows each device's track. */
  constructor(space, horizon) {
    this.space = space;
    this.horizon = horizon;
    this.isTracked = horizon !== null;
  }

  update(view, now) {
    const drawn = this.at(now).devices;
    const before = new Map(this.#items.map((item, at) => [item.to.device, [item, drawn[at]]]));
    const cutOff = new Set(view.unreached);
    const clock = Math.max(...view.devices.map(({ time }) => time ?? -Infinity));
    const lastSeq = this.view?.seq ?? Infinity;
    this.#animated = view.devices.length <= MOST_ANIMATED && !stillness.matches;
    // Moving devices adjust all the time. Among many changes, only the large ones flash.
    const isBusy = view.changed.filter((seq) => seq > lastSeq).length > FEW_CHANGES;
    this.#items = view.devices.map((exact, index) => {
      const [old, from] = before.get(exact.device) ?? [];
      const to = { ...this.#predicted(exact, clock), isCutOff: cutOff.has(index) };
      const item = { exact, from: from ?? to, to, flashedAt: old?.flashedAt };
      if (view.changed[index] > lastSeq) {
        const was = old?.to.range ?? 0;
        const isLarge = Math.abs(to.range - was) >= LARGE_CHANGE * Math.max(to.range, was);
        if (isLarge || !isBusy) item.flashedAt = now;
      }
      return item;
    });
    const isWhole = view.density === null && view.devices.length <= MOST_ANIMATED;
    if (this.isTracked) {
      this.hops = view.density === null ? linksToParents(view.devices) : [];
      const { stretch, longestMs } = TRACKED_GLIDE;
      this.#glideMs = clamp(stretch * (now - this.#since), 1, longestMs);
    } else {
      this.hops = this.space.showsHops && isWhole ? this.#findHops(view.devices) : [];
    }
    this.#since = now;
    this.view = view;
  }

  /** Each device as it is drawn at this moment, and whether a later frame would differ. */
  at(now) {
    const linear = this.#animated ? clamp((now - this.#since) / this.#glideMs, 0, 1) : 1;
    const share = this.isTracked ? linear : linear * (2 - linear);
    let moving = false;
    const devices = this.#items.map(({ exact, from, to, flashedAt }) => {
      const left = clamp(1 - (now - flashedAt) / FLASH_MS, 0, 1) || 0;
      const drawn = { ...to, exact, flash: Math.min(1, 2 * left) };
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

  /** The devices that pass the broadcast from the source to this one, as far as they are in view. */
  chainTo(index) {
    const parents = new Map(this.hops);
    const chain = new Set([index]);
    for (const each of chain) if (parents.has(each)) chain.add(parents.get(each));
    return [...chain];
  }

  /** Each device reports at its own phase, so all are moved along their tracks to one time. */
  #predicted(device, clock) {
    if (device.time === undefined) return device;
    const seconds = Math.min(clock - device.time, MOST_HORIZONS * this.horizon);
    const { x, y, vx, vy } = device;
    return { ...device, x: x + vx * seconds, y: y + vy * seconds || y };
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

function linksToParents(devices) {
  const indices = new Map(devices.map(({ device }, index) => [device, index]));
  return devices.flatMap(({ parent }, index) =>
    indices.has(parent) ? [[index, indices.get(parent)]] : [],
  );
}
