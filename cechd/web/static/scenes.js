// Keeps a painted picture of what the camera sees, fetching one scene at a time.

import { askFrame, coalesced } from "./api.js";
import { colour } from "./colours.js";
import { traceHoles } from "./holes.js";

const PAINTER = "static/painter.js";
/** The only Trusted Types policy that the page may make. It can name nothing but the painter. */
const policy = globalThis.trustedTypes?.createPolicy("painter", { createScriptURL: () => PAINTER });

export class Scenes {
  /** The latest scene, with its `picture`. */
  current = null;
  #painter = null;

  /** `describe` gives the request for the scene that is needed now, or null for none. */
  constructor(describe, onScene) {
    this.describe = describe;
    this.onScene = onScene;
    this.refresh = coalesced(() => this.#load());
  }

  async #load() {
    const view = this.describe();
    if (!view) return;
    const scene = await askFrame("scene", view);
    scene.view = { ...view, ratio: devicePixelRatio };
    scene.picture = await this.#paint(scene);
    if (this.describe()?.planeId !== view.planeId) return scene.picture.close();
    traceHoles(scene);
    this.current?.picture.close();
    this.current = scene;
    if (scene.partial) this.refresh();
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
