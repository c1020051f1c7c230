// The worker that paints scenes, so that a heavy one never stalls a pan.

import { colour } from "./colours.js";
import { traceHoles } from "./holes.js";
import { paint } from "./paint.js";

const canvas = new OffscreenCanvas(1, 1);

addEventListener("message", ({ data: { scene, colours } }) => {
  Object.assign(colour, colours);
  traceHoles(scene);
  paint(canvas, scene);
  const picture = canvas.transferToImageBitmap();
  postMessage(picture, [picture]);
});
