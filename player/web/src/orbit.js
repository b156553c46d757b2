// A camera that circles a head, and the gestures that move it.

const TAN_HALF_VIEW = 0.25;
const FILL = 0.86; // of the picture's width or height

export class Orbit {
  yaw = 0;
  pitch = 0;
  zoom = 1;
  pan = [0, 0];
  #centre;
  #half;

  /**
   * Frames the take's bounds, or the first frame if the head travels so far that it would be small.
   * @param {import("facepack-decoder").Head} head
   */
  constructor(head) {
    const first = head.vertices(0);
    let [low, high] = [Infinity, -Infinity].map((far) => [far, far, far]);
    for (const v of head.faces) {
      for (let axis = 0; axis < 3; axis++) {
        low[axis] = Math.min(low[axis], first[3 * v + axis]);
        high[axis] = Math.max(high[axis], first[3 * v + axis]);
      }
    }
    const { bounds } = head.metadata;
    if (bounds[1][1] - bounds[0][1] < 1.4 * (high[1] - low[1])) [low, high] = bounds;
    this.#centre = low.map((x, axis) => (x + high[axis]) / 2);
    this.#half = low.map((x, axis) => Math.max((high[axis] - x) / 2, 1e-6));
  }

  reset() {
    Object.assign(this, { yaw: 0, pitch: 0, zoom: 1, pan: [0, 0] });
  }

  /** Matrices go column by column. @param {number} aspect */
  matrices(aspect) {
    const [x, y, z] = this.#half;
    const reach = Math.max(x / aspect, y) / FILL / this.zoom;
    const distance = reach / TAN_HALF_VIEW + z / 2;
    const [sinYaw, cosYaw, sinPitch, cosPitch] = [this.yaw, this.pitch].flatMap((turn) => [
      Math.sin(turn),
      Math.cos(turn),
    ]);
    const rows = [
      [cosYaw, 0, sinYaw],
      [sinPitch * sinYaw, cosPitch, -sinPitch * cosYaw],
      [-cosPitch * sinYaw, sinPitch, cosPitch * cosYaw],
    ];
    const offset = [...this.pan.map((share) => (share * y) / FILL), -distance];
    const shift = rows.map((row, at) =>
      row.reduce((sum, entry, axis) => sum - entry * this.#centre[axis], offset[at]),
    );
    const viewFromWorld = [...[0, 1, 2].flatMap((axis) => [...rows.map((row) => row[axis]), 0]), ...shift, 1];
    const focal = 1 / TAN_HALF_VIEW;
    return {
      viewFromWorld,
      projection: [focal / aspect, 0, 0, 0, 0, focal, 0, 0, 0, 0, -1, -1, 0, 0, -distance / 10, 0],
    };
  }

  /** @param {HTMLElement} area @param {() => void} changed @param {AbortSignal} signal */
  listen(area, changed, signal) {
    /** @type {Map<number, PointerEvent>} */
    const held = new Map();
    /**
     * @type {<K extends keyof HTMLElementEventMap>(type: K, action: (event: HTMLElementEventMap[K]) => unknown) => void}
     */
    const on = (type, action) =>
      area.addEventListener(type, (event) => action(event), { signal, passive: false });
    const zoomBy = (/** @type {number} */ factor) =>
      (this.zoom = Math.min(Math.max(this.zoom * factor, 0.3), 8));
    on("pointerdown", (event) => held.set(event.pointerId, event) && area.setPointerCapture(event.pointerId));
    on("lostpointercapture", (event) => held.delete(event.pointerId));
    on("contextmenu", (event) => event.preventDefault());
    on("dblclick", () => (this.reset(), changed()));
    on("wheel", (event) => {
      event.preventDefault();
      zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.03 : 0.001)));
      changed();
    });
    on("pointermove", (event) => {
      const before = held.get(event.pointerId);
      if (!before) return;
      const [right, down] = [event.x - before.x, event.y - before.y].map(
        (pixels) => pixels / area.clientHeight,
      );
      const other = [...held.values()].find((each) => each !== before);
      held.set(event.pointerId, event);
      if (other) {
        const span = (/** @type {PointerEvent} */ from) => Math.hypot(from.x - other.x, from.y - other.y) + 1;
        zoomBy(span(event) / span(before));
      } else if (event.shiftKey || event.buttons > 1) {
        this.pan = [this.pan[0] + (2 * right) / this.zoom, this.pan[1] - (2 * down) / this.zoom];
      } else {
        this.yaw += 4 * right;
        this.pitch = Math.min(Math.max(this.pitch + 4 * down, -1.5), 1.5);
      }
      changed();
    });
  }
}
