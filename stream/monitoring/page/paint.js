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
const MOST_RINGED_GAPS = 5;
const MOST_LABELLED_SOURCES = 8;
const POOR_CHANCE = 0.5;
const MOST_FILLED = 400;
const MOST_LABEL_LETTERS = 24;

/** `devices` are the scene's at this moment, the sources first. `chosen` is one of them, or none. */
export function paint(pen, colours, scene, devices, chosen) {
  const { space, view } = scene;
  pen.font = FONT;
  space.drawGround(pen, colours, scene.isTracked);
  if (view.density) drawDensity(pen, colours, scene);
  drawRanges(pen, colours, scene, devices, chosen);
  drawHops(pen, colours, scene, devices, chosen);
  pen.globalAlpha = 1;
  drawMissing(pen, colours, scene);
  drawDevices(pen, colours, scene, devices, chosen);
  drawGaps(pen, colours, scene, devices);
  if (view.sources > MOST_LABELLED_SOURCES) return;
  for (const source of devices.slice(0, view.sources)) labelSource(pen, colours, scene, source);
}

function drawDensity(pen, colours, { space, view: { density, window } }) {
  const most = density.counts.reduce((peak, each) => Math.max(peak, each), 1);
  pen.fillStyle = colours.range;
  space.drawDensity(pen, density, { counts: density.counts, most, alpha: 0.3 }, window);
  if (!density.unreached) return;
  pen.fillStyle = colours.bad;
  space.drawDensity(pen, density, { counts: density.unreached, most, alpha: 0.8 }, window);
}

function drawRanges(pen, colours, { space, view, showsRanges }, devices, chosen) {
  const senders = showsRanges ? devices.filter((device) => device.range > 0) : [];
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
    if (device.isSource) range(device, colours.source, 0.1, 0.9, 1.5);
    else if (calm > 0) range(device, colour, fill * calm, outline * calm, 1);
  }
  for (const device of senders) {
    const { flash } = device;
    if (flash > 0) range(device, colours.flash, 1.5 * fill * flash, flash, view.density ? 1 : 1.5);
  }
  if (showsRanges && chosen?.range > 0) range(chosen, colours.text, 0.08, 1, 1.5);
}

/** Links between relays carry the broadcast on, so they are the stronger. A poor one is dashed. */
function drawHops(pen, colours, scene, devices, chosen) {
  const stroke = (hops, colour, alpha, width) => {
    [pen.strokeStyle, pen.globalAlpha, pen.lineWidth] = [colour, alpha, width];
    for (const isPoor of [false, true]) {
      pen.setLineDash(isPoor ? [2, 3] : []);
      pen.beginPath();
      for (const [to, from, chance = 1] of hops) {
        if (chance < POOR_CHANCE === isPoor) scene.space.traceLink(pen, devices[from], devices[to]);
      }
      pen.stroke();
    }
    pen.setLineDash([]);
  };
  const toListeners = scene.hops.filter(([device]) => devices[device].range === 0);
  const toRelays = scene.hops.filter(([device]) => devices[device].range > 0);
  const fade = chosen && scene.view.links ? 0.4 : 1;
  stroke(toListeners, colours.muted, fade * (scene.view.links ? 0.25 : 0.45), 1);
  stroke(toRelays, colours.range, fade * (scene.view.links ? 0.7 : 0.85), 1.2);
  if (chosen) stroke(scene.hopsOf(devices.indexOf(chosen)), colours.text, 0.9, 1.5);
}

