// REST: the rest shape as integer points, in walk order. Section 4.3.

import { Coder, contexts } from "./coder.js";
import { check } from "./errors.js";
import { ANCHOR_SIZE } from "./faces.js";
import { bitlen, clamp } from "./numbers.js";

const MOST = 2 ** 23;

const sizeClass = (/** @type {number} */ sum) => bitlen(Math.min(sum, MOST - 1));

/** @param {Uint8Array} bytes @param {Int32Array} valence @param {Int32Array} anchors */
export function decodeRest(bytes, valence, anchors) {
  const coder = new Coder(bytes);
  const count = valence.length;
  const [WEIGHT, LONE, ALONG, OFF] = [contexts(1), contexts(1), contexts(48), contexts(24)];
  const weights = Int32Array.from({ length: 48 * 4 }, (_, at) => {
    return [64, -64, 0, 0][at & 3] + clamp(coder.signed(WEIGHT, 0), -128, 128);
  });
  const points = new Int32Array(3 * count);
  const along = new Int32Array(count);
  const off = new Int32Array(count);
  const normal = new Float64Array(3);

  /** @param {number} at @param {number} value */
  function put(at, value) {
    check(Math.abs(value) <= MOST, "its rest shape is out of range");
    points[at] = value;
  }

  /**
   * Fills `normal` with 16 bits of the triangle's, and gives its largest axis.
   * @param {number} a
   * @param {number} b
   * @param {number} o
   */
  function findNormal(a, b, o) {
    let steep = 0;
    for (let axis = 0; axis < 3; axis++) {
      const y = (axis + 1) % 3;
      const z = (axis + 2) % 3;
      normal[axis] =
        (points[3 * b + y] - points[3 * a + y]) * (points[3 * o + z] - points[3 * a + z]) -
        (points[3 * b + z] - points[3 * a + z]) * (points[3 * o + y] - points[3 * a + y]);
      if (Math.abs(normal[axis]) > Math.abs(normal[steep])) steep = axis;
    }
    let unit = 1;
    while (Math.abs(normal[steep]) >= 65536 * unit) unit *= 2;
    for (let axis = 0; axis < 3; axis++) normal[axis] = Math.floor(normal[axis] / unit);
    return steep;
  }

  /** @param {number} v */
  function predicted(v) {
    const row = ANCHOR_SIZE * v;
    const a = anchors[row];
    const b = anchors[row + 1];
    const o = anchors[row + 2];
    const fans =
      4 * clamp(valence[a] - anchors[row + 5] - 2, 0, 3) + clamp(valence[b] - anchors[row + 6] - 2, 0, 3);
    const kind = 3 * fans + clamp(valence[v] - 5, 0, 2);
    const steep = findNormal(a, b, o);
    let rise = 0;
    for (let i = 0; i < 2; i++) {
      const axis = (steep + 1 + i) % 3;
      const base = points[3 * a + axis];
      let sum = 32;
      for (let j = 0; j < 4; j++)
        sum += weights[4 * kind + j] * (points[3 * anchors[row + 1 + j] + axis] - base);
      const context = 24 * i + sizeClass(along[a] + along[b] + along[o] + along[v - 1] + 4 * along[v]);
      const miss = coder.signed(ALONG, context);
      put(3 * v + axis, base + Math.floor(sum / 64) + miss);
      along[v] += Math.abs(miss);
      rise -= normal[axis] * (points[3 * v + axis] - base);
    }
    const miss = coder.signed(OFF, sizeClass(off[a] + off[b] + off[o] + off[v - 1]));
    off[v] = Math.abs(miss);
    const toPlane = normal[steep] ? Math.floor((2 * rise + normal[steep]) / (2 * normal[steep])) : 0;
    put(3 * v + steep, points[3 * a + steep] + miss + toPlane);
  }

  for (let v = 0; v < count; v++) {
    if (anchors[ANCHOR_SIZE * v] >= 0) predicted(v);
    else for (let at = 3 * v; at < 3 * v + 3; at++) put(at, (v && points[at - 3]) + coder.signed(LONE, 0));
  }
  coder.finish();
  return points;
}
