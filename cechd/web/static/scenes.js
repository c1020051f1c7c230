// Keeps a painted picture of what the camera sees, fetching one scene at a time.

import { askFrame, pause, shrug } from "./api.js";
import { colour } from "./colours.js";
import { traceHoles } from "./holes.js";

/** Pixels fetched beyond each edge, so that a short pan uncovers nothing blank. */
const MARGIN = 96;
const RETRY_MS = 500;
const PAINTER = "static/painter.js";
/** The only Trusted Types policy that the page may make. It can name nothing but the painter. */
const policy = globalThis.trustedTypes?.createPolicy("painter", { createScriptURL: () => PAINTER });

export class Scenes {
  /** The latest scene, with its `picture`. */
  current = null;
  #painter = null;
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
      // A rest leaves time for the daemon's other viewers, and a slow machine time for the pointer.
      await pause(Math.min(Math.max((performance.now() - start) / 2, 50), 150));
    }
    this.#busy = false;
  }

  async #load() {
    const request = this.describe();
    if (!request) return;
    const view = {
      ...request,
      width: request.width + 2 * MARGIN,
      height: request.height + 2 * MARGIN,
    };
    const scene = await askFrame("scene", view);
    scene.view = { ...view, ratio: devicePixelRatio };
    scene.picture = await this.#paint(scene);
    if (this.describe()?.layer !== view.layer) return scene.picture.close();
    traceHoles(scene);
    this.current?.picture.close();
    this.current = scene;
    if (scene.partial) this.#wanted = true;
    this.onScene(scene);
  }

  #paint(scene) {
    this.#painter ??= new Worker(policy?.createScriptURL("") ?? PAINTER, { type: "module" });
    return new Promise((resolve, reject) => {
      this.#painter.onmessage = (event) => resolve(event.data);
      // The daemon may have gone while the worker was loading, so the next scene starts another.
      this.#painter.onerror = () => {
        this.#painter.terminate();
        this.#painter = null;
        reject(new DOMException("The painter failed."));
      };
      this.#painter.postMessage({ scene, colours: colour });
    });
  }
}
