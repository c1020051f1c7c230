// Keeps a painted picture of what the camera sees, fetching one scene at a time.

import { askFrame, pause, shrug } from "./api.js";
import { paint } from "./paint.js";

/** Pixels fetched beyond each edge, so that a short pan uncovers nothing blank. */
const MARGIN = 96;
const RETRY_MS = 500;

export class Scenes {
  /** The latest scene, painted in `picture`. */
  current = null;
  picture = document.createElement("canvas");
  #wanted = false;
  #busy = false;

  /** `describe` gives the request for the scene that is needed now, or null for none. */
  constructor(describe, onScene) {
    this.describe = describe;
    this.onScene = onScene;
  }

  async refresh() {
    this.#wanted = true;
    if (this.#busy) return;
    this.#busy = true;
    while (this.#wanted) {
      this.#wanted = false;
      const start = performance.now();
      await this.#load().catch((error) => {
        shrug(error);
        this.#wanted = true;
        return pause(RETRY_MS);
      });
      // Resting as long as the scene took leaves a slow machine time for the pointer.
      await pause(Math.min(Math.max(performance.now() - start, 60), 250));
    }
    this.#busy = false;
  }

  async #load() {
    const request = this.describe();
    if (!request) return;
    const view = { ...request, width: request.width + 2 * MARGIN, height: request.height + 2 * MARGIN };
    const scene = await askFrame("scene", view);
    if (this.describe()?.layer !== view.layer) return;
    scene.view = view;
    traceHoles(scene);
    paint(this.picture, scene);
    this.current = scene;
    if (scene.partial) this.#wanted = true;
    this.onScene(scene);
  }
}

/** Gives each hole a path. `rims` holds the points of every ring of every hole, in order. */
function traceHoles({ holes, rims }) {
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
