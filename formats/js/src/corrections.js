// FIXS: the few vertices that the basis misses by too much. Section 6.2.

import { Coder, contexts, models } from "./coder.js";
import { check } from "./errors.js";
import { Cursor } from "./streams.js";

/**
 * @param {Uint8Array} bytes @param {number} frames @param {number} vertexCount
 * @returns {Int32Array[]} for each frame, rows of a vertex and its move in x, y and z
 */
export function decodeCorrections(bytes, frames, vertexCount) {
  const cursor = new Cursor(bytes);
  let left = cursor.uint32();
  check(left <= frames * vertexCount, "it claims too many corrections");
  const coder = new Coder(cursor.rest);
  const [GAP, KEEP, MOVE] = [contexts(2), models(2), contexts(18)];
  const rows = new Int32Array(4 * Math.min(left, vertexCount));
  const lists = [];
  let old = new Int32Array(0);
  let size = 0;

  /** @param {number} v @param {number} oldRow -1 for a vertex that is new to the list */
  function append(v, oldRow) {
    check(left-- > 0, "it has more corrections than it claims");
    rows[size++] = v;
    for (let axis = 0, sum = 0; axis < 3; axis++) {
      const miss = coder.signed(MOVE, (oldRow < 0 ? 0 : 9) + 3 * axis + Math.min(sum, 2));
      const move = (oldRow < 0 ? 0 : old[oldRow + 1 + axis]) + miss;
      check(Math.abs(move) < 2 ** 30, "a correction is out of range");
      rows[size++] = move;
      sum += Math.abs(miss);
    }
  }

  while (lists.length < frames) {
    size = 0;
    for (let v = -1, kept = 1, close = 0, row = 0; ;) {
      const gap = coder.number(GAP, close);
      close = gap > 0 && gap < 8 ? 1 : 0;
      v = gap ? v + gap : vertexCount;
      for (; row < old.length && old[row] < v; row += 4) {
        if ((kept = coder.flag(KEEP, kept))) append(old[row], row);
      }
      if (!gap) break;
      check(v < vertexCount && old[row] !== v, "a correction has an impossible vertex");
      append(v, -1);
    }
    lists.push((old = rows.slice(0, size)));
  }
  check(!left, "it has fewer corrections than it claims");
  coder.finish();
  return lists;
}
