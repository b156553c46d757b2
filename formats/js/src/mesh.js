// The static mesh in the given vertex order. Sections 4.1 to 4.5.

import { Adjacency } from "./adjacency.js";
import { check } from "./errors.js";
import { decodeFaces } from "./faces.js";
import { decodeOrder } from "./order.js";
import { decodeRest } from "./rest.js";
import { Cursor } from "./streams.js";
import { decodeTracks, fromTheLast } from "./tracks.js";

/** @param {import("./streams.js").Block} block @param {import("./metadata.js").Metadata} metadata */
export function decodeMesh(block, { vertices: count, parts, steps, origin }) {
  const { faces, valence, anchors } = decodeFaces(
    block.required("FACE"),
    count,
    parts.map((part) => part.faces),
  );
  const order = decodeOrder(block.required("ORDR"), new Adjacency(faces, count));
  const walked = decodeRest(block.required("REST"), valence, anchors);
  const given = new Int32Array(count);
  const points = new Int32Array(3 * count);
  const rest = new Float64Array(3 * count);
  for (let v = 0; v < count; v++) {
    given[order[v]] = v;
    for (let axis = 0; axis < 3; axis++) {
      points[3 * v + axis] = walked[3 * order[v] + axis];
      rest[3 * v + axis] = points[3 * v + axis] * steps.rest + origin[axis];
    }
  }
  for (let at = 0; at < faces.length; at++) faces[at] = given[faces[at]];
  return { faces, points, rest, originals: decodeTwins(block.optional("TWIN"), count) };
}

/** @param {Uint8Array | undefined} bytes @param {number} count */
function decodeTwins(bytes, count) {
  const originals = new Uint32Array(count).map((_, v) => v);
  if (!bytes) return originals;
  const cursor = new Cursor(bytes);
  const twins = cursor.varint();
  check(twins > 0 && twins < count, "it claims an impossible number of twins");
  const pairs = decodeTracks(cursor.rest, twins, fromTheLast(2));
  for (let at = 0, before = 0; at < pairs.length; at += 2) {
    const copy = pairs[at];
    const original = pairs[at + 1];
    check(before < copy && copy < count && original < copy, "its twins are out of order");
    check(originals[original] === original, "its twins are out of order");
    originals[(before = copy)] = original;
  }
  return originals;
}
