// The face graph and the regions. Sections 10.1 and 10.3.

import { check } from "./errors.js";
import { ease } from "./numbers.js";
import { decodeTracks } from "./tracks.js";

/**
 * @typedef {{source: number, target: number, fade: number, settle: number, cost: number, rough: boolean}} Jump
 * @typedef {object} Graph
 * @property {Jump[]} jumps by rising `source`; `cost` is in metres
 * @property {Int32Array} first for each frame, where the run that plays without a cut begins
 * @property {Int32Array} last and where it ends
 */

/**
 * @param {Uint8Array} bytes
 * @param {number} count
 * @param {import("./metadata.js").Clip[]} clips
 * @param {number} frames
 * @returns {Graph}
 */
export function decodeGraph(bytes, count, clips, frames) {
  const values = decodeTracks(bytes, count, new Int8Array(12).fill(16, 0, 1));
  check(
    values.every((value) => value >= 0),
    "its face graph has a jump that is out of range",
  );
  /** @type {Jump[]} */
  const jumps = [];
  for (let at = 0; at < values.length; at += 6) {
    const [source, target, fade, longer, cost, rough] = values.subarray(at, at + 6);
    const inOrder = source >= (jumps.at(-1)?.source ?? 0) && Math.max(source, target) < frames;
    check(
      inOrder && fade && fade + longer <= 2 ** 12 && rough < 2,
      "its face graph has a jump that is out of range",
    );
    jumps.push({ source, target, fade, settle: fade + longer, cost: cost * 1e-5, rough: rough > 0 });
  }
  const cuts = Int32Array.from(
    new Set([0, frames, ...clips.flatMap((c) => [c.start, c.start + c.frames])]),
  ).sort();
  const sources = new Set(jumps.map((jump) => jump.source));
  const [first, last] = [new Int32Array(frames), new Int32Array(frames)];
  for (let at = 1; at < cuts.length; at++) {
    check(sources.has(cuts[at] - 1), "its face graph has a dead end");
    first.fill(cuts[at - 1], cuts[at - 1], cuts[at]);
    last.fill(cuts[at] - 1, cuts[at - 1], cuts[at]);
  }
  return { jumps, first, last };
}

/** @param {number[]} sides @param {number[][]} borders @param {Float64Array} rest */
export function regionWeights(sides, borders, rest) {
  const weights = new Float32Array(rest.length / 3).fill(1);
  for (const side of sides) {
    const [a, b, c, d] = borders[Math.abs(side) - 1];
    for (let v = 0; v < weights.length; v++) {
      const value = ease(a * rest[3 * v] + b * rest[3 * v + 1] + c * rest[3 * v + 2] + d);
      weights[v] *= side > 0 ? value : 1 - value;
    }
  }
  return weights;
}
