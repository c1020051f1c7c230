// What is drawn afresh on every frame, over the scene's picture: labels and the selection.

import * as format from "./format.js";
import { colour, faded } from "./colours.js";
import { font, rem } from "./theme.js";

const MOST_LABELS = 6;
const SMALLEST_LABELLED = 9;

/** `place` takes a point of the scene to the screen. */
export function labelGrid(context, lines, place, { width, height }) {
  context.font = font(0.75);
  context.fillStyle = faded(colour.dim, 0.85);
  const floor = height - 0.6 * rem();
  for (const { label, points, upright } of lines) {
    const onScreen = points.map((point) => place(...point));
    const at = upright ? crossing(onScreen, 1, floor) : crossing(onScreen, 0, width - 6);
    if (
      at === null ||
      (upright ? at < 0 || at > width - 6 * rem() : at < 5 * rem() || at > floor - rem())
    )
      continue;
    context.textAlign = upright ? "left" : "right";
    if (upright) context.fillText(label, at + 4, floor);
    else context.fillText(label, width - 6, at - 4);
  }
}

/** The other coordinate of the point at which a line's `axis` reaches `level`. */
function crossing(points, axis, level) {
  for (let at = 1; at < points.length; at++) {
    const [from, to] = [points[at - 1], points[at]];
    const share = (level - from[axis]) / (to[axis] - from[axis]);
    if (share >= 0 && share <= 1) return from[1 - axis] + share * (to[1 - axis] - from[1 - axis]);
  }
  return null;
}

/** Names the largest holes, as far as their labels stay clear of each other. */
export function labelHoles(context, { holes, geographic }, place, { width, height }) {
  context.font = font(0.85);
  context.textAlign = "left";
  context.textBaseline = "middle";
  const [tall, lift] = [1.5 * rem(), 1.6 * rem()];
  const taken = [];
  for (const hole of holes) {
    if (
      taken.length === MOST_LABELS ||
      (hole.size < SMALLEST_LABELLED && holes.length > MOST_LABELS)
    )
      break;
    const text = `#${hole.id} · ${format.area(hole.area, geographic)}`;
    const [x, y] = place(hole.x, hole.y);
    const box = {
      left: x + lift,
      top: y - lift - tall,
      wide: context.measureText(text).width + rem(),
    };
    const clashes = (other) =>
      Math.abs(other.top - box.top) < 2 * tall &&
      box.left < other.left + other.wide + lift &&
      other.left < box.left + box.wide + lift;
    const fits = x > 0 && y < height && box.top > 4 * rem() && box.left + box.wide < width;
    if (!fits || taken.some(clashes)) continue;
    taken.push(box);
    context.beginPath();
    context.roundRect(box.left, box.top, box.wide, tall, [4, 4, 4, 0]);
    context.fillStyle = faded(colour.void, 0.88);
    context.fill();
    context.moveTo(x, y);
    context.lineTo(box.left, box.top + tall);
    context.strokeStyle = faded(colour.hole, 0.7);
    context.stroke();
    context.fillStyle = colour.hole;
    context.fillText(text, box.left + rem() / 2, box.top + tall / 2 + 1);
  }
}

export function markDisk(context, x, y, radius) {
  context.strokeStyle = context.fillStyle = colour.text;
  context.lineWidth = 1.5;
  context.beginPath();
  context.arc(x, y, Math.max(radius, 8), 0, 2 * Math.PI);
  context.stroke();
  context.beginPath();
  context.arc(x, y, 3, 0, 2 * Math.PI);
  context.fill();
}

/** Cross-hairs that leave the point itself in sight. */
export function markPoint(context, x, y) {
  context.strokeStyle = colour.text;
  context.lineWidth = 1.5;
  context.beginPath();
  for (const [across, down] of [
    [1, 0],
    [-1, 0],
    [0, 1],
    [0, -1],
  ]) {
    context.moveTo(x + 6 * across, y + 6 * down);
    context.lineTo(x + 15 * across, y + 15 * down);
  }
  context.stroke();
}
