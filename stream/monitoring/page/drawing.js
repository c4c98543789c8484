// The picture of one network: joins the camera, the scene, the canvas and the tooltip.

import { Camera } from "./camera.js";
import { $, html, setChildren, setText } from "./dom.js";
import { listen } from "./gestures.js";
import { clamp, count, length, plural, precise, short } from "./numbers.js";
import { paint } from "./paint.js";
import { Road } from "./road.js";
import { Scene } from "./scene.js";
import { spaceOf } from "./spaces.js";
import { palette } from "./theme.js";

const POINTER_PIXELS = 14;
const LAYOUT_FIELDS = ["network", "space", "circumference", "geographic", "horizon"];

export class Drawing {
  /** Replaced when another network is shown, which makes answers on their way stale. */
  scene = null;
  #network = null;
  #route = null;
  #canvas = $("#drawing");
  #camera = new Camera();
  #colours = null;
  #chosen = null;
  #frame = null;
  #timer = null;
  #onMove;

  /** `onMove` is called when another window of the network is wanted. */
  constructor(onMove) {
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
      pan: moving((dx, dy) => camera.pan(dx, dy)),
      zoom: moving((factor, ...at) =>
        camera.zoom(factor, ...(at.length ? at : (this.scene?.space.focus?.() ?? []))),
      ),
      fit: moving(() => camera.reset()),
      point: (at) => this.#choose(at && this.#nearest(at)),
      step: (by) => this.#choose(this.#neighbour(by)),
    });
    new ResizeObserver(() => this.#resize()).observe(this.#canvas);
  }

  /** `route` is the shape of the network's road, if it has one. */
  follow(network, route = null) {
    const key = (each) => JSON.stringify(LAYOUT_FIELDS.map((field) => each?.[field]));
    const isOther = key(network) !== key(this.#network) || route !== this.#route;
    [this.#network, this.#route] = [network, route];
    if (!isOther) return;
    const space = route
      ? new Road(this.#camera, route, network)
      : network && spaceOf(network, this.#camera);
    this.scene = network && new Scene(space, network.horizon);
    this.#chosen = null;
    this.#camera.reset();
    setText($("#caption"), "Reading the devices…");
    this.#canvas.setAttribute("aria-label", "Reading the devices");
    this.#resize();
  }

  query() {
    return this.scene.view ? this.scene.space.query() : {};
  }

  show(view) {
    this.scene.update(view, performance.now());
    this.#fit();
    const inView = `${plural(view.in_window, "device")} in view`;
    const relays = view.devices.filter((device) => device.range > 0).length;
    const shape = this.scene.space.rangeShape ?? "arc";
    let roles = "Hop by hop, the source reaches everyone.";
    if (this.scene.isTracked)
      roles = `${count(relays)} of ${plural(view.devices.length, "device")} send.`;
    if (view.unreached.length > 0) roles = `Cut off: ${plural(view.unreached.length, "device")}.`;
    const caption = view.density
      ? `${inView}, shown by density. Zoom in to see each.`
      : `Each ${shape} is a radio’s range. ${roles}`;
    setText($("#caption"), caption);
    const senders = view.density ? "" : `, ${count(relays)} sending`;
    this.#canvas.setAttribute("aria-label", `A ${this.#network.space} with ${inView}${senders}`);
    this.#redraw();
  }

  showDelayed() {
    setText($("#caption"), "The picture is delayed: the worker serves its events first.");
  }

  recolour() {
    this.#colours = palette();
    this.#redraw();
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
    if (view && this.#camera.fitting) this.#camera.fit(space.bounds(view.extent));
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
    const chosen = devices.find((device) => device.device === this.#chosen);
    paint(pen, this.#colours, this.scene, devices, chosen);
    this.#showTip(chosen, chosen === devices[0]);
    if (nextFrameMs !== null) this.#timer = setTimeout(() => this.#redraw(), nextFrameMs);
  }

  #showTip(chosen, isSource) {
    const tip = $("#tip");
    tip.hidden = !chosen;
    if (!chosen) return;
    const { device, range, x, y, lat, lon, parent, vx, vy } = chosen.exact;
    const position = lat === undefined ? [x, y].filter((value) => value !== undefined) : [lat, lon];
    const role = range > 0 ? `range ${length(range)}` : "only listens";
    const speed = Math.hypot(vx, vy ?? 0);
    const track = [
      ...(chosen.isCutOff ? ["cut off"] : []),
      ...(parent === undefined ? [] : [`listens to ${parent}`]),
      ...(speed > 0 ? [`speed ${short(speed)}`] : []),
    ];
    setChildren(tip, [
      html("b", {}, device),
      html(
        "span",
        {},
        `${isSource ? "source · " : ""}${role} · at ${position.map(precise).join(", ")}`,
      ),
      ...(track.length > 0 ? [html("span", {}, track.join(" · "))] : []),
    ]);
    const [left, top] = this.scene.space.place(chosen);
    const [{ width, height }, { offsetWidth, offsetHeight }] = [this.#camera, tip];
    const above = top - offsetHeight - 14;
    tip.style.left = `${clamp(left - offsetWidth / 2, 4, width - offsetWidth - 4)}px`;
    tip.style.top = `${clamp(above < 4 ? top + 14 : above, 4, height - offsetHeight - 4)}px`;
  }
}
