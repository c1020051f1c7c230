// The map: a camera over one layer, the scene that it needs, and the selection.

import { Camera } from "./camera.js";
import { colour } from "./colours.js";
import { byId, freshContext, setNotice, setText } from "./dom.js";
import * as format from "./format.js";
import { attachGestures } from "./gestures.js";
import { labelGrid, labelHoles, markDisk, markPoint } from "./marks.js";
import { Scenes } from "./scenes.js";
import { rem } from "./theme.js";

const FIT_SHARE = 0.92;
const MARKER_REACH = 8;
const PICTURE_REST_MS = 400;

export class LiveMap {
  /** The layer on show, as the pulse describes it. */
  layer = null;
  complex = false;
  /** `{cell, disk}` or `{hole, point}`, in the plane. */
  #selection = null;
  /** Whether the view follows the layer's extent, as it does until someone steers. */
  fitted = true;
  #canvas = byId("map");
  #frame = 0;
  #followed = {};

  constructor({ onHole, onPoint, onSettle }) {
    this.camera = new Camera(() => this.refresh());
    this.scenes = new Scenes(
      () => this.#request(),
      (scene) => {
        this.#describe(scene);
        this.#redraw();
        onSettle();
      },
    );
    const onClick = (across, down) => {
      const hole = this.#holeAt(across, down);
      if (hole) onHole(hole.id);
      else if (this.layer)
        onPoint(...this.camera.toPlane(across, down), MARKER_REACH / this.camera.scale);
    };
    const onSteer = () => (this.fitted = false);
    attachGestures(this.#canvas, this.camera, { onClick, onSteer, onFit: () => this.fit() });
    new ResizeObserver(() => this.#resize()).observe(this.#canvas);
    this.#resize();
  }

  /** Follows a pulse. The view is kept for as long as its coordinates keep their meaning. */
  show(layer) {
    const before = this.layer;
    this.layer = layer;
    const samePlane = layer && before?.name === layer.name && before.plane === layer.plane;
    if (!samePlane) {
      this.scenes.current = null;
      this.fitted = true;
      setNotice("hint", null);
      this.#redraw();
    }
    if (!layer) return;
    this.camera.bounds = layer.bounds;
    if (this.fitted && !(samePlane && this.#framesWell(layer.bounds)))
      this.camera.jump(this.#whole());
    // A picture of thousands of cells is costly, and one event hardly shows in it.
    const resting =
      this.scenes.current?.depth && performance.now() < this.#followed.at + PICTURE_REST_MS;
    if (samePlane && (resting || this.#followed.version === layer.version)) return;
    this.#followed = { version: layer.version, at: performance.now() };
    this.refresh();
  }

  select(selection) {
    this.#selection = selection;
    this.refresh();
  }

  fit() {
    this.fitted = true;
    this.camera.fly(this.#whole());
  }

  steer(view, { instantly = false } = {}) {
    this.fitted = false;
    if (instantly) this.camera.jump(view);
    else this.camera.fly(view);
  }

  zoom(factor) {
    const { x, y, scale } = this.camera;
    this.steer({ x, y, scale: scale * factor });
  }

  refresh() {
    this.#redraw();
    this.scenes.refresh();
  }

  #whole() {
    return this.camera.framing(this.camera.bounds, FIT_SHARE);
  }

  /** A cell that breathes at the layer's edge should not make the whole map twitch. */
  #framesWell(bounds) {
    const { x, y, scale } = this.camera.framing(bounds, FIT_SHARE);
    const drift = Math.hypot(x - this.camera.x, y - this.camera.y) * scale;
    return drift < 20 && Math.abs(Math.log(scale / this.camera.scale)) < 0.08;
  }

  #resize() {
    this.camera.width = Math.max(1, this.#canvas.clientWidth);
    this.camera.height = Math.max(1, this.#canvas.clientHeight);
    if (this.fitted) this.camera.jump(this.#whole());
    this.refresh();
  }

  #request() {
    if (!this.layer) return null;
    const { x, y, scale, width, height } = this.camera;
    return {
      layer: this.layer.name,
      x,
      y,
      scale,
      width,
      height,
      complex: this.complex,
      cell: this.#selection?.cell,
    };
  }

  /** Where the scene's picture lies on the screen now. */
  #placement({ view }) {
    const stretch = this.camera.scale / view.scale;
    const [x, y] = this.camera.toScreen(view.x, view.y);
    return { left: x - (stretch * view.width) / 2, top: y - (stretch * view.height) / 2, stretch };
  }

  #holeAt(across, down) {
    const scene = this.scenes.current;
    if (!scene) return null;
    const { left, top, stretch } = this.#placement(scene);
    const [x, y] = [(across - left) / stretch, (down - top) / stretch];
    const near = (otherX, otherY) => Math.hypot(otherX - x, otherY - y) * stretch < MARKER_REACH;
    // The marks of failed and sleeping cells often lie in a hole, and are the smaller target.
    const onMark = (disks) => disks.some((_, at) => at % 3 === 0 && near(disks[at], disks[at + 1]));
    if (onMark(scene.fault) || onMark(scene.sleep)) return null;
    const probe = new OffscreenCanvas(1, 1).getContext("2d");
    return scene.holes.find(
      (hole) =>
        probe.isPointInPath(hole.path, x, y, "evenodd") || (hole.size < 6 && near(hole.x, hole.y)),
    );
  }

  #redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#draw(freshContext(this.#canvas), this.scenes.current);
    });
  }

  #draw(context, scene) {
    if (!scene) return;
    const { left, top, stretch } = this.#placement(scene);
    const place = (x, y) => [left + x * stretch, top + y * stretch];
    context.drawImage(
      scene.picture,
      left,
      top,
      scene.view.width * stretch,
      scene.view.height * stretch,
    );
    const { disk, point, hole } = this.#selection ?? {};
    const chosen = scene.holes.find(({ id }) => id === hole);
    if (chosen) {
      const path = new Path2D();
      path.addPath(chosen.path, new DOMMatrix([stretch, 0, 0, stretch, left, top]));
      Object.assign(context, { strokeStyle: colour.text, lineWidth: 2, lineJoin: "round" });
      context.stroke(path);
      context.lineWidth = 1;
    }
    labelGrid(context, scene.grid, place, this.camera);
    labelHoles(context, scene, place, this.camera);
    if (disk)
      markDisk(context, ...this.camera.toScreen(disk[0], disk[1]), disk[2] * this.camera.scale);
    if (point && !(chosen?.size > 12)) markPoint(context, ...this.camera.toScreen(...point));
    this.#showScale(scene);
  }

  #describe(scene) {
    setText("position", format.position(scene.centre, scene.geographic));
    setNotice("hint", scene.hint);
  }

  #showScale({ magnification, geographic }) {
    const pixelsPerUnit = this.camera.scale * magnification;
    const most = (8 * rem()) / pixelsPerUnit;
    const decade = 10 ** Math.floor(Math.log10(most));
    const length = decade * ([5, 2].find((multiple) => multiple * decade <= most) ?? 1);
    setText("scale-length", format.length(length, geographic));
    byId("scale-bar").style.width = `${length * pixelsPerUnit}px`;
  }
}
