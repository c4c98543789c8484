// The picture of one network: joins the camera, the scene, the canvas and the tooltip.

import { Camera } from "./camera.js";
import { caption, tipLines } from "./captions.js";
import { $, html, setChildren, setText } from "./dom.js";
import { listen } from "./gestures.js";
import { clamp, count, plural } from "./numbers.js";
import { paint } from "./paint.js";
import { Road } from "./road.js";
import { Scene } from "./scene.js";
import { spaceOf } from "./spaces.js";
import { palette } from "./theme.js";

const POINTER_PIXELS = 14;
const LAYOUT_FIELDS = ["network", "space", "circumference", "geographic", "horizon", "algorithm"];
/** Finding a device in a crowd zooms in until about this many are in view. */
const NEIGHBOURS = 150;

/** The extent of the devices, and of the places where the missing ones were last heard. */
function withMissing({ extent: [left, right, bottom, top], missing }) {
  const [xs, ys] = [missing.map(({ x }) => x), missing.map(({ y }) => y ?? 0)];
  return [
    Math.min(left, ...xs),
    Math.max(right, ...xs),
    Math.min(bottom, ...ys),
    Math.max(top, ...ys),
  ];
}

export class Drawing {
  /** Replaced when another network is shown, which makes answers on their way stale. */
  scene = null;
  #network = null;
  #route = null;
  #canvas = $("#drawing");
  #camera = new Camera();
  #colours = null;
  /** The id of the device under the pointer, or stepped to. */
  #chosen = null;
  /** The id of the device in the page's address. */
  #selected = null;
  #isFollowing = false;
  #hasToZoomIn = false;
  #frame = null;
  #timer = null;
  #onMove;

