// The legend, which names every mark on the map.

import { colour, faded } from "./colours.js";
import { byId, element, freshContext } from "./dom.js";
import { SOLE_OPACITY } from "./ground.js";
import * as symbol from "./symbols.js";

const [WIDTH, HEIGHT] = [22, 18];
const [X, Y] = [WIDTH / 2, HEIGHT / 2];

function patch(context, fill, stroke) {
  context.beginPath();
  context.roundRect(2, 3, WIDTH - 4, HEIGHT - 6, 2);
  Object.assign(context, { fillStyle: fill, strokeStyle: stroke ?? fill });
  context.fill();
  context.stroke();
}

function covered(context) {
  const shades = context.createLinearGradient(0, 0, WIDTH, 0);
  shades.addColorStop(0.2, colour.cover);
  shades.addColorStop(1, colour.deep);
  patch(context, shades);
}

function sectors(context) {
  for (const turn of [-1 / 4, 1 / 12, 5 / 12])
    symbol.wedge(context, X, Y + 1, 2 * Math.PI * turn, 9, colour.on);
}

/** The mark, and the dot that stands for it where there are many. */
function offMast(context, mark, tone) {
  mark(context, X - 4, Y);
  symbol.dot(context, X + 6, Y, 2, tone);
}

function smallHole(context) {
  symbol.dot(context, X, Y, 3, colour.hole);
  symbol.circle(context, X, Y, 7);
  context.strokeStyle = colour.hole;
  context.stroke();
}

function line(context, tone, ...points) {
  for (const point of points) context.lineTo(...point);
  context.strokeStyle = tone;
  context.stroke();
}

/** Each key: its name, how to draw it, and what must be on show for it to be listed. */
const KEYS = [
  ["Lost ground", (c) => patch(c, symbol.hatching(c, devicePixelRatio), colour.fault)],
  ["Covered, stronger where cells overlap", covered],
  ["Hole, never covered", (c) => patch(c, faded(colour.hole, 0.5), colour.hole)],
  ["Small hole", smallHole],
  ["Outside", (c) => patch(c, colour.void, faded(colour.dim, 0.5))],
  ["Outage", (c) => symbol.outageMark(c, X, Y, "critical"), "outages"],
  ["Failed mast", (c) => offMast(c, symbol.failedMast, colour.fault)],
  ["Asleep", (c) => offMast(c, symbol.sleepingMast, colour.sleep)],
  ["Disk of a cell that is off", (c) => symbol.dashedRim(c, X, Y, 7, colour.fault)],
  ["Mast", (c) => symbol.dot(c, X, Y, 3, colour.on)],
  ["Sector direction", sectors],
  ["Place without service", (c) => symbol.placeMark(c, X, Y, "lost"), "places"],
  ["Place served", (c) => symbol.placeMark(c, X, Y, "served"), "places"],
  ["Place never covered", (c) => symbol.placeMark(c, X, Y, "unserved"), "places"],
  ["Selected cell", (c) => symbol.selectedCell(c, [X, Y], 8, [X - 3, Y + 2]), "cell"],
  ["Covered by it alone", (c) => patch(c, faded(colour.text, SOLE_OPACITY)), "cell"],
  ["Selected hole", (c) => symbol.selectedPoint(c, X, Y, 8), "point"],
  ["Čech complex", (c) => line(c, colour.complex, [3, 15], [X, 3], [19, 15], [3, 15]), "complex"],
  ["Backdrop outline", (c) => line(c, colour.dim, [2, 13], [8, 5], [13, 12], [20, 6]), "outlines"],
];

let listed = "";

/** `shown` says which of the optional kinds of mark the map can have at present. */
export function showLegend(shown) {
  const keys = KEYS.filter(([, , needs]) => !needs || shown[needs]);
  const signature = [colour.void, ...keys.map(([name]) => name)].join();
  if (signature === listed) return;
  listed = signature;
  const item = ([name, draw]) => {
    const canvas = element("canvas");
    draw(freshContext(canvas, { width: WIDTH, height: HEIGHT, ratio: devicePixelRatio }));
    return element("li", "", canvas, name);
  };
  // These have a line of their own, so that a click does not change the height of the map.
  const ofSelection = ([, , needs]) => needs === "cell" || needs === "point";
  byId("selection-legend").replaceChildren(...keys.filter(ofSelection).map(item));
  byId("legend").replaceChildren(...keys.filter((key) => !ofSelection(key)).map(item));
}
