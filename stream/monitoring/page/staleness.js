// Marks each part of the page whose last answer is too old to be trusted.

import { duration } from "./numbers.js";

const CHECK_MS = 200;

export class Staleness {
  #answeredAt = null;
  #patienceMs;
  #show;

  /** `show` is given the seconds since the last answer, or null while that is recent. */
  constructor(patienceMs, show) {
    [this.#patienceMs, this.#show] = [patienceMs, show];
    setInterval(() => this.#check(), CHECK_MS);
  }

  /** Greys these elements out, and says on them how old they are. */
  static of(patienceMs, ...elements) {
    return new Staleness(patienceMs, (seconds) => {
      for (const { dataset } of elements) {
        if (seconds === null) delete dataset.stale;
        else dataset.stale = `${duration(seconds)} old`;
      }
    });
  }

  answered() {
    this.#answeredAt = Date.now(); // Unlike the page's own clock, this runs on during sleep.
    this.#check();
  }

  /** Nothing is shown, so nothing can be old. */
  clear() {
    this.#answeredAt = null;
    this.#check();
  }

  #check() {
    const ms = this.#answeredAt === null ? 0 : Date.now() - this.#answeredAt;
    this.#show(ms > this.#patienceMs ? ms / 1000 : null);
  }
}
