// The map: a camera over one layer or service, the scene that it needs, and the selection.

import { Backdrop } from "./backdrop.js";
import { Camera } from "./camera.js";
import { byId, setNotice, setText } from "./dom.js";
import * as format from "./format.js";
import { attachGestures } from "./gestures.js";
import { showLegend } from "./legend.js";
import { Scenes } from "./scenes.js";
import { drawScreen, MARKER_REACH, markAt } from "./screen.js";

const FIT_SHARE = 0.92;
const OUTAGE_SHARE = 0.6;
/** Pixels fetched beyond each edge, so that a short pan uncovers nothing blank. */
const MARGIN = 96;
const PICTURE_REST_MS = 400;

export class LiveMap {
  /** The layer or service on show, as the pulse describes it. */
  domain = null;
  complex = false;
  /** Whether the view follows all the cells, or an outage, as it does until someone steers. */
  fitted = true;
  /** `{cell, disk, mast}` or `{hole, point}`, in the plane. */
  #selection = null;
  #outageBounds = null;
  #canvas = byId("map");
  #frame = 0;
  #followed = {};
  #state = {};

  constructor({ onOutage, onHole, onPoint, onPress, onUse, onSettle }) {
    this.camera = new Camera(() => this.refresh());
    this.scenes = new Scenes(
      () => this.#sceneRequest(),
      (scene) => {
        setText("position", format.position(scene.centre, scene.geographic));
        setNotice("hint", scene.hint);
        this.#redraw();
        onSettle();
      },
    );
    this.backdrop = new Backdrop(
      () => (this.#state.has_backdrop ? this.#view() : null),
      () => {
        if (this.scenes.current?.view.overTiles !== this.#overTiles) this.scenes.refresh();
        this.#redraw();
      },
    );
    const onClick = (across, down) => {
      onUse();
      onPress(across);
      const { outage, hole } = markAt(this.camera, this.scenes.current, across, down);
      if (outage) onOutage(outage.id);
      else if (hole) onHole(hole.id);
      else if (this.domain)
        onPoint(...this.camera.toPlane(across, down), MARKER_REACH / this.camera.scale);
    };
    const onSteer = () => {
      onUse();
      this.fitted = false;
    };
    attachGestures(this.#canvas, this.camera, { onClick, onSteer, onFit: () => this.fit() });
    new ResizeObserver(() => this.#resize()).observe(this.#canvas);
    this.#resize();
  }

  /** The request parameters that name what is on show. */
  get query() {
    return this.domain ? { [this.domain.kind]: this.domain.name } : null;
  }

  get followsOutage() {
    return this.fitted && this.#outageBounds !== null;
  }

  /** Follows a pulse. The view is kept for as long as its coordinates keep their meaning. */
  show(domain, state) {
    const samePlane = planeId(domain) === planeId(this.domain);
    [this.domain, this.#state] = [domain, state];
    if (!samePlane) {
      this.scenes.current = this.#outageBounds = null;
      this.backdrop.clear();
      this.fitted = true;
      setNotice("hint", null);
      this.#redraw();
    }
    if (!domain) return;
    this.camera.bounds = domain.bounds;
    if (this.fitted && !this.#outageBounds && !(samePlane && this.#framesWell()))
      this.camera.jump(this.#framing());
    // A picture of thousands of cells is costly, and one event hardly shows in it.
    const resting =
      this.scenes.current?.depth && performance.now() < this.#followed.at + PICTURE_REST_MS;
    const version = [domain.version, state.outages.version].join();
    if (samePlane && (resting || this.#followed.version === version)) return;
    this.#followed = { version, at: performance.now() };
    this.refresh();
  }

  select(selection) {
    this.#selection = selection;
    this.refresh();
  }

  showComplex(shown) {
    this.complex = shown;
    byId("complex").ariaPressed = shown;
    this.refresh();
  }

  fit() {
    [this.fitted, this.#outageBounds] = [true, null];
    this.camera.fly(this.#framing());
  }

  /** Frames an outage's box, and is called again as the outage grows or shrinks. */
  followOutage(bounds) {
    const followed = this.followsOutage;
    [this.fitted, this.#outageBounds] = [true, bounds];
    if (!this.scenes.current) this.camera.jump(this.#framing());
    else if (!(followed && this.#framesWell(3))) this.camera.fly(this.#framing());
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
    this.backdrop.refresh();
  }

  get #overTiles() {
    return Boolean(this.backdrop.current?.tiles);
  }

  #framing() {
    if (this.#outageBounds) return this.camera.framing(this.#outageBounds, OUTAGE_SHARE);
    return this.camera.framing(this.camera.bounds, FIT_SHARE);
  }

  /** A small change at the edge should not move the whole map. */
  #framesWell(slack = 1) {
    const { x, y, scale } = this.#framing();
    const drift = Math.hypot(x - this.camera.x, y - this.camera.y) * scale;
    return drift < 20 * slack && Math.abs(Math.log(scale / this.camera.scale)) < 0.08 * slack;
  }

  #resize() {
    this.camera.width = Math.max(1, this.#canvas.clientWidth);
    this.camera.height = Math.max(1, this.#canvas.clientHeight);
    if (this.fitted) this.camera.jump(this.#framing());
    this.refresh();
  }

  #view() {
    if (!this.domain) return null;
    const { x, y, scale, width, height } = this.camera;
    const size = { width: width + 2 * MARGIN, height: height + 2 * MARGIN };
    return { ...this.query, planeId: planeId(this.domain), x, y, scale, ...size };
  }

  #sceneRequest() {
    const view = this.#view();
    const options = {
      complex: this.complex,
      cell: this.#selection?.cell,
      overTiles: this.#overTiles,
    };
    return view && { ...view, ...options };
  }

  #redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      drawScreen(this.camera, this.scenes.current, this.backdrop.current, this.#selection ?? {});
      showLegend({
        outages: this.#state.has_services,
        places: this.domain?.summary?.places > 0,
        cell: this.#selection?.cell,
        point: this.#selection?.point,
        complex: this.complex,
        outlines: this.backdrop.current?.points,
      });
    });
  }
}

/** Equal for two descriptions in which the same coordinates mean the same place on the same map. */
const planeId = (domain) => domain && JSON.stringify([domain.kind, domain.name, domain.plane]);
