// The outlines of a scene's holes, as paths.

/** Gives each hole a `path`. `rims` holds the points of every ring of every hole, in order. */
export function traceHoles({ holes, rims }) {
  let at = 0;
  for (const hole of holes) {
    hole.path = new Path2D();
    for (const points of hole.rings) {
      hole.path.moveTo(rims[at], rims[at + 1]);
      for (const end = at + 2 * points; at < end; at += 2) hole.path.lineTo(rims[at], rims[at + 1]);
      hole.path.closePath();
    }
  }
}
