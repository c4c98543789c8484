// One frame of the drawing.

import { clamp } from "./numbers.js";

const FONT = "11px Inter, system-ui, sans-serif";
const MOST_FILLED = 400;
const MOST_LABEL_LETTERS = 24;

/** `devices` are the scene's at this moment, the source first. `chosen` is one of them, or none. */
export function paint(pen, colours, scene, devices, chosen) {
  const { space, view } = scene;
  const [source] = devices;
  pen.font = FONT;
  space.drawGround(pen, colours);
  if (view.density) {
    pen.fillStyle = colours.range;
    space.drawDensity(pen, view.density, view.window);
  }

  const senders = devices.filter((device) => device.range > 0);
  const fill = senders.length <= MOST_FILLED ? 0.07 : 0;
  const outline = view.density ? 0.3 : space.showsHops ? 0.35 : 0.6;
  const range = (device, colour, fillAlpha, lineAlpha, lineWidth) => {
    const path = new Path2D();
    space.traceRange(path, device);
    pen.fillStyle = pen.strokeStyle = colour;
    pen.globalAlpha = fillAlpha;
    if (fillAlpha > 0.01) pen.fill(path);
    pen.globalAlpha = lineAlpha;
    pen.lineWidth = lineWidth;
    pen.stroke(path);
  };
  for (const device of senders) {
    const calm = 1 - device.flash;
    if (device !== source && calm > 0) range(device, colours.range, fill * calm, outline * calm, 1);
  }
  if (source.range > 0) range(source, colours.source, 0.1, 0.9, 1.5);
  for (const device of senders) {
    const { flash } = device;
    if (flash > 0) range(device, colours.flash, 1.5 * fill * flash, flash, view.density ? 1 : 1.5);
  }
  if (chosen?.range > 0) range(chosen, colours.text, 0.08, 1, 1.5);

  pen.beginPath();
  for (const [device, sender] of scene.hops) {
    pen.moveTo(...space.place(devices[sender]));
    pen.lineTo(...space.place(devices[device]));
  }
  pen.strokeStyle = colours.range;
  pen.globalAlpha = 0.8;
  pen.lineWidth = 1;
  pen.stroke();

  pen.globalAlpha = 1;
  const size = view.density ? 1.2 : clamp(4.4 - Math.sqrt(devices.length) / 8, 1.6, 4);
  const dots = (some, radius, inside, edge) => {
    for (const device of some) {
      pen.beginPath();
      pen.arc(...space.place(device), radius, 0, 2 * Math.PI);
      pen.fillStyle = inside;
      pen.fill();
      pen.strokeStyle = edge ?? inside;
      if (edge) pen.stroke();
    }
  };
  dots(
    devices.filter((device) => device.range === 0),
    size - 0.3,
    colours.card,
    colours.muted,
  );
  dots(senders, size, colours.range);
  dots(
    devices.filter((device) => device.flash > 0.4),
    size + 0.4,
    colours.flash,
  );
  if (chosen) {
    dots(
      devices.filter((device) => scene.reaches(chosen.exact, device.exact)),
      size,
      colours.text,
    );
    dots([chosen], size + 3, colours.text, colours.card);
  }
  pen.lineWidth = 1.5;
  dots([source], 8.5, colours.card, colours.source);
  dots([source], 5.5, colours.source);
  labelSource(pen, colours, space, source);
}

function labelSource(pen, colours, space, source) {
  const name = source.device;
  const letters = [...name];
  const shown =
    letters.length > MOST_LABEL_LETTERS
      ? `${letters.slice(0, MOST_LABEL_LETTERS).join("")}…`
      : name;
  const text = name === "source" ? name : `source: ${shown}`;
  const [x, y] = space.place(source);
  pen.font = `600 ${FONT}`;
  const width = pen.measureText(text).width + 12;
  const middle =
    x < 0 || x > space.camera.width ? x : clamp(x, width / 2, space.camera.width - width / 2);
  const top = y + (space.labelsBelow ? 12 : -29);
  pen.beginPath();
  pen.roundRect(middle - width / 2, top, width, 17, 8);
  pen.fillStyle = colours.source;
  pen.fill();
  pen.fillStyle = colours.card;
  pen.textAlign = "center";
  pen.fillText(text, middle, top + 12.5);
}
