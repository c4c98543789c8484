// A line or a ring that follows a route, drawn on a map of it. A device's x is its distance along it.

import { clamp } from "./numbers.js";
import { cells, laneOffset, Plane, ROAD_PIXELS } from "./spaces.js";

const MOST_BAND_PIXELS = 22;

export class Road extends Plane {
  rangeShape = "band";
  showsHops = false;
  /** Each is x, y and the distance along the route. */
  #points;
  #length;
  #isLoop;
  #extent;

  constructor(camera, { points, length, closed }, { geographic, radio }) {
    super(camera, geographic || radio);
    this.#points = points.filter((point, index) => index === 0 || point[2] > points[index - 1][2]);
    if (closed && points.at(-1)[2] < length) this.#points.push([...points[0].slice(0, 2), length]);
    [this.#length, this.#isLoop] = [length, closed];
    this.#extent = [0, 1].flatMap((axis) =>
      [Math.min, Math.max].map((end) =>
        points.map((point) => point[axis]).reduce((a, b) => end(a, b)),
      ),
    );
  }

  bounds = () => this.#extent;
  place = ({ x, vx }) => this.#at(x, laneOffset(vx));
  heading = ({ x, vx }) => this.#angle(this.#leg(x)) + (vx > 0 ? 0 : Math.PI);
  distance = (a, b) => Math.abs(this.#way(a.x, b.x));
  between = (from, to, share) => from + this.#way(from, to) * share;

  /** From the first stretch of the route that is in sight to the last. */
  query() {
    const box = this.camera.box();
    let [left, right] = [Infinity, 0];
    this.#points.slice(1).forEach((to, index) => {
      const from = this.#points[index];
      const [enters, leaves] = partInside(from, to, box);
      if (enters > leaves) return;
      left = Math.min(left, from[2] + enters * (to[2] - from[2]));
      right = from[2] + leaves * (to[2] - from[2]);
    });
    left = Math.min(left, right);
    return { left, right, columns: cells((right - left) * this.camera.scale, 512) };
  }

  /** A range is measured along the road, so it is a band over the stretch that it covers. */
  traceRange(path, { x, range }) {
    const reach = Math.min(range, this.#isLoop ? this.#length / 2 : this.#length);
    const pixels = reach * this.camera.scale;
    const width = Math.min(MOST_BAND_PIXELS, 6 + 1.3 * Math.sqrt(pixels));
    const steps = clamp(Math.ceil(pixels), 24, 400);
    for (let step = 0; step < steps; step++) {
      const angle = (2 * Math.PI * step) / steps;
      path.lineTo(...this.#at(x + reach * Math.cos(angle), width * Math.sin(angle)));
    }
    path.closePath();
  }

  traceLink(pen, from, to) {
    pen.moveTo(...this.place(from));
    this.#trace(pen, from.x, this.between(from.x, to.x, 1));
    pen.lineTo(...this.place(to));
  }

  traceGap(pen, from, to) {
    this.#trace(pen, from.x, this.between(from.x, to.x, 1));
  }

  drawGround(pen, colours) {
    pen.beginPath();
    for (const [x, y] of this.#points) pen.lineTo(this.camera.screenX(x), this.camera.screenY(y));
    pen.lineJoin = "round";
    for (const [colour, width] of [
      [colours.raised, ROAD_PIXELS],
      [colours.rule, 2],
    ]) {
      [pen.strokeStyle, pen.lineWidth] = [colour, width];
      pen.stroke();
    }
    super.drawGround(pen, colours);
  }

  /** The more devices a stretch has, the wider it is drawn. */
  drawDensity(pen, { columns }, { counts, most, alpha }, [left, right]) {
    const width = (right - left) / columns;
    pen.strokeStyle = pen.fillStyle;
    pen.globalAlpha = alpha;
    counts.forEach((devices, column) => {
      if (!devices) return;
      pen.beginPath();
      this.#trace(pen, left + column * width, left + (column + 1) * width);
      pen.lineWidth = 2 + (2 * ROAD_PIXELS * devices) / most;
      pen.stroke();
    });
  }

  #trace(pen, from, to) {
    const steps = clamp(Math.ceil((Math.abs(to - from) * this.camera.scale) / 4), 1, 400);
    for (let step = 0; step <= steps; step++)
      pen.lineTo(...this.#at(from + ((to - from) * step) / steps, 0));
  }

  #way(from, to) {
    return to - from - (this.#isLoop ? Math.round((to - from) / this.#length) * this.#length : 0);
  }

  #onRoute(x) {
    return this.#isLoop
      ? x - Math.floor(x / this.#length) * this.#length
      : clamp(x, 0, this.#length);
  }

  /** The two points that a distance along the route lies between. */
  #leg(x) {
    const along = this.#onRoute(x);
    let [low, high] = [0, this.#points.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.#points[middle][2] <= along) low = middle;
      else high = middle;
    }
    return [this.#points[low], this.#points[high]];
  }

  #angle = ([from, to]) => Math.atan2(from[1] - to[1], to[0] - from[0]);

  #at(x, rightPixels) {
    const [from, to] = this.#leg(x);
    const [share, angle] = [
      (this.#onRoute(x) - from[2]) / (to[2] - from[2]),
      this.#angle([from, to]),
    ];
    return [
      this.camera.screenX(from[0] + (to[0] - from[0]) * share) - rightPixels * Math.sin(angle),
      this.camera.screenY(from[1] + (to[1] - from[1]) * share) + rightPixels * Math.cos(angle),
    ];
  }
}

/** The shares of the way at which a leg enters and leaves a box. The first is greater if it misses. */
function partInside(from, to, { left, right, bottom, top }) {
  let [enters, leaves] = [0, 1];
  [
    [left, right],
    [bottom, top],
  ].forEach((edges, axis) => {
    const shares = edges.map((edge) => (edge - from[axis]) / (to[axis] - from[axis] || 1e-12));
    enters = Math.max(enters, Math.min(...shares));
    leaves = Math.min(leaves, Math.max(...shares));
  });
  return [enters, leaves];
}
