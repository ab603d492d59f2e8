// Pan and zoom, by mouse, touch and keyboard. A screen position is world * scale + offset.

/** @typedef {{x: number, y: number}} Point */

const MARGIN = 75;
const DRAG_THRESHOLD = 4;
const KEY_STEP = 70;
export const ZOOM_STEP = 1.4;

export class Camera {
  /** @param {Element} surface @param {Point[]} points @param {() => void} moved */
  constructor(surface, points, moved) {
    this.surface = surface;
    this.points = points;
    this.moved = moved;
    this.scale = 1;
    this.fitScale = 1;
    this.x = 0;
    this.y = 0;
    this.fitted = true;
    /** Whether the last press was a drag, and so no click. */
    this.dragged = false;
    surface.addEventListener("pointerdown", event => this.drag(/** @type {any} */ (event)));
    surface.addEventListener("wheel", event => this.wheel(/** @type {any} */ (event)),
      {passive: false});
    new ResizeObserver(() => this.fitted ? this.fit() : moved()).observe(surface);
  }

  /** @param {Point} point */
  toScreen(point) {
    return {x: point.x * this.scale + this.x, y: point.y * this.scale + this.y};
  }

  fit() {
    const xs = this.points.map(point => point.x);
    const ys = this.points.map(point => point.y);
    const [left, right] = [Math.min(...xs), Math.max(...xs)];
    const [top, bottom] = [Math.min(...ys), Math.max(...ys)];
    this.fitScale = Math.min(
      Math.max(this.surface.clientWidth - 2 * MARGIN, MARGIN) / Math.max(right - left, 2),
      Math.max(this.surface.clientHeight - 2 * MARGIN, MARGIN) / Math.max(bottom - top, 2));
    this.centre({x: (left + right) / 2, y: (top + bottom) / 2}, this.fitScale);
    this.fitted = true;
  }

  /** @param {Point} point @param {number} scale */
  centre(point, scale) {
    this.scale = scale;
    this.x = this.y = 0;
    this.pan(this.surface.clientWidth / 2 - point.x * scale,
      this.surface.clientHeight / 2 - point.y * scale);
  }

  /** @param {number} dx @param {number} dy */
  pan(dx, dy) {
    this.x += dx;
    this.y += dy;
    this.fitted = false;
    this.moved();
  }

  /**
   * Keeps the screen position x, y where it is.
   * @param {number} factor
   */
  zoom(factor, x = this.surface.clientWidth / 2, y = this.surface.clientHeight / 2) {
    const scale = Math.max(this.fitScale / 3, Math.min(this.fitScale * 200, this.scale * factor));
    const shrink = 1 - scale / this.scale;
    this.scale = scale;
    this.pan((x - this.x) * shrink, (y - this.y) * shrink);
  }

  /** @param {WheelEvent} event */
  wheel(event) {
    event.preventDefault();
    const box = this.surface.getBoundingClientRect();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    this.zoom(Math.exp(-pixels / 500), event.clientX - box.left, event.clientY - box.top);
  }

  /** @param {PointerEvent} press */
  drag(press) {
    const listening = new AbortController();
    const options = {signal: listening.signal};
    let last = press;
    this.dragged = false;
    addEventListener("pointermove", event => {
      const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
      if (event.pointerId !== press.pointerId) return;
      if (!this.dragged && Math.hypot(dx, dy) < DRAG_THRESHOLD) return;
      this.dragged = true;
      last = event;
      this.pan(dx, dy);
    }, options);
    addEventListener("pointerup", () => listening.abort(), options);
    addEventListener("pointercancel", () => listening.abort(), options);
  }

  /**
   * Returns whether the key is one of the camera's.
   * @param {string} key
   */
  press(key) {
    const action = new Map([
      ["ArrowLeft", () => this.pan(KEY_STEP, 0)],
      ["ArrowRight", () => this.pan(-KEY_STEP, 0)],
      ["ArrowUp", () => this.pan(0, KEY_STEP)],
      ["ArrowDown", () => this.pan(0, -KEY_STEP)],
      ["+", () => this.zoom(ZOOM_STEP)],
      ["=", () => this.zoom(ZOOM_STEP)],
      ["-", () => this.zoom(1 / ZOOM_STEP)],
      ["0", () => this.fit()],
    ]).get(key);
    if (action) action();
    return Boolean(action);
  }
}
