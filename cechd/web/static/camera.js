// Which part of the plane the screen shows. The plane's y runs up, the screen's down.

const FLIGHT_MS = 550;
const FURTHEST = 1 / 4;
const NEAREST = 2 ** 20;

export class Camera {
  x = 0;
  y = 0;
  /** CSS pixels to a unit of the plane. */
  scale = 1;
  width = 1;
  height = 1;
  /** All the cells as `[left, bottom, right, top]`, which bounds the zoom. */
  bounds = [-1, -1, 1, 1];
  #flight = 0;

  constructor(onMove) {
    this.onMove = onMove;
  }

  toScreen(x, y) {
    return [
      (x - this.x) * this.scale + this.width / 2,
      (this.y - y) * this.scale + this.height / 2,
    ];
  }

  toPlane(across, down) {
    return [
      this.x + (across - this.width / 2) / this.scale,
      this.y - (down - this.height / 2) / this.scale,
    ];
  }

  /** The view in which a box fills the given share of the screen. */
  framing([left, bottom, right, top], share) {
    const scale = share * Math.min(this.width / (right - left), this.height / (top - bottom));
    return { x: (left + right) / 2, y: (bottom + top) / 2, scale };
  }

  jump(view) {
    cancelAnimationFrame(this.#flight);
    this.#move(view);
  }

  pan(across, down) {
    this.jump({
      x: this.x - across / this.scale,
      y: this.y + down / this.scale,
      scale: this.scale,
    });
  }

  /** Zooms while the ground under the given point of the screen stays put. */
  zoom(factor, across = this.width / 2, down = this.height / 2) {
    const [x, y] = this.toPlane(across, down);
    const scale = this.#allowed(this.scale * factor);
    const kept = this.scale / scale;
    this.jump({ x: x + (this.x - x) * kept, y: y + (this.y - y) * kept, scale });
  }

  fly(view) {
    const to = { ...view, scale: this.#allowed(view.scale) };
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return this.jump(to);
    cancelAnimationFrame(this.#flight);
    const from = { x: this.x, y: this.y, scale: this.scale };
    const start = performance.now();
    const advance = () => {
      const elapsed = Math.min(1, (performance.now() - start) / FLIGHT_MS);
      const eased = elapsed * elapsed * (3 - 2 * elapsed);
      const scale = from.scale * (to.scale / from.scale) ** eased;
      // Tying the pan to the zoom keeps the destination on a straight path across the screen.
      const left = ((1 - eased) * from.scale) / scale;
      const share = to.scale > from.scale ? 1 - left : (eased * to.scale) / scale;
      this.#move({
        x: from.x + (to.x - from.x) * share,
        y: from.y + (to.y - from.y) * share,
        scale,
      });
      if (elapsed < 1) this.#flight = requestAnimationFrame(advance);
    };
    advance();
  }

  #allowed(scale) {
    const whole = this.framing(this.bounds, 1).scale;
    return Math.min(Math.max(scale, whole * FURTHEST), whole * NEAREST);
  }

  #move({ x, y, scale }) {
    Object.assign(this, { x, y, scale });
    this.onMove();
  }
}
