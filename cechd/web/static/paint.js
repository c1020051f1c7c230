// Paints a scene once, into a picture that the map then only has to slide and stretch.
// A scene's coordinates are CSS pixels of that picture. Disks are runs of x, y, radius, and masts
// are runs of x, y and a sector's direction, which is NaN for a cell that has none.

import { colour, faded } from "./colours.js";
import { freshContext } from "./dom.js";
import { eachTriple, paintCover, paintSoleGround, paintUncovered } from "./ground.js";
import { circle, dashedRim, dot, failedMast, sleepingMast, wedge } from "./symbols.js";

const MOST_DASHED_RIMS = 30;
const MOST_MARKS = 1500;
const MARK_PIXELS = 7;
const [SHORTEST_WEDGE, LONGEST_WEDGE] = [4, 13];

export function paint(canvas, scene) {
  const context = freshContext(canvas, scene.view);
  context.lineJoin = "round";
  paintCover(context, scene);
  paintUncovered(context, scene, paintHoles);
  paintGrid(context, scene.grid);
  paintLiveCells(context, scene);
  if (scene.vertices) paintComplex(context, scene);
  if (scene.on && scene.selected !== null) paintSoleGround(context, scene);
  paintOffCells(context, scene, "sleep", sleepingMast);
  paintOffCells(context, scene, "fault", failedMast);
}

function paintGrid(context, lines) {
  context.strokeStyle = faded(colour.dim, 0.13);
  context.beginPath();
  for (const { points } of lines)
    points.forEach(([x, y], at) => (at ? context.lineTo(x, y) : context.moveTo(x, y)));
  context.stroke();
}

function paintLiveCells(context, scene) {
  if (!scene.depth) {
    context.strokeStyle = faded(colour.on, scene.on.length > 3 * 300 ? 0.1 : 0.2);
    eachTriple(scene.on, (x, y, radius) => {
      circle(context, x, y, Math.max(radius, 1));
      context.stroke();
    });
  }
  if (scene.typical_radius < 4) return;
  const size = scene.on_masts.length / 3 > MOST_MARKS / 2 ? 2 : 3;
  paintSectors(context, scene, scene.on_masts, faded(colour.on, 0.6));
  const tone = faded(colour.on, 0.85);
  eachTriple(scene.on_masts, (x, y) => dot(context, x, y, size, tone));
}

/** Wedges get shorter as disks shrink or masts crowd, and go once they are too small to read. */
function paintSectors(context, { view, typical_radius, on_masts }, masts, tone) {
  const marks = Math.max(on_masts.length, masts.length) / 3;
  const spacing = Math.sqrt((view.width * view.height) / marks);
  const length = Math.min(typical_radius / 3, spacing / 3, LONGEST_WEDGE);
  if (length < SHORTEST_WEDGE) return;
  eachTriple(
    masts,
    (x, y, angle) => Number.isNaN(angle) || wedge(context, x, y, angle, length, tone),
  );
}

function paintComplex(context, { vertices, edges, triangles }) {
  const at = (vertex) => [vertices[2 * vertex], vertices[2 * vertex + 1]];
  const trace = (corners, from, size) => {
    context.beginPath();
    for (let corner = from; corner < from + size; corner++) context.lineTo(...at(corners[corner]));
  };
  // Overlapping triangles add up, so each is fainter the more of them a cell has.
  const crowding = (simplices) => Math.max(1, simplices.length / vertices.length / 3);
  context.fillStyle = faded(colour.complex, Math.max(0.008, 0.13 / crowding(triangles)));
  for (let from = 0; from < triangles.length; from += 3) {
    trace(triangles, from, 3);
    context.fill();
  }
  context.strokeStyle = faded(colour.complex, Math.max(0.08, 0.5 / crowding(edges)));
  for (let from = 0; from < edges.length; from += 2) {
    trace(edges, from, 2);
    context.stroke();
  }
  context.fillStyle = colour.complex;
  for (let vertex = 0; vertex < vertices.length / 2; vertex++) {
    circle(context, ...at(vertex), 2);
    context.fill();
  }
}

function paintHoles(context, { holes, specks }) {
  context.lineJoin = "round";
  const few = holes.length + specks.length / 2 <= 150;
  context.fillStyle = faded(colour.hole, few ? 1 : 0.7);
  const size = few ? 3 : 1.5;
  for (let at = 0; at < specks.length; at += 2) {
    context.fillRect(specks[at] - size / 2, specks[at + 1] - size / 2, size, size);
  }
  for (const hole of holes) {
    // A wide hole is filled thinly, so that it does not draw the eye from lost ground.
    context.fillStyle = faded(colour.hole, Math.max(0.2, Math.min(0.6, 7 / hole.size)));
    context.fill(hole.path, "evenodd");
    context.lineWidth = few ? 1.5 : 1;
    context.strokeStyle = faded(colour.hole, few ? 1 : 0.9);
    context.stroke(hole.path);
    if (few && hole.size < 6) {
      circle(context, hole.x, hole.y, 7);
      context.stroke();
    }
  }
  context.lineWidth = 1;
}

/** The more there are, the less is drawn of each: a rim and a mark, a mark, or a dot. */
function paintOffCells(context, scene, state, mark) {
  const [disks, masts, tone] = [scene[state], scene[`${state}_masts`], colour[state]];
  if (disks.length / 3 <= MOST_DASHED_RIMS)
    eachTriple(disks, (x, y, radius) => dashedRim(context, x, y, radius, faded(tone, 0.55)));
  paintSectors(context, scene, masts, faded(tone, 0.85));
  const spots = new Map();
  // Marks that lie on top of each other would make a smudge, so each small square gets one.
  const square = (x, y) => `${Math.floor(x / MARK_PIXELS)},${Math.floor(y / MARK_PIXELS)}`;
  eachTriple(masts, (x, y) => spots.set(square(x, y), [x, y]));
  const small = scene.typical_radius < 20 || spots.size > 200;
  const dots = spots.size > MOST_MARKS || (masts.length > 3 * 100 && scene.typical_radius < 12);
  for (const [x, y] of spots.values()) {
    if (dots) dot(context, x, y, 2, tone);
    else mark(context, x, y, small ? 2.5 : 3.5);
  }
}
