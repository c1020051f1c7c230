// Paints the ground of a scene: covered, lost, and covered by the selected cell alone.
// Disks are runs of x, y, radius.

import { channels, colour, faded } from "./colours.js";
import { freshContext } from "./dom.js";
import { circle, hatching } from "./symbols.js";

/** How much of the way from `cover` to `deep` each further disk takes a point. */
const OVERLAP_TINT = 0.06;
const OPACITY_OVER_TILES = 0.45;
/** Moving a mask by these gives the edge of its shape. */
const SHIFTS = [
  [1.5, 0],
  [-1.5, 0],
  [0, 1.5],
  [0, -1.5],
];
export const SOLE_OPACITY = 0.45;

export function eachTriple(numbers, visit) {
  for (let at = 0; at < numbers.length; at += 3)
    visit(numbers[at], numbers[at + 1], numbers[at + 2], at / 3);
}

function fillDisks(context, disks, style, grown = 0) {
  context.fillStyle = style;
  eachTriple(disks, (x, y, radius) => {
    circle(context, x, y, Math.max(radius + grown, 1));
    context.fill();
  });
}

export function paintCover(context, scene) {
  if (scene.depth) paintShades(context, scene.depth, scene.raster, depthColour);
  else {
    fillDisks(context, scene.on, colour.cover);
    fillDisks(context, scene.on, faded(colour.deep, OVERLAP_TINT));
  }
  if (!scene.view.overTiles) return;
  // Thinned so that the tiles show through, and first made stronger so that it still shows.
  for (const [operation, alpha] of [
    ["source-atop", 0.4],
    ["destination-in", OPACITY_OVER_TILES],
  ]) {
    context.globalCompositeOperation = operation;
    context.fillStyle = faded(colour.deep, alpha);
    context.fillRect(0, 0, scene.view.width, scene.view.height);
  }
  context.globalCompositeOperation = "source-over";
}

/** The colour of a shade of `raster.py`: opaque from 32, and nearer to `deep` from there up. */
function depthColour(shade) {
  const [cover, deep] = [colour.cover, colour.deep].map(channels);
  const tint = Math.max(0, shade - 32) / 220;
  return [...cover.map((low, at) => low + (deep[at] - low) * tint), 8 * shade];
}

function paintShades(context, shades, [width, height, pixel], colourOf) {
  const bytes = new Uint8ClampedArray(256 * 4);
  for (let shade = 0; shade < 256; shade++) bytes.set(colourOf(shade), shade * 4);
  const colours = new Uint32Array(bytes.buffer);
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let at = 0; at < pixels.length; at++) pixels[at] = colours[shades[at]];
  const picture = new OffscreenCanvas(width, height);
  picture.getContext("2d").putImageData(image, 0, 0);
  context.drawImage(picture, 0, 0, width * pixel, height * pixel);
}

const scratch = (view) => freshContext(new OffscreenCanvas(1, 1), view);

function stamp(context, source, { width, height }, operation, across = 0, down = 0) {
  context.globalCompositeOperation = operation;
  context.drawImage(source.canvas, across, down, width, height);
  context.globalCompositeOperation = "source-over";
}

function recolour(context, style, { width, height }) {
  context.globalCompositeOperation = "source-in";
  context.fillStyle = style;
  context.fillRect(0, 0, width, height);
}

/** Opaque on the lost ground, or null if the view has none. */
function lostMask({ view, depth, lost, raster, on, sleep, fault }) {
  if (depth ? !lost : !(sleep.length + fault.length)) return null;
  const mask = scratch(view);
  if (lost) paintShades(mask, lost, raster, (shade) => [0, 0, 0, shade]);
  else {
    // Shrunk, or a failed disk would leave a fringe around an equal one that is on.
    for (const disks of [sleep, fault]) fillDisks(mask, disks, "black", -0.7);
    mask.globalCompositeOperation = "destination-out";
    fillDisks(mask, on, "black");
  }
  return mask;
}

/** Holes are painted only where ground was never covered, since lost ground takes their place. */
export function paintUncovered(context, scene, paintHoles) {
  const { view } = scene;
  const mask = lostMask(scene);
  if (!mask) return paintHoles(context, scene);
  const holes = scratch(view);
  paintHoles(holes, scene);
  for (const shift of SHIFTS) stamp(holes, mask, view, "destination-out", ...shift);
  stamp(context, holes, view, "source-over");
  // The mask less its own inside is its edge. A sliver is all edge, and so shows at full strength.
  const [inside, edge] = [freshContext(holes.canvas, view), scratch(view)];
  for (const copy of [inside, edge]) stamp(copy, mask, view, "source-over");
  for (const shift of SHIFTS) stamp(inside, mask, view, "destination-in", ...shift);
  stamp(edge, inside, view, "destination-out");
  recolour(edge, colour.fault, view);
  recolour(mask, hatching(mask, view.ratio), view);
  for (const part of [mask, edge]) stamp(context, part, view, "source-over");
}

/** Marks the ground that only the selected cell covers: its disk, less every other. */
export function paintSoleGround(context, { on, selected, view }) {
  const [x, y, radius] = on.subarray(3 * selected);
  const others = [];
  eachTriple(on, (otherX, otherY, otherRadius, index) => {
    const overlaps = Math.hypot(otherX - x, otherY - y) < radius + otherRadius;
    if (overlaps && index !== selected) others.push(otherX, otherY, otherRadius);
  });
  const sole = scratch(view);
  fillDisks(sole, [x, y, radius], faded(colour.text, SOLE_OPACITY));
  sole.globalCompositeOperation = "destination-out";
  fillDisks(sole, others, "black");
  stamp(context, sole, view, "source-over");
}
