// Each vertex's neighbours, once each and ascending. Section 4.

/** The neighbours of v are `list[starts[v]]` up to `list[starts[v + 1]]`. @typedef {{starts: Int32Array, list: Int32Array}} Adjacency */

/** Where `first16(v)` ends in the list. @param {Int32Array} starts @param {number} v */
export const endOfFirst16 = (starts, v) => Math.min(starts[v + 1], starts[v] + 16);

/** @param {Uint32Array} faces @param {number} count of vertices */
export function adjacencyOfFaces(faces, count) {
  const edges = new Int32Array(2 * faces.length);
  for (let at = 0; at < faces.length; at++) {
    edges[2 * at] = faces[at];
    edges[2 * at + 1] = faces[at % 3 === 2 ? at - 2 : at + 1];
  }
  return adjacencyOfEdges(edges, count);
}

/** @param {Int32Array} edges pairs; loops and repeats are dropped @param {number} count @returns {Adjacency} */
export function adjacencyOfEdges(edges, count) {
  const starts = new Int32Array(count + 1);
  const list = new Int32Array(edges.length);
  for (let at = 0; at < edges.length; at++) starts[edges[at] + 1]++;
  for (let v = 0; v < count; v++) starts[v + 1] += starts[v];
  const unsorted = new Int32Array(edges.length);
  const ends = starts.slice();
  for (let at = 0; at < edges.length; at++) unsorted[ends[edges[at]]++] = edges[at ^ 1];
  ends.set(starts);
  transpose(unsorted, starts, ends, list);
  let size = 0;
  for (let v = 0; v < count; v++) {
    let at = starts[v];
    starts[v] = size;
    while (at < ends[v]) list[size++] = list[at++];
  }
  starts[count] = size;
  return { starts, list: list.subarray(0, size) };
}

/**
 * Edges run both ways, so handing each vertex in turn to its neighbours sorts every list in linear time.
 * @param {Int32Array} unsorted @param {Int32Array} starts @param {Int32Array} ends @param {Int32Array} list
 */
function transpose(unsorted, starts, ends, list) {
  for (let v = 0; v < starts.length - 1; v++) {
    for (let at = starts[v]; at < starts[v + 1]; at++) {
      const u = unsorted[at];
      if (u !== v && (ends[u] === starts[u] || list[ends[u] - 1] !== v)) list[ends[u]++] = v;
    }
  }
}