function drawDevices(pen, colours, scene, devices, chosen) {
  const { space, view } = scene;
  const size = view.density ? 1.2 : clamp(4.4 - Math.sqrt(devices.length) / 8, 1.6, 4);
  const dots = (which, radius, inside, edge) => {
    for (const device of devices.filter(which)) {
      pen.beginPath();
      traceDevice(pen, space, device, radius);
      [pen.fillStyle, pen.strokeStyle] = [inside, edge ?? inside];
      pen.fill();
      if (edge) pen.stroke();
    }
  };
  const rings = (which, radius, colour) => {
    pen.strokeStyle = colour;
    for (const device of devices.filter(which)) {
      pen.beginPath();
      pen.arc(...space.place(device), radius, 0, 2 * Math.PI);
      pen.stroke();
    }
  };
  const relaySize = scene.showsRanges ? size : size + 1.8;
  pen.lineWidth = 1;
  dots((device) => device.range === 0, size - 0.3, colours.card, colours.muted);
  dots((device) => device.range > 0, relaySize, colours.range);
  dots((device) => device.flash > 0.4, relaySize + 0.4, colours.flash);
  if (chosen) {
    const audience = new Set(scene.audience(chosen, devices));
    dots((device) => audience.has(device), size, colours.text);
  }
  dots((device) => device.isBelowTarget, Math.max(size, 2) + 0.5, colours.warn);
  dots((device) => device.isCutOff, Math.max(size, 2), colours.bad);
  pen.lineWidth = 1.5;
  rings((device) => device.isWeak, relaySize + 3, colours.weak);
  pen.setLineDash([2, 2]);
  rings((device) => device.isOverdue, relaySize + 4.5, colours.warn);
  pen.setLineDash([]);
  dots((device) => device.isSource, 8.5, colours.card, colours.source);
  dots((device) => device.isSource, 5.5, colours.source);
  if (!chosen) return;
  const trouble = chosen.isCutOff ? colours.bad : chosen.isBelowTarget ? colours.warn : null;
  if (!chosen.isSource)
    dots((it) => it === chosen, size + 3, trouble ?? colours.text, colours.card);
  rings((device) => device === chosen, 12, colours.text);
}

/** A cross stands where each missing device was last heard. */
function drawMissing(pen, colours, { space, view }) {
  pen.beginPath();
  for (const device of view.missing) {
    const [x, y] = space.place(device);
    for (const slope of [-4, 4]) {
      pen.moveTo(x - 4, y - slope);
      pen.lineTo(x + 4, y + slope);
    }
  }
  [pen.strokeStyle, pen.lineWidth] = [colours.bad, 1.5];
  pen.stroke();
}

/** A gap that no range crosses is a dashed link. The longest are ringed where that is too small. */
function drawGaps(pen, colours, { space, view }, devices) {
  if (view.broken_links.length === 0) return;
  const drawn = new Map(devices.map((device) => [device.device, device]));
  pen.save();
  pen.strokeStyle = colours.bad;
  pen.lineWidth = 2;
  pen.textAlign = "center";
  pen.font = `600 ${FONT}`;
  pen.setLineDash([6, 4]);
  for (const [rank, gap] of view.broken_links.entries()) {
    const ends = [gap.near, gap.far].map((device) => drawn.get(device.device) ?? device);
    pen.beginPath();
    space.traceGap(pen, ...ends);
    pen.stroke();
    const isSmall = gap.length * space.camera.scale < LEAST_LABELLED_PIXELS;
    if (isSmall && rank >= MOST_RINGED_GAPS) continue;
    const [near, far] = ends;
    const [x, y] = space.place({ x: space.between(near.x, far.x, 0.5), y: (near.y + far.y) / 2 });
    if (isSmall) {
      pen.beginPath();
      pen.arc(x, y, 10, 0, 2 * Math.PI);
      pen.stroke();
    }
    const text = `gap ${length(gap.length)}`;
    const width = pen.measureText(text).width + 8;
    pen.fillStyle = colours.card;
    pen.fillRect(x - width / 2, y - 28, width, 15);
    pen.fillStyle = colours.bad;
    pen.fillText(text, x, y - 17);
  }
  pen.restore();
}

function traceDevice(pen, space, device, radius) {
  const [x, y] = space.place(device);
  if (device.vx || device.vy) traceArrow(pen, space, device, radius);
  else if (device.role === "listener") pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  else pen.arc(x, y, radius, 0, 2 * Math.PI);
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

function labelSource(pen, colours, { space, view }, source) {
  const name = source.device;
  const letters = [...name];
  const shown =
    letters.length > MOST_LABEL_LETTERS
      ? letters.toSpliced(MOST_LABEL_LETTERS / 2, letters.length - MOST_LABEL_LETTERS, "…").join("")
      : name;
  const text = name === "source" || view.sources > 1 ? shown : `source: ${shown}`;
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
