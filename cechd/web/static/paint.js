// Paints a scene once, into a picture that the map then only has to slide and stretch.
// A scene's coordinates are CSS pixels of that picture. Disks are runs of x, y, radius.

import { freshContext } from "./dom.js";
import { channels, colour, faded } from "./colours.js";

const TAU = 2 * Math.PI;
/** How much of the way from `cover` to `deep` each further disk takes a point. */
const OVERLAP_TINT = 0.085;
const MOST_RIMS = 200;
const MOST_MARKS = 1500;

export function paint(canvas, scene) {
  const context = freshContext(canvas, scene.view);
  context.lineJoin = "round";
  if (scene.depth) paintDepth(context, scene);
  else paintCover(context, scene.on);
  paintGrid(context, scene.grid);
  paintLiveCells(context, scene.on ?? scene.masts ?? [], Boolean(scene.depth));
  if (scene.vertices) paintComplex(context, scene);
  paintHoles(context, scene);
  paintDownCells(context, scene.sleep, colour.sleep, circle);
  paintDownCells(context, scene.fault, colour.fault, crossMark);
  if (scene.on && scene.selected !== null) paintSoleGround(context, scene);
}

function eachDisk(disks, visit) {
  for (let at = 0; at < disks.length; at += 3)
    visit(disks[at], disks[at + 1], disks[at + 2], at / 3);
}

function circle(context, x, y, radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, TAU);
}

function fillDisks(context, disks, style) {
  context.fillStyle = style;
  eachDisk(disks, (x, y, radius) => {
    circle(context, x, y, Math.max(radius, 1));
    context.fill();
  });
}

function paintCover(context, disks) {
  fillDisks(context, disks, colour.cover);
  fillDisks(context, disks, faded(colour.deep, OVERLAP_TINT));
}

/** The colour of each shade of `raster.py`: opaque from 32, and brighter from there up. */
function depthColours() {
  const [cover, deep] = [colour.cover, colour.deep].map(channels);
  const bytes = new Uint8ClampedArray(256 * 4);
  for (let shade = 0; shade < 256; shade++) {
    const tint = Math.max(0, shade - 32) / 220;
    bytes.set([...cover.map((low, at) => low + (deep[at] - low) * tint), 8 * shade], shade * 4);
  }
  return new Uint32Array(bytes.buffer);
}

function paintDepth(context, { depth, raster: [width, height, pixel] }) {
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const colours = depthColours();
  for (let at = 0; at < pixels.length; at++) pixels[at] = colours[depth[at]];
  const sheet = new OffscreenCanvas(width, height);
  sheet.getContext("2d").putImageData(image, 0, 0);
  context.drawImage(sheet, 0, 0, width * pixel, height * pixel);
}

function paintGrid(context, lines) {
  context.strokeStyle = faded(colour.dim, 0.13);
  context.beginPath();
  for (const { points } of lines)
    points.forEach(([x, y], at) => (at ? context.lineTo(x, y) : context.moveTo(x, y)));
  context.stroke();
}

function paintLiveCells(context, disks, crowded) {
  const size = crowded || disks.length / 3 > MOST_MARKS / 2 ? 2 : 3;
  context.strokeStyle = faded(colour.on, 0.2);
  context.fillStyle = faded(colour.on, 0.85);
  eachDisk(disks, (x, y, radius) => {
    if (!crowded) {
      circle(context, x, y, Math.max(radius, 1));
      context.stroke();
    }
    if (radius > 4) context.fillRect(x - size / 2, y - size / 2, size, size);
  });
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
  const few = holes.length + specks.length / 2 <= 150;
  context.fillStyle = faded(colour.hole, few ? 1 : 0.7);
  const size = few ? 3 : 1.5;
  for (let at = 0; at < specks.length; at += 2) {
    context.fillRect(specks[at] - size / 2, specks[at + 1] - size / 2, size, size);
  }
  for (const hole of holes) {
    // A wide hole is filled thinly, so that the failed cells inside it show.
    context.fillStyle = faded(colour.hole, Math.max(0.2, Math.min(0.9, 14 / hole.size)));
    context.fill(hole.path, "evenodd");
    for (const [width, alpha] of few
      ? [
          [7, 0.16],
          [1.5, 1],
        ]
      : [[1, 0.9]]) {
      context.lineWidth = width;
      context.strokeStyle = faded(colour.hole, alpha);
      context.stroke(hole.path);
    }
    if (few && hole.size < 6) {
      circle(context, hole.x, hole.y, 7);
      context.stroke();
    }
  }
  context.lineWidth = 1;
}

/** The more there are, the less is drawn of each: a rim and a mark, a mark, or a dot. */
function paintDownCells(context, disks, tone, mark) {
  const count = disks.length / 3;
  context.fillStyle = faded(tone, 0.8);
  eachDisk(disks, (x, y, radius) => {
    if (count > MOST_MARKS || (count > 100 && radius < 12))
      return context.fillRect(x - 1, y - 1, 2, 2);
    if (count <= MOST_RIMS) {
      // Dashing a rim far larger than the screen costs by its length.
      context.setLineDash(radius < 2000 ? [4, 4] : []);
      context.strokeStyle = faded(tone, count > 40 ? 0.3 : 0.5);
      circle(context, x, y, radius);
      context.stroke();
      context.setLineDash([]);
    }
    context.strokeStyle = tone;
    context.lineWidth = 1.5;
    mark(context, x, y, radius < 20 ? 2.5 : 3.5);
    context.stroke();
    context.lineWidth = 1;
  });
}

function crossMark(context, x, y, size) {
  context.beginPath();
  for (const lean of [-size, size]) {
    context.moveTo(x - size, y - lean);
    context.lineTo(x + size, y + lean);
  }
}

/** Marks the ground that only the selected cell covers: its disk, less every other. */
function paintSoleGround(context, { on, selected, view }) {
  const [x, y, radius] = on.subarray(3 * selected);
  const others = [];
  eachDisk(on, (otherX, otherY, otherRadius, index) => {
    const overlaps = Math.hypot(otherX - x, otherY - y) < radius + otherRadius;
    if (overlaps && index !== selected) others.push(otherX, otherY, otherRadius);
  });
  const sheet = freshContext(new OffscreenCanvas(1, 1), view);
  fillDisks(sheet, [x, y, radius], faded(colour.fault, 0.6));
  sheet.globalCompositeOperation = "destination-out";
  fillDisks(sheet, others, "black");
  context.drawImage(sheet.canvas, 0, 0, view.width, view.height);
}
