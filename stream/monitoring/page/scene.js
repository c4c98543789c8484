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
  /** The indices of a device and of one that it listens to, and the link's chance if known. */
  hops = [];
  #items = [];
  #since = 0;
  #glideMs = GLIDE_MS;
  #animated = false;

  constructor(space, { horizon, delivery }) {
    this.space = space;
    this.horizon = horizon;
    /** Whether the algorithm plans by each link's chance, so that a range's disc says little. */
    this.plansLinks = Boolean(delivery);
    this.showsRanges = !(this.plansLinks && space.showsHops);
    this.isTracked = horizon !== null;
  }

  update(view, now) {
    const drawn = this.at(now).devices;
    const before = new Map(this.#items.map((item, at) => [item.to.device, [item, drawn[at]]]));
    const marked = (indices) => Set.prototype.has.bind(new Set(indices));
    const [isCutOff, isBelowTarget, isWeak, isOverdue] = [
      view.unreached,
      view.below_target,
      view.weak_relays,
      view.overdue,
    ].map(marked);
    const clock = Math.max(...view.devices.map(({ time }) => time ?? -Infinity));
    const lastSeq = this.view?.seq ?? Infinity;
    this.#animated = view.devices.length <= MOST_ANIMATED && !stillness.matches;
    // Moving devices adjust all the time. Among many changes, only the large ones flash.
    const isBusy = view.changed.filter((seq) => seq > lastSeq).length > FEW_CHANGES;
    this.#items = view.devices.map((exact, index) => {
      const [old, from] = before.get(exact.device) ?? [];
      const to = {
        ...this.#predicted(exact, clock),
        isSource: index < view.sources,
        isCutOff: isCutOff(index),
        isBelowTarget: isBelowTarget(index),
        isWeak: isWeak(index),
        isOverdue: isOverdue(index),
        delivered: view.delivered?.[index] ?? null,
      };
      const item = { exact, from: from ?? to, to, flashedAt: old?.flashedAt };
      if (view.changed[index] > lastSeq) {
        const was = old?.to.range ?? 0;
        const isLarge = Math.abs(to.range - was) >= LARGE_CHANGE * Math.max(to.range, was);
        if (isLarge || !isBusy) item.flashedAt = now;
      }
      return item;
    });
    const isWhole = view.density === null && view.devices.length <= MOST_ANIMATED;
    if (view.links || this.plansLinks) this.hops = view.links ?? [];
    else if (this.isTracked) this.hops = view.density === null ? linksToParents(view.devices) : [];
    else this.hops = this.space.showsHops && isWhole ? this.#findHops(view.devices) : [];
    if (this.isTracked) {
      const { stretch, longestMs } = TRACKED_GLIDE;
      this.#glideMs = clamp(stretch * (now - this.#since), 1, longestMs);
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

  /** The devices that hear this one, of those given. */
  audience(sender, devices) {
    if (!this.view.links && !this.plansLinks) {
      return devices.filter((device) => this.#reaches(sender.exact, device.exact));
    }
    return this.hops.filter(([, from]) => devices[from] === sender).map(([to]) => devices[to]);
  }

  /** A device's own links where those are known; else the hops from the source to it. */
  hopsOf(index) {
    if (this.view.links) return this.hops.filter(([to, from]) => to === index || from === index);
    const parents = new Map(this.hops);
    const chain = new Set([index]);
    for (const each of chain) if (parents.has(each)) chain.add(parents.get(each));
    return this.hops.filter(([to]) => chain.has(to));
  }

  #reaches(sender, device) {
    return this.space.distance(sender, device) <= sender.range * (1 + 1e-9);
  }

  /** Each device reports at its own phase, so all are moved along their tracks to one time. */
  #predicted(device, clock) {
    if (device.vx === undefined || device.time === undefined) return device;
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
        if (!this.#reaches(devices[sender], devices[index])) continue;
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
