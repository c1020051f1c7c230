// What is drawn on every frame, over the scene's picture: labels, and the marks that have one.

import * as format from "./format.js";
import { colour, faded } from "./colours.js";
import { eachTriple } from "./ground.js";
import { outageMark, placeMark } from "./symbols.js";
import { font, rem } from "./theme.js";

const MOST_HOLE_LABELS = 6;
const MOST_OUTAGE_LABELS = 8;
const MOST_PLACE_LABELS = 25;
const MOST_MASTS_AVOIDED = 1500;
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

/** Places labels in the order of their importance, and leaves out those that find no room. */
export class Labels {
  #taken;
  #failedMasts = [];

  /** `reserved` lists boxes `{left, top, width, height}` that labels must keep out of. */
  constructor(context, screen, reserved) {
    Object.assign(this, { context, screen });
    this.#taken = [...reserved];
    Object.assign(context, { textAlign: "left", textBaseline: "middle", lineJoin: "round" });
  }

  /** `place` takes a point of the scene to the screen. */
  draw({ outages, places, holes, geographic, view, fault_masts }, place) {
    if (fault_masts.length <= 3 * MOST_MASTS_AVOIDED)
      eachTriple(fault_masts, (x, y) => this.#failedMasts.push(place(x, y)));
    const spot = (mark) => place(mark.x, mark.y);
    const lost = places.filter(({ state }) => state === "lost");
    const others = places.filter(({ state }) => state !== "lost");
    for (const mark of others) placeMark(this.context, ...spot(mark), mark.state);
    for (const mark of outages.toReversed()) outageMark(this.context, ...spot(mark), mark.severity);
    for (const mark of lost) placeMark(this.context, ...spot(mark), mark.state);
    for (const [x, y] of [...outages, ...lost].map(spot))
      this.#taken.push({ left: x - 8, top: y - 8, width: 16, height: 16 });

    for (const outage of outages.slice(0, MOST_OUTAGE_LABELS)) {
      const { id, people, area, service, severity } = outage;
      const size = people ? format.people(people) : format.namedArea(area, geographic);
      const text = `Outage ${id}${view.layer ? ` of ${service}` : ""} · ${size}`;
      this.#callOut(text, spot(outage), colour[severity], 600);
    }
    for (const mark of places.slice(0, MOST_PLACE_LABELS))
      if (mark.name)
        this.name(mark.name, spot(mark), colour.text, mark.state === "lost" ? 600 : 400);
    // An outage is mostly a hole too, and two labels on one patch of ground would mislead.
    if (outages.length) return;
    let labelled = 0;
    for (const hole of holes) {
      const tiny = hole.size < SMALLEST_LABELLED && holes.length > MOST_HOLE_LABELS;
      if (labelled === MOST_HOLE_LABELS || tiny) break;
      const text = `Hole ${hole.id} · ${format.namedArea(hole.area, geographic)}`;
      labelled += this.#callOut(text, spot(hole), colour.holeText, 400);
    }
  }

  /** Plain text beside a point, or centred on it. */
  name(text, [x, y], tone, weight, centred = false) {
    const { context } = this;
    context.font = font(0.85, weight);
    const [width, height] = [context.measureText(text).width, 1.2 * rem()];
    const corners = [
      [x + 11, y - height / 2],
      [x - 11 - width, y - height / 2],
      [x - width / 2, y + 10],
      [x - width / 2, y - 10 - height],
    ];
    const box = this.#claim(centred ? [[x - width / 2, y - height / 2]] : corners, width, height);
    if (!box) return;
    Object.assign(context, {
      strokeStyle: faded(colour.void, 0.85),
      lineWidth: 3,
      fillStyle: tone,
    });
    context.strokeText(text, box.left, box.top + height / 2 + 1);
    context.fillText(text, box.left, box.top + height / 2 + 1);
    context.lineWidth = 1;
  }

  /** Text in a box, with a line to its point. Says whether it found room. */
  #callOut(text, [x, y], tone, weight) {
    const { context } = this;
    context.font = font(0.85, weight);
    const [width, height, gap] = [
      context.measureText(text).width + rem(),
      1.6 * rem(),
      1.6 * rem(),
    ];
    const lefts = [x + gap, x - gap - width, x - width / 2];
    const corners = [y - gap - height, y + gap, y - 3 * gap - height, y + 3 * gap].flatMap((top) =>
      lefts.map((left) => [left, top]),
    );
    const box = this.#claim(corners, width, height);
    if (!box) return false;
    context.beginPath();
    context.roundRect(box.left, box.top, width, height, 4);
    context.fillStyle = faded(colour.panel, 0.92);
    context.fill();
    context.moveTo(x, y);
    context.lineTo(
      Math.min(Math.max(x, box.left + 2), box.left + width - 2),
      y < box.top ? box.top : box.top + height,
    );
    context.strokeStyle = context.fillStyle = tone;
    context.stroke();
    context.fillText(text, box.left + rem() / 2, box.top + height / 2 + 1);
    return true;
  }

  /** Of the free boxes with these top left corners, takes the first that hides the fewest masts. */
  #claim(corners, width, height) {
    const onScreen = ([left, top]) =>
      left > 0 && top > 0 && left + width < this.screen.width && top + height < this.screen.height;
    const free = ([left, top]) =>
      this.#taken.every(
        (other) =>
          left >= other.left + other.width + 2 ||
          other.left >= left + width + 2 ||
          top >= other.top + other.height + 2 ||
          other.top >= top + height + 2,
      );
    const hidden = ([left, top]) =>
      this.#failedMasts.filter(
        ([x, y]) => x > left - 8 && x < left + width + 8 && y > top - 8 && y < top + height + 8,
      ).length;
    const possible = corners.filter((each) => onScreen(each) && free(each));
    const [corner] = possible.sort((one, other) => hidden(one) - hidden(other));
    if (!corner) return null;
    this.#taken.push({ left: corner[0], top: corner[1], width, height });
    return this.#taken.at(-1);
  }
}
