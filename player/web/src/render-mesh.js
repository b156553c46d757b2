// The mesh as a GPU needs it: a vertex for each UV, and for normals the triangles round each vertex.

import { WIDTH } from "./gl.js";

export const SHOWN = { replay: 1, rig: 2, both: 3 };

/** @param {import("facepack-decoder").Head} head */
export function renderMesh({ faces, uvFaces, uvs, originals, vertexCount, parts }) {
  const welded = faces.map((v) => originals[v]); // so both sides of a seam get one position and one normal
  const starts = new Uint32Array(vertexCount + 1);
  for (const v of welded) starts[v + 1]++;
  for (let v = 0; v < vertexCount; v++) starts[v + 1] += starts[v];

  const indices = uvFaces ?? faces;
  const count = uvs ? uvs.length / 2 : vertexCount;
  /** For each render vertex: its vertex, and where its rows of `fans` start and end. */
  const sources = new Uint32Array(3 * count);
  /** For each corner: the triangle's other two, and when it is shown. */
  const fans = new Uint32Array(3 * WIDTH * Math.ceil(faces.length / WIDTH));
  const ends = starts.slice();
  for (const part of parts) {
    for (let at = 3 * part.firstFace; at < 3 * (part.firstFace + part.faces); at++) {
      const v = welded[at];
      const first = at - (at % 3);
      fans.set(
        [welded[first + ((at + 1) % 3)], welded[first + ((at + 2) % 3)], SHOWN[part.shown]],
        3 * ends[v]++,
      );
      sources.set([v, starts[v], starts[v + 1]], 3 * indices[at]);
    }
  }
  return { count, indices, uvs: uvs ?? new Float32Array(2 * count), sources, fans };
}