  /** `onMove` is called when another window is wanted, and `onSelect` with a device's id. */
  constructor(onMove, onSelect) {
    this.#onMove = onMove;
    const camera = this.#camera;
    const moving =
      (move) =>
      (...values) => {
        move(...values);
        this.#chosen = null;
        this.#moved();
      };
    listen(this.#canvas, {
      pan: moving((dx, dy) => {
        this.#setFollowing(false);
        camera.pan(dx, dy);
      }),
      zoom: moving((factor, ...at) =>
        camera.zoom(factor, ...(at.length ? at : (this.scene?.space.focus?.() ?? []))),
      ),
      fit: moving(() => camera.reset()),
      point: (at) => this.#choose(at && this.#nearest(at)),
      step: (by) => this.#choose(this.#neighbour(by)),
      select: () => {
        if (this.#chosen === null) return;
        this.#selected = this.#chosen; // It is in sight already, so the picture stays where it is.
        this.#setFollowing(false);
        onSelect(this.#chosen);
      },
    });
    $("#follow").addEventListener("click", () => this.#setFollowing(!this.#isFollowing));
    new ResizeObserver(() => this.#resize()).observe(this.#canvas);
  }

  /** `route` is the shape of the network's road, if it has one. */
  setNetwork(network, route = null) {
    const key = (each) => JSON.stringify(LAYOUT_FIELDS.map((field) => each?.[field]));
    const isOther = key(network) !== key(this.#network) || route !== this.#route;
    [this.#network, this.#route] = [network, route];
    if (!isOther) return;
    const space = route
      ? new Road(this.#camera, route, network)
      : network && spaceOf(network, this.#camera);
    this.scene = network && new Scene(space, network);
    this.#chosen = null;
    this.#camera.reset();
    this.#showLegend({});
    this.#draw();
    setText($("#caption"), "Reading the devices…");
    this.#canvas.setAttribute("aria-label", "Reading the devices");
    this.#resize();
  }

  /** Mark a device and follow it. Null is for none. */
  select(device) {
    if (device === this.#selected) return;
    this.#selected = device;
    this.#chosen = null;
    this.#setFollowing(device !== null);
    this.#onMove();
  }

  query() {
    const window = this.scene.view ? this.scene.space.query() : {};
    return this.#selected === null ? window : { ...window, device: this.#selected };
  }

  show(view) {
    const { scene } = this;
    scene.update(view, performance.now());
    this.#fit();
    if (this.#hasToZoomIn && view.devices.some(({ device }) => device === this.#selected)) {
      this.#hasToZoomIn = false;
      const dimensions = this.#network.space === "plane" ? 2 : 1;
      if (view.density) this.#camera.zoom((view.in_window / NEIGHBOURS) ** (1 / dimensions));
    }
    setText($("#caption"), caption(scene, this.#network));
    const relays = view.devices.filter((device) => device.range > 0).length;
    const inView = `${plural(view.in_window, "device")} in view`;
    const senders = view.density ? "" : `, ${count(relays)} sending`;
    this.#canvas.setAttribute("aria-label", `A ${this.#network.space} with ${inView}${senders}`);
    this.#showLegend({
      ranges: scene.showsRanges,
      listeners: view.devices.some(({ role }) => role === "listener"),
      links: view.links?.length,
      parents: !view.links && scene.hops.length,
      unreached: view.total_unreached,
      gaps: view.broken_links.length,
      below_target: view.below_target.length,
      weak_relays: view.weak_relays.length,
      overdue: view.overdue.length,
      missing: view.missing.length,
    });
    this.#redraw();
  }

  showDelayed() {
    setText($("#caption"), "The picture is delayed: the worker serves its events first.");
  }

  recolour() {
    this.#colours = palette();
    this.#redraw();
  }

  #showLegend(present) {
    for (const item of $("#picture .legend").querySelectorAll("[data-if]")) {
      item.hidden = !present[item.dataset.if];
    }
  }

  #setFollowing(isFollowing) {
    this.#isFollowing = this.#hasToZoomIn = isFollowing;
    $("#follow").setAttribute("aria-pressed", isFollowing);
    this.#redraw();
  }

  /** While the whole network is in sight, there is nothing to follow. */
  #centreOn(device) {
    const [camera, { space }] = [this.#camera, this.scene];
    if (!device || !this.#isFollowing || camera.fitting) return;
    const [x, y] = space.place(device);
    const [dx, dy] = [camera.width / 2 - x, space.isLevel ? 0 : camera.height / 2 - y];
    camera.pan(dx, dy);
    if (Math.hypot(dx, dy) > POINTER_PIXELS) this.#onMove();
  }

  #resize() {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    if (width === 0) return;
    Object.assign(this.#camera, { width, height });
    if (this.#camera.fitting) this.#camera.reset();
    this.#moved();
  }

  #moved() {
    this.#fit();
    this.#redraw();
    this.#onMove();
  }

  #fit() {
    const { view, space } = this.scene ?? {};
    const scale = this.#camera.scale;
    if (view && this.#camera.fitting) this.#camera.fit(space.bounds(withMissing(view)));
    if (this.#camera.scale !== scale) this.#onMove();
  }

  #choose(device) {
    if ((device?.device ?? null) === this.#chosen) return;
    this.#chosen = device?.device ?? null;
    this.#redraw();
  }

  #nearest([x, y]) {
    let [nearest, least] = [null, POINTER_PIXELS];
    for (const device of this.scene?.at(performance.now()).devices ?? []) {
      const [deviceX, deviceY] = this.scene.space.place(device);
      const gap = this.scene.space.pointerGap(deviceX - x, deviceY - y);
      if (gap < least) [nearest, least] = [device, gap];
    }
    return nearest;
  }

  /** The next or the previous device by position, starting at the source. */
  #neighbour(by) {
    const devices = this.scene?.view?.devices ?? [];
    const ordered = devices.toSorted((a, b) => a.x - b.x || a.y - b.y || 0);
    const index = ordered.findIndex((device) => device.device === this.#chosen);
    return index < 0 ? devices[0] : ordered.at((index + by) % ordered.length);
  }

  #redraw() {
    clearTimeout(this.#timer);
    this.#frame ??= requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    const [canvas, { width, height }] = [this.#canvas, this.#camera];
    const pixels = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== pixels[0] || canvas.height !== pixels[1])
      [canvas.width, canvas.height] = pixels;
    const pen = canvas.getContext("2d");
    pen.reset();
    pen.scale(devicePixelRatio, devicePixelRatio);
    if (!this.scene?.view) return this.#showTip(null);
    const { devices, nextFrameMs } = this.scene.at(performance.now());
    const [chosen, selected] = [this.#chosen, this.#selected].map((id) =>
      devices.find((device) => device.device === id),
    );
    this.#centreOn(selected ?? this.scene.view.missing.find((it) => it.device === this.#selected));
    paint(pen, this.#colours, this.scene, devices, chosen ?? selected);
    this.#showTip(chosen);
    if (nextFrameMs !== null) this.#timer = setTimeout(() => this.#redraw(), nextFrameMs);
  }

  #showTip(chosen) {
    const tip = $("#tip");
    tip.hidden = !chosen;
    if (!chosen) return;
    const lines = tipLines(chosen, this.#network).map((line) => html("span", {}, line));
    setChildren(tip, [html("b", {}, chosen.device), ...lines]);
    const [left, top] = this.scene.space.place(chosen);
    const [{ width, height }, { offsetWidth, offsetHeight }] = [this.#camera, tip];
    const above = top - offsetHeight - 14;
    tip.style.left = `${clamp(left - offsetWidth / 2, 4, width - offsetWidth - 4)}px`;
    tip.style.top = `${clamp(above < 4 ? top + 14 : above, 4, height - offsetHeight - 4)}px`;
  }
}
