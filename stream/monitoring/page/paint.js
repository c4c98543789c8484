// One frame of the drawing.

import { clamp, length } from "./numbers.js";

const FONT = "11px Inter, system-ui, sans-serif";
/** An arrowhead's corners, ahead of its middle and aside from it. */
const ARROW = [
  [1.6, 0],
  [-1.2, 1.2],
  [-0.6, 0],
  [-1.2, -1.2],
];
const LEAST_LABELLED_PIXELS = 60;
const MOST_FILLED = 400;
const MOST_LABEL_LETTERS = 24;

/** `devices` are the scene's at this moment, the source first. `chosen` is one of them, or none. */
export function paint(pen, colours, scene, devices, chosen) {
  const { space, view } = scene;
  const [source] = devices;
  pen.font = FONT;
  space.drawGround(pen, colours, scene.isTracked);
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
    const colour = device.isCutOff ? colours.muted : colours.range;
    if (device !== source && calm > 0) range(device, colour, fill * calm, outline * calm, 1);
  }
  if (source.range > 0) range(source, colours.source, 0.1, 0.9, 1.5);
  for (const device of senders) {
    const { flash } = device;
    if (flash > 0) range(device, colours.flash, 1.5 * fill * flash, flash, view.density ? 1 : 1.5);
  }
  if (chosen?.range > 0) range(chosen, colours.text, 0.08, 1, 1.5);

  const links = (pairs, colour, alpha, width) => {
    pen.beginPath();
    for (const [device, sender] of pairs) space.traceLink(pen, devices[sender], devices[device]);
    pen.strokeStyle = colour;
    pen.globalAlpha = alpha;
    pen.lineWidth = width;
    pen.stroke();
  };
  const toListeners = scene.hops.filter(([device]) => devices[device].range === 0);
  const toRelays = scene.hops.filter(([device]) => devices[device].range > 0);
  links(toListeners, colours.muted, 0.45, 1);
  links(toRelays, colours.range, 0.85, 1.2);
  if (chosen) {
    const chain = new Set(scene.chainTo(devices.indexOf(chosen)));
    const onChain = scene.hops.filter(([device]) => chain.has(device));
    links(onChain, colours.text, 1, 1.8);
  }

  pen.globalAlpha = 1;
  drawGaps(pen, colours, scene, devices);
  pen.lineWidth = 1;
  const size = view.density ? 1.2 : clamp(4.4 - Math.sqrt(devices.length) / 8, 1.6, 4);
  const dots = (some, radius, inside, edge) => {
    for (const device of some) {
      pen.beginPath();
      if (device.vx || device.vy) traceArrow(pen, space, device, radius);
      else pen.arc(...space.place(device), radius, 0, 2 * Math.PI);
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
  dots(
    devices.filter((device) => device.isCutOff),
    size,
    colours.bad,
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

/** Each gap that is too long for the greatest range is a dashed link, with its length if it fits. */
function drawGaps(pen, colours, { space, view }, devices) {
  if (view.broken_links.length === 0) return;
  const drawn = new Map(devices.map((device) => [device.device, device]));
  pen.save();
  pen.strokeStyle = colours.bad;
  pen.lineWidth = 2;
  pen.textAlign = "center";
  pen.font = `600 ${FONT}`;
  pen.setLineDash([6, 4]);
  for (const gap of view.broken_links) {
    const ends = [gap.near, gap.far].map((device) => drawn.get(device.device) ?? device);
    pen.beginPath();
    space.traceGap(pen, ...ends);
    pen.stroke();
    if (gap.length * space.camera.scale < LEAST_LABELLED_PIXELS) continue;
    const [near, far] = ends;
    const [x, y] = space.place({ x: space.between(near.x, far.x, 0.5), y: (near.y + far.y) / 2 });
    const text = `gap ${length(gap.length)}`;
    const width = pen.measureText(text).width + 8;
    pen.fillStyle = colours.card;
    pen.fillRect(x - width / 2, y - 26, width, 15);
    pen.fillStyle = colours.bad;
    pen.fillText(text, x, y - 15);
  }
  pen.restore();
}

/** A device that moves is an arrowhead, which points the way that it is going. */
function traceArrow(pen, space, device, radius) {
  const [[x, y], angle] = [space.place(device), space.heading(device)];
  const [cos, sin] = [radius * Math.cos(angle), radius * Math.sin(angle)];
  for (const [ahead, aside] of ARROW) {
    pen.lineTo(x + ahead * cos - aside * sin, y + ahead * sin + aside * cos);
  }
  pen.closePath();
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
  const top = y + (space.labelsBelow ? 26 : -29);
  pen.beginPath();
  pen.roundRect(middle - width / 2, top, width, 17, 8);
  pen.fillStyle = colours.source;
  pen.fill();
  pen.fillStyle = colours.card;
  pen.textAlign = "center";
  pen.fillText(text, middle, top + 12.5);
}
