// Mouse, touch and keyboard on the drawing.

import { $ } from "./dom.js";

const KEY_PIXELS = 60;
/** A press that moves less than this is a click. */
const CLICK_PIXELS = 5;
const KEY_ZOOM = 1.6;

/** `actions` has pan, zoom, fit, point, step and select. */
export function listen(canvas, actions) {
  const pressed = new Map();
  const at = (event) => [event.offsetX, event.offsetY];
  let isDrag = false;

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, at(event));
    isDrag = pressed.size > 1;
    actions.point(at(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [now, before] = [at(event), pressed.get(event.pointerId)];
    if (!before) return actions.point(now);
    isDrag ||= Math.hypot(now[0] - before[0], now[1] - before[1]) >= CLICK_PIXELS;
    if (!isDrag) return;
    pressed.set(event.pointerId, now);
    const other = [...pressed.values()].find((point) => point !== now);
    if (!other) return actions.pan(now[0] - before[0], now[1] - before[1]);
    const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    actions.zoom(apart(now) / apart(before), ...other);
  });
  for (const name of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(name, (event) => pressed.delete(event.pointerId));
  }
  canvas.addEventListener("pointerleave", (event) => {
    if (event.pointerType === "mouse") actions.point(null);
  });
  canvas.addEventListener("click", () => isDrag || actions.select());
  canvas.addEventListener("dblclick", (event) => actions.zoom(KEY_ZOOM ** 2, ...at(event)));
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : 30);
      actions.zoom(Math.exp(-pixels / 350), ...at(event));
    },
    { passive: false },
  );

  const keys = {
    ArrowLeft: () => actions.pan(KEY_PIXELS, 0),
    ArrowRight: () => actions.pan(-KEY_PIXELS, 0),
    ArrowUp: () => actions.pan(0, KEY_PIXELS),
    ArrowDown: () => actions.pan(0, -KEY_PIXELS),
    "+": () => actions.zoom(KEY_ZOOM),
    "=": () => actions.zoom(KEY_ZOOM),
    "-": () => actions.zoom(1 / KEY_ZOOM),
    0: () => actions.fit(),
    n: () => actions.step(1),
    p: () => actions.step(-1),
    Enter: () => actions.select(),
    Escape: () => actions.point(null),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  $("#zoom-in").addEventListener("click", keys["+"]);
  $("#zoom-out").addEventListener("click", keys["-"]);
  $("#fit").addEventListener("click", keys[0]);
}
