// How each space is laid on the canvas. The three offer the same methods, as does road.js.

import { clamp, length, precise, roundStep, ticks } from "./numbers.js";

const TURN = 2 * Math.PI;
const CELL_PIXELS = 4;
const LANE_PIXELS = 5;
export const ROAD_PIXELS = 22;
/** Canvases draw nothing, or take seconds, for shapes far larger than this. */
const MOST_PIXELS = 1e6;

export function spaceOf(network, camera) {
  if (network.space === "ring") return new Ring(camera, network.circumference);
  const inMetres = network.geographic || network.radio;
  return network.space === "plane" ? new Plane(camera, inMetres) : new Line(camera);
}

export const cells = (pixels, most) => clamp(Math.round(pixels / CELL_PIXELS), 1, most);

/** An arc's height grows more slowly than its width, so that short and long ranges both show. */
const rise = (pixels, room) => room * Math.tanh((5.5 * pixels ** 0.62) / room);

/** Devices that move are drawn in two lanes, one for each direction. */
export const laneOffset = (vx) => LANE_PIXELS * Math.sign(vx ?? 0);
/** A link sags away from the ranges, and less than in proportion to its length. */
const sag = (pixels) => 1.6 * rise(pixels / 8, 40);

class Line {
  labelsBelow = true;
  isLevel = true;

  constructor(camera) {
    this.camera = camera;
  }

