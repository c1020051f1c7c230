// Puts one frame on the screen from the latest pictures, and finds the mark under a click.

import { colour } from "./colours.js";
import { byId, freshContext, setText } from "./dom.js";
import * as format from "./format.js";
import { labelGrid, Labels } from "./labels.js";
import { selectedCell, selectedPoint } from "./symbols.js";
import { rem } from "./theme.js";

/** Pixels from a mark within which a click is on it. A finger needs more than a mouse. */
export const MARKER_REACH = matchMedia("(pointer: coarse)").matches ? 14 : 9;

/** Where a picture that was made for an earlier view lies on the screen. */
function placement(camera, { view }) {
  const stretch = camera.scale / view.scale;
  const [x, y] = camera.toScreen(view.x, view.y);
  const [left, top] = [x - (stretch * view.width) / 2, y - (stretch * view.height) / 2];
  return {
    box: [left, top, view.width * stretch, view.height * stretch],
    matrix: new DOMMatrix([stretch, 0, 0, stretch, left, top]),
    place: (across, down) => [left + across * stretch, top + down * stretch],
  };
}

export function drawScreen(camera, scene, backdrop, { disk, mast, point, hole }) {
  // Tiles have a canvas of their own, which the style sheet tones to the theme.
  const [tiles, context] = ["tiles", "map"].map((id) => freshContext(byId(id)));
  if (!scene) return;
  const { box, matrix, place } = placement(camera, scene);
  const under = backdrop && placement(camera, backdrop);
  if (backdrop?.tilePicture) tiles.drawImage(backdrop.tilePicture, ...under.box);
  context.drawImage(scene.picture, ...box);
  if (backdrop?.linePicture) context.drawImage(backdrop.linePicture, ...under.box);
  const chosen = scene.holes.find(({ id }) => id === hole);
  if (chosen) {
    const path = new Path2D();
    path.addPath(chosen.path, matrix);
    Object.assign(context, { strokeStyle: colour.text, lineWidth: 2, lineJoin: "round" });
    context.stroke(path);
    context.lineWidth = 1;
  }
  labelGrid(context, scene.grid, place, camera);
  if (disk) {
    const [x, y, radius] = disk;
    selectedCell(context, camera.toScreen(x, y), radius * camera.scale, camera.toScreen(...mast));
  }
  if (point && !(chosen?.size > 12)) selectedPoint(context, ...camera.toScreen(...point));
  const labels = new Labels(context, camera, [boxOf(byId("tools"))]);
  labels.draw(scene, place);
  for (const [name, x, y] of backdrop?.names ?? [])
    labels.name(name, under.place(x, y), colour.dim, 400, true);
  showScale(camera, scene);
}

const boxOf = (node) => ({
  left: node.offsetLeft,
  top: node.offsetTop,
  width: node.offsetWidth,
  height: node.offsetHeight,
});

/** The outage or the hole at a point of the screen, if there is one. */
export function markAt(camera, scene, across, down) {
  if (!scene) return {};
  const { matrix, place } = placement(camera, scene);
  const near = (x, y) => {
    const spot = place(x, y);
    return Math.hypot(spot[0] - across, spot[1] - down) < MARKER_REACH;
  };
  const outage = scene.outages.find(({ x, y }) => near(x, y));
  if (outage) return { outage };
  // The masts of failed and sleeping cells often stand in a hole, and are the smaller target.
  const onMast = (masts) => masts.some((_, at) => at % 3 === 0 && near(masts[at], masts[at + 1]));
  if (onMast(scene.fault_masts) || onMast(scene.sleep_masts)) return {};
  const { x, y } = matrix.inverse().transformPoint({ x: across, y: down });
  const probe = new OffscreenCanvas(1, 1).getContext("2d");
  const hit = (hole) =>
    probe.isPointInPath(hole.path, x, y, "evenodd") || (hole.size < 6 && near(hole.x, hole.y));
  return { hole: scene.holes.find(hit) };
}

function showScale(camera, { magnification, geographic }) {
  const pixelsPerUnit = camera.scale * magnification;
  const most = (8 * rem()) / pixelsPerUnit;
  const decade = 10 ** Math.floor(Math.log10(most));
  const length = decade * ([5, 2].find((multiple) => multiple * decade <= most) ?? 1);
  setText("scale-length", format.length(length, geographic));
  byId("scale-bar").style.width = `${length * pixelsPerUnit}px`;
}
