// Integer series, each predicted from its last two values. Section 6.1.

import { Coder, contexts } from "./coder.js";
import { check } from "./errors.js";
import { bitlen } from "./numbers.js";

/** Predictors that repeat the last value. @param {number} tracks */
export const fromTheLast = (tracks) => new Int8Array(2 * tracks).map((_, at) => (at & 1 ? 0 : 16));

/**
 * @param {Uint8Array} bytes @param {number} frames @param {Int8Array} predictors p and q for each track
 * @returns {Int32Array} frame by frame, a value for each track
 */
export function decodeTracks(bytes, frames, predictors) {
  const coder = new Coder(bytes);
  const tracks = predictors.length / 2;
  const values = new Int32Array(frames * tracks);
  const across = new Int32Array(frames + 1);
  const [FIRST, MISS] = [contexts(1), contexts(24)];
  for (let track = 0; track < tracks; track++) {
    let last = (values[track] = coder.signed(FIRST, 0));
    for (let t = 1, along = across[1], before = last; t < frames; t++) {
      const expected = Math.min((along + across[t]) >> 2, 8191); // all above share the last context
      const miss = coder.signed(MISS, bitlen((expected * expected) >> 3));
      const guess = Math.floor((predictors[2 * track] * last + predictors[2 * track + 1] * before + 8) / 16);
      before = last;
      values[t * tracks + track] = last = guess + miss;
      check(Math.abs(last) < 2 ** 30, "a track is out of range");
      const size = 16 * Math.min(Math.abs(miss), 2 ** 20);
      along += (size - along) >> 2;
      across[t] += (size - across[t]) >> 2;
    }
  }
  coder.finish();
  return values;
}
