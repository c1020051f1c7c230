// The optional backdrop: tiles under the ground, and outlines over it.

import { askFrame, coalesced } from "./api.js";
import { colour } from "./colours.js";
import { element, freshContext, setNotice } from "./dom.js";

const TILE = 256;
const TILES_KEPT = 1500;
/** How many zoom levels to go up for a tile that the server does not have. */
const MOST_FALLBACKS = 5;
const RETRY_MS = 30_000;

export class Backdrop {
  /** The latest frame, with `tilePicture` and `linePicture` where it has those. */
  current = null;
  #tiles = new Map();
  #loaded = "";

  /** `describe` gives the view that is needed now, or null for none. */
  constructor(describe, onChange) {
    this.describe = describe;
    this.onChange = onChange;
    this.refresh = coalesced(() => this.#load());
    this.repaint = coalesced(async () => this.#paintTiles());
  }

  clear() {
    this.current = null;
    this.#loaded = "";
    setNotice("attribution", null);
  }

  async #load() {
    const view = this.describe();
    const signature = JSON.stringify([view, colour.dim]);
    if (!view || signature === this.#loaded) return;
    const frame = await askFrame("backdrop", view);
    if (this.describe()?.planeId !== view.planeId) return;
    frame.view = { ...view, ratio: devicePixelRatio };
    if (frame.lines.length) frame.linePicture = paintLines(frame);
    [this.current, this.#loaded] = [frame, signature];
    this.#paintTiles();
  }

  #paintTiles() {
    const frame = this.current;
    if (!frame) return;
    let failed = false;
    if (frame.tiles) {
      const { zoom, left, top, across, down } = frame.tiles;
      const block = freshContext(element("canvas"), {
        width: across * TILE,
        height: down * TILE,
        ratio: 1,
      });
      const states = [];
      for (let row = 0; row < down; row++) {
        for (let column = 0; column < across; column++) {
          const x = (left + column + 2 ** zoom) % 2 ** zoom;
          states.push(this.#drawTile(block, zoom, x, top + row, column * TILE, row * TILE));
        }
      }
      failed = states.every((state) => state === "missing");
      frame.tilePicture = warp(block.canvas, frame);
    }
    setNotice("attribution", failed ? "The backdrop has no tiles here." : frame.attribution);
    this.onChange();
  }

  /** Draws a tile, or the part of a coarser one that stands for it. Returns how that went. */
  #drawTile(block, zoom, x, y, left, top) {
    let state = "missing";
    for (let up = 0; up <= Math.min(zoom, MOST_FALLBACKS); up++) {
      const tile = this.#tile(zoom - up, x >> up, y >> up, state === "missing");
      if (tile?.state === "loading") state = "loading";
      if (tile?.state !== "loaded") continue;
      const side = tile.image.naturalWidth / 2 ** up;
      const [fromX, fromY] = [x, y].map((number) => (number % 2 ** up) * side);
      block.drawImage(tile.image, fromX, fromY, side, side, left, top, TILE, TILE);
      return "loaded";
    }
    return state;
  }

  #tile(z, x, y, fetch) {
    const url = this.current.template.replace(/{([zxy])}/g, (_, name) => ({ z, x, y })[name]);
    let tile = this.#tiles.get(url);
    if (fetch && (!tile || performance.now() > tile.retryAt)) {
      const fresh = (tile = { image: new Image(), state: "loading", retryAt: Infinity });
      const settle = (state, retryAt) => {
        Object.assign(fresh, { state, retryAt });
        this.repaint();
      };
      tile.image.onload = () => settle("loaded", Infinity);
      tile.image.onerror = () => settle("missing", performance.now() + RETRY_MS);
      // Public tile servers refuse a request that does not say which site made it.
      tile.image.referrerPolicy = "strict-origin";
      tile.image.src = url;
    }
    if (!tile) return null;
    // A Map keeps the order of insertion, so the first key is the least recently used.
    this.#tiles.delete(url);
    this.#tiles.set(url, tile);
    if (this.#tiles.size > TILES_KEPT) this.#tiles.delete(this.#tiles.keys().next().value);
    return tile;
  }
}

/** Fills each square of the mesh from the block of tiles, turned and scaled to fit. */
function warp(block, { mesh, tiles: { step, columns }, view }) {
  const context = freshContext(element("canvas"), { ...view, ratio: 1 });
  const pattern = context.createPattern(block, "no-repeat");
  const corner = (at) => [mesh[2 * at] * TILE, mesh[2 * at + 1] * TILE];
  for (let at = 0; at + columns < mesh.length / 2; at++) {
    if (at % columns === columns - 1) continue;
    const [[x, y], east, south] = [at, at + 1, at + columns].map(corner);
    const sides = [east[0] - x, east[1] - y, south[0] - x, south[1] - y];
    // A square over a pole, or over the seam behind it, has no one place among the tiles.
    if (!sides.every((side) => Math.abs(side) < 8 * step)) continue;
    const [left, top] = [(at % columns) * step, Math.floor(at / columns) * step];
    const toBlock = new DOMMatrix([...sides.map((side) => side / step), x, y]);
    pattern.setTransform(toBlock.translate(-left, -top).inverse());
    context.fillStyle = pattern;
    context.fillRect(left, top, step, step);
  }
  return context.canvas;
}

function paintLines({ points, lines, view }) {
  const context = freshContext(element("canvas"), view);
  Object.assign(context, { strokeStyle: colour.dim, lineJoin: "round" });
  let at = 0;
  for (const size of lines) {
    context.beginPath();
    for (const end = at + 2 * size; at < end; at += 2) context.lineTo(points[at], points[at + 1]);
    context.stroke();
  }
  // Faded as a whole, so that a border that two areas share is no darker than the others.
  Object.assign(context, { globalCompositeOperation: "destination-in", globalAlpha: 0.5 });
  context.fillRect(0, 0, view.width, view.height);
  return context.canvas;
}
