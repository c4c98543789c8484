// Which part of the world the canvas shows. World y points up, and screen y down.

import { clamp } from "./numbers.js";

const PADDING = 32;
const MOST_COORDINATE = 1e13;

export class Camera {
  x = 0;
  y = 0;
  /** Pixels for each unit of length. */
  scale = 1;
  width = 1;
  height = 1;
  /** Whether it follows the network's extent, as it does until the user moves it. */
  fitting = true;
  #fitted = null;

  screenX = (x) => this.width / 2 + (x - this.x) * this.scale;
  screenY = (y) => this.height / 2 - (y - this.y) * this.scale;
  worldX = (screenX) => this.x + (screenX - this.width / 2) / this.scale;
  worldY = (screenY) => this.y - (screenY - this.height / 2) / this.scale;

  box() {
    const [left, right] = [this.worldX(0), this.worldX(this.width)];
    return { left, right, bottom: this.worldY(this.height), top: this.worldY(0) };
  }

  reset() {
    this.fitting = true;
    this.#fitted = null;
  }

  /** Keeps still while the extent is in sight and fills most of the canvas. */
  fit([left, right, bottom, top]) {
    const room = (pixels) => Math.max(1, pixels - 2 * PADDING);
    const tight = Math.min(room(this.width) / (right - left), room(this.height) / (top - bottom));
    const scale = Number.isFinite(tight) ? tight : 10;
    const seen = this.box();
    const edge = 6 / this.scale;
    const inSight =
      left > seen.left + edge &&
      right < seen.right - edge &&
      bottom > seen.bottom + edge &&
      top < seen.top - edge;
    if (this.#fitted !== null && inSight && this.scale > 0.7 * scale) return;
    this.#fitted = this.scale = scale;
    [this.x, this.y] = [(left + right) / 2, (bottom + top) / 2];
  }

  pan(dx, dy) {
    this.fitting = false;
    this.x = clamp(this.x - dx / this.scale, -MOST_COORDINATE, MOST_COORDINATE);
    this.y = clamp(this.y + dy / this.scale, -MOST_COORDINATE, MOST_COORDINATE);
  }

  /** The point under `screenX`, `screenY` stays there. */
  zoom(factor, screenX = this.width / 2, screenY = this.height / 2) {
    const [x, y, fitted] = [this.worldX(screenX), this.worldY(screenY), this.#fitted ?? 1];
    this.scale = clamp(this.scale * factor, fitted / 8, fitted * 1e9);
    this.pan(screenX - this.screenX(x), screenY - this.screenY(y));
  }
}
