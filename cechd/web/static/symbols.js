// Every small mark on the map. The legend draws its keys with these too.

import { colour, faded } from "./colours.js";

const TAU = 2 * Math.PI;
const WEDGE_HALF_ANGLE = 0.3;
const HATCH_PIXELS = 8;

export function circle(context, x, y, radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, TAU);
}

/** Strokes the current path over a wider line in the ground's colour, so it shows on anything. */
function strokeClearly(context, tone, width) {
  context.lineCap = "round";
  Object.assign(context, { strokeStyle: faded(colour.void, 0.85), lineWidth: width + 2 });
  context.stroke();
  Object.assign(context, { strokeStyle: tone, lineWidth: width });
  context.stroke();
  Object.assign(context, { lineWidth: 1, lineCap: "butt" });
}

/** A sector's direction, from its mast. */
export function wedge(context, x, y, angle, length, tone) {
  context.beginPath();
  context.moveTo(x, y);
  context.arc(x, y, length, angle - WEDGE_HALF_ANGLE, angle + WEDGE_HALF_ANGLE);
  context.fillStyle = tone;
  context.fill();
}

export function dot(context, x, y, size, tone) {
  context.fillStyle = tone;
  context.fillRect(x - size / 2, y - size / 2, size, size);
}

export function failedMast(context, x, y, size = 3.5) {
  context.beginPath();
  for (const lean of [-size, size]) {
    context.moveTo(x - size, y - lean);
    context.lineTo(x + size, y + lean);
  }
  strokeClearly(context, colour.failed, size / 2);
}

export function sleepingMast(context, x, y, size = 3.5) {
  circle(context, x, y, size);
  strokeClearly(context, colour.sleep, 1.5);
}

/** The rim of the disk of a cell that is off. */
export function dashedRim(context, x, y, radius, tone) {
  // Dashing a rim far larger than the screen costs by its length.
  context.setLineDash(radius < 2000 ? [4, 4] : []);
  context.strokeStyle = tone;
  circle(context, x, y, radius);
  context.stroke();
  context.setLineDash([]);
}

export function placeMark(context, x, y, state) {
  const size = state === "lost" ? 8 : 5.5;
  context.beginPath();
  context.moveTo(x, y - size);
  context.lineTo(x + size, y);
  context.lineTo(x, y + size);
  context.lineTo(x - size, y);
  context.closePath();
  context.fillStyle = { lost: colour.fault, served: colour.good, unserved: colour.void }[state];
  context.fill();
  context.strokeStyle = { lost: colour.text, served: colour.void, unserved: colour.dim }[state];
  context.lineWidth = 1.5;
  context.stroke();
  context.lineWidth = 1;
}

export function outageMark(context, x, y, severity) {
  circle(context, x, y, 7);
  strokeClearly(context, colour.text, 2);
  circle(context, x, y, 4);
  context.fillStyle = colour[severity];
  context.fill();
}

/** The fill of lost ground. The stripes tell it from a hole without the help of colour. */
export function hatching(context, ratio) {
  const side = Math.round(HATCH_PIXELS * ratio);
  const tile = new OffscreenCanvas(side, side).getContext("2d");
  tile.fillStyle = faded(colour.fault, 0.26);
  tile.fillRect(0, 0, side, side);
  for (const shift of [-side, 0, side]) {
    tile.moveTo(shift - 1, side + 1);
    tile.lineTo(shift + side + 1, -1);
  }
  Object.assign(tile, { strokeStyle: faded(colour.fault, 0.45), lineWidth: 1.3 * ratio });
  tile.stroke();
  const pattern = context.createPattern(tile.canvas, "repeat");
  pattern.setTransform(new DOMMatrix().scale(1 / ratio));
  return pattern;
}

/** The selected cell: its disk, its mast, and a line along a sector's beam. */
export function selectedCell(context, [x, y], radius, [mastX, mastY]) {
  circle(context, x, y, Math.max(radius, 8));
  const offset = Math.hypot(x - mastX, y - mastY);
  if (offset > 1) {
    context.moveTo(mastX, mastY);
    context.lineTo(x + ((x - mastX) / offset) * radius, y + ((y - mastY) / offset) * radius);
  }
  strokeClearly(context, colour.text, 1.5);
  circle(context, mastX, mastY, 3);
  context.fillStyle = colour.text;
  context.fill();
}

/** Cross-hairs that leave the point itself in sight. */
export function selectedPoint(context, x, y, size = 15) {
  context.beginPath();
  for (let angle = 0; angle < TAU; angle += TAU / 4) {
    const [across, down] = [size * Math.cos(angle), size * Math.sin(angle)];
    context.moveTo(x + 0.4 * across, y + 0.4 * down);
    context.lineTo(x + across, y + down);
  }
  strokeClearly(context, colour.text, 1.5);
}