  get #ground() {
    return Math.round(this.camera.height - 68) + 0.5;
  }

  bounds = ([left, right]) => [left, right, this.camera.y, this.camera.y];
  place = ({ x, vx }) => [this.camera.screenX(x), this.#ground + laneOffset(vx)];
  heading = ({ vx }) => (vx > 0 ? 0 : Math.PI);
  distance = (a, b) => Math.abs(a.x - b.x);
  between = (from, to, share) => from + (to - from) * share;
  /** The pointer need only be above or below a device. */
  pointerGap = (dx) => Math.abs(dx);

  query() {
    const { left, right } = this.camera.box();
    return { left, right, columns: cells(this.camera.width, 512) };
  }

  traceRange(path, { x, range }) {
    const { camera } = this;
    const left = Math.max(camera.screenX(x - range), -MOST_PIXELS);
    const right = Math.min(camera.screenX(x + range), MOST_PIXELS);
    if (right <= left) return;
    const half = (right - left) / 2;
    path.moveTo(left, this.#ground);
    path.ellipse(left + half, this.#ground, half, rise(half, this.#ground - 6), 0, Math.PI, TURN);
  }

  traceGap(pen, from, to) {
    for (const { x } of [from, to])
      pen.lineTo(clamp(this.camera.screenX(x), -MOST_PIXELS, MOST_PIXELS), this.#ground);
  }

  traceLink(pen, from, to) {
    const [[fromX, fromY], [toX, toY]] = [this.place(from), this.place(to)];
    const low = this.#ground + LANE_PIXELS + sag(Math.abs(toX - fromX));
    pen.moveTo(fromX, fromY);
    pen.bezierCurveTo(fromX, low, toX, low, toX, toY);
  }

  drawGround(pen, colours, hasLanes) {
    const { camera } = this;
    const { left, right } = camera.box();
    pen.fillStyle = colours.raised;
    if (hasLanes) pen.fillRect(0, this.#ground - ROAD_PIXELS / 2, camera.width, ROAD_PIXELS);
    pen.fillStyle = colours.rule;
    pen.fillRect(0, this.#ground - 1, camera.width, 2);
    pen.textAlign = "center";
    for (const x of ticks(left, right, camera.width / 90)) {
      pen.fillStyle = colours.rule;
      pen.fillRect(Math.round(camera.screenX(x)), this.#ground, 1, 46);
      pen.fillStyle = colours.muted;
      pen.fillText(precise(x), camera.screenX(x), camera.height - 8);
    }
  }

  /** `layer` has the `counts` to draw, the count that is drawn in full, and its opacity. */
  drawDensity(pen, { columns }, { counts, most, alpha }, [left, right]) {
    const start = this.camera.screenX(left);
    const width = ((right - left) * this.camera.scale) / columns;
    const tallest = 0.7 * this.#ground;
    pen.globalAlpha = alpha;
    pen.beginPath();
    counts.forEach((devices, column) => {
      if (devices)
        pen.rect(start + column * width, this.#ground, width, -2 - (tallest * devices) / most);
    });
    pen.fill();
  }
}

/** Position 0 is at the top, and positions grow clockwise. Ranges bulge inward. */
class Ring {
  constructor(camera, circumference) {
    this.camera = camera;
    this.around = circumference;
    this.radius = circumference / TURN;
  }

  bounds = () => [-1.06, 1.06, -1.06, 1.06].map((share) => share * this.radius);
  place = ({ x, vx }) => this.#at(x, laneOffset(vx));
  heading = ({ x, vx }) => x / this.radius + (vx > 0 ? 0 : Math.PI);
  distance = (a, b) => Math.abs(this.#shortest(a.x - b.x));
  between = (from, to, share) => from + this.#shortest(to - from) * share;
  pointerGap = Math.hypot;
  /** The middle of a ring is empty, so zooming without a pointer goes to its nearest point. */
  focus = () => this.#at(Math.atan2(this.camera.x, this.camera.y) * this.radius, 0);

  query() {
    const [left, right] = this.#arcInSight();
    return { left, right, columns: cells((right - left) * this.camera.scale, 360) };
  }

  traceRange(path, { x, range }) {
    const reach = Math.min(range, this.around / 2);
    const pixels = reach * this.camera.scale;
    const depth = rise(pixels, this.#room());
    const steps = clamp(Math.ceil(Math.sqrt(pixels) * 5), 6, 160);
    path.moveTo(...this.#at(x - reach, 0));
    for (let step = 1; step <= steps; step++) {
      const angle = (Math.PI * step) / steps;
      path.lineTo(...this.#at(x - reach * Math.cos(angle), depth * Math.sin(angle)));
    }
    for (let step = steps - 1; step >= 0; step--) {
      path.lineTo(...this.#at(x - reach + (2 * reach * step) / steps, 0));
    }
  }

  traceGap(pen, from, to) {
    for (let step = 0; step <= 60; step++)
      pen.lineTo(...this.#at(this.between(from.x, to.x, step / 60), 0));
  }

  traceLink(pen, from, to) {
    const way = this.#shortest(to.x - from.x);
    const depth = 0.6 * sag(Math.abs(way) * this.camera.scale) + LANE_PIXELS;
    pen.moveTo(...this.place(from));
    for (let step = 1; step < 16; step++) {
      const angle = (Math.PI * step) / 16;
      pen.lineTo(...this.#at(from.x + (way * (1 - Math.cos(angle))) / 2, -depth * Math.sin(angle)));
    }
    pen.lineTo(...this.place(to));
  }

  drawGround(pen, colours, hasLanes) {
    const [left, right] = this.#arcInSight();
    pen.beginPath();
    for (let step = 0; step <= 180; step++)
      pen.lineTo(...this.#at(left + ((right - left) * step) / 180, 0));
    pen.strokeStyle = colours.raised;
    pen.lineWidth = ROAD_PIXELS;
    if (hasLanes) pen.stroke();
    pen.strokeStyle = colours.rule;
    pen.lineWidth = 2;
    pen.stroke();
    pen.fillStyle = colours.muted;
    pen.textAlign = "center";
    const [from, to] = [left, right].map((x) => x - Math.floor(left / this.around) * this.around);
    for (const lap of [0, this.around]) {
      const step = (right - left) / 10;
      for (const x of ticks(from - lap, to - lap, 10)) {
        if (x <= 0 || x > this.around - step / 2) continue;
        const [screenX, screenY] = this.#at(x, hasLanes ? -24 : -15);
        const angle = x / this.radius;
        pen.save();
        pen.translate(screenX, screenY);
        pen.rotate(Math.cos(angle) < -1e-9 ? angle + Math.PI : angle);
        pen.fillText(precise(x), 0, 4);
        pen.restore();
      }
    }
  }

  drawDensity(pen, { columns }, { counts, most, alpha }, [left, right]) {
    const width = (right - left) / columns;
    const tallest = this.#room() * 0.7;
    pen.globalAlpha = alpha;
    pen.beginPath();
    counts.forEach((devices, column) => {
      const [x, depth] = [left + column * width, 2 + (tallest * devices) / most];
      if (!devices) return;
      pen.moveTo(...this.#at(x, 0));
      for (const corner of [
        [x, depth],
        [x + width, depth],
        [x + width, 0],
      ])
        pen.lineTo(...this.#at(...corner));
    });
    pen.fill();
  }

  #room = () => Math.min(0.55 * this.radius * this.camera.scale, 0.4 * this.camera.height);
  #shortest = (difference) => difference - Math.round(difference / this.around) * this.around;

  #at(x, inwardPixels) {
    const [angle, radius] = [x / this.radius, this.radius - inwardPixels / this.camera.scale];
    return [
      this.camera.screenX(radius * Math.sin(angle)),
      this.camera.screenY(radius * Math.cos(angle)),
    ];
  }

  /** The positions between the canvas's corners, as seen from the ring's centre. */
  #arcInSight() {
    const { left, right, bottom, top } = this.camera.box();
    if (left <= 0 && right >= 0 && bottom <= 0 && top >= 0) return [0, this.around];
    const position = (x, y) => Math.atan2(x, y) * this.radius;
    const middle = position(this.camera.x, this.camera.y);
    const corners = [left, right].flatMap((x) =>
      [bottom, top].map((y) => this.#shortest(position(x, y) - middle)),
    );
    return [middle + Math.min(...corners), middle + Math.max(...corners)];
  }
}

export class Plane {
  /** Discs overlap too much to show who passes the broadcast to whom. */
  showsHops = true;
  rangeShape = "disc";

  constructor(camera, inMetres) {
    this.camera = camera;
    this.unit = inMetres ? " m" : "";
  }

  bounds = (extent) => extent;
  place = ({ x, y }) => [this.camera.screenX(x), this.camera.screenY(y)];
  heading = ({ vx, vy }) => Math.atan2(-vy, vx);
  distance = (a, b) => Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);
  between = (from, to, share) => from + (to - from) * share;
  pointerGap = Math.hypot;

  query() {
    const { camera } = this;
    return {
      ...camera.box(),
      columns: cells(camera.width / 1.5, 512),
      rows: cells(camera.height / 1.5, 256),
    };
  }

  traceRange(path, device) {
    const [[x, y], radius] = [this.place(device), device.range * this.camera.scale];
    if (radius > MOST_PIXELS) return;
    path.moveTo(x + radius, y);
    path.arc(x, y, radius, 0, TURN);
  }

  traceGap(pen, from, to) {
    this.traceLink(pen, from, to);
  }

  traceLink(pen, from, to) {
    pen.moveTo(...this.place(from));
    pen.lineTo(...this.place(to));
  }

  drawGround(pen, colours) {
    const { camera } = this;
    const step = roundStep(50 / camera.scale);
    pen.fillStyle = colours.muted;
    pen.fillRect(16, camera.height - 14, step * camera.scale, 2);
    pen.textAlign = "left";
    pen.fillText(length(step) + this.unit, 22 + step * camera.scale, camera.height - 9);
  }

  drawDensity(pen, grid, layer, [left, right, bottom, top]) {
    const colour = pen.fillStyle;
    if (this.#shaded.get(layer.counts)?.colour !== colour) {
      this.#shaded.set(layer.counts, { colour, image: shade(grid, layer, colour) });
    }
    const { image } = this.#shaded.get(layer.counts);
    const { camera } = this;
    const size = [(right - left) * camera.scale, (top - bottom) * camera.scale];
    pen.drawImage(image, camera.screenX(left), camera.screenY(top), ...size);
  }

  #shaded = new WeakMap();
}

/** One pixel for each cell, the more opaque the more devices it has. */
function shade({ columns, rows }, { counts, most, alpha }, colour) {
  const pen = new OffscreenCanvas(columns, rows).getContext("2d");
  const image = pen.createImageData(columns, rows);
  counts.forEach((devices, cell) => {
    const pixel = (rows - 1 - Math.floor(cell / columns)) * columns + (cell % columns);
    image.data[4 * pixel + 3] = devices && 255 * alpha ** 2 + 150 * Math.sqrt(devices / most);
  });
  pen.putImageData(image, 0, 0);
  pen.globalCompositeOperation = "source-in";
  pen.fillStyle = colour;
  pen.fillRect(0, 0, columns, rows);
  return pen.canvas;
}
