// Each vertex's neighbours, once each and ascending. Section 4.

/** The neighbours of v are `list[starts[v]]` up to `list[ends[v]]`. */
export class Adjacency {
  #unsorted;

  /** @param {Uint32Array} faces @param {number} count of vertices */
  constructor(faces, count) {
    this.starts = new Int32Array(count);
    this.ends = new Int32Array(count);
    this.list = new Int32Array(2 * faces.length);
    /** The vertices that have a neighbour, ascending. */
    this.linked = new Int32Array(count).map((_, v) => v);
    this.#unsorted = { starts: new Int32Array(count), ends: new Int32Array(count), list: this.list.slice() };
    countCorners(faces, this.#unsorted.ends);
    this.#makeRoom();
    gatherCorners(faces, this.#unsorted);
    this.#sort();
  }

  /** Where `first16(v)` ends in the list. @param {number} v */
  endOfFirst16(v) {
    return Math.min(this.ends[v], this.starts[v] + 16);
  }

  /**
   * Replace each vertex by another or by itself, in every edge. It takes no time for those that are not
   * linked.
   * @param {Int32Array} into
   */
  merge(into) {
    const { starts, ends, list, linked } = this;
    const unsorted = this.#unsorted;
    for (let row = 0; row < linked.length; row++) unsorted.ends[linked[row]] = 0;
    for (let row = 0; row < linked.length; row++) {
      const v = linked[row];
      unsorted.ends[into[v]] += ends[v] - starts[v];
    }
    this.#makeRoom();
    for (let row = 0; row < linked.length; row++) {
      const v = linked[row];
      for (let at = starts[v]; at < ends[v]; at++) unsorted.list[unsorted.ends[into[v]]++] = into[list[at]];
    }
    this.#sort();
  }

  /** Turns the sizes in the unsorted `ends` into empty lists with that much room. */
  #makeRoom() {
    const { starts, ends } = this.#unsorted;
    for (let row = 0, start = 0; row < this.linked.length; row++) {
      const v = this.linked[row];
      const size = ends[v];
      starts[v] = ends[v] = start;
      start += size;
    }
  }

  /**
   * Edges run both ways, so handing each vertex in turn to its neighbours sorts every list. Loops and repeats
   * are dropped.
   */
  #sort() {
    const { starts, ends, list, linked } = this;
    const unsorted = this.#unsorted;
    let size = 0;
    for (let row = 0; row < linked.length; row++)
      starts[linked[row]] = ends[linked[row]] = unsorted.starts[linked[row]];
    for (let row = 0; row < linked.length; row++) {
      const v = linked[row];
      let isLinked = false;
      for (let at = unsorted.starts[v], stop = unsorted.ends[v]; at < stop; at++) {
        const u = unsorted.list[at];
        if (u === v) continue;
        isLinked = true;
        if (ends[u] === starts[u] || list[ends[u] - 1] !== v) list[ends[u]++] = v;
      }
      if (isLinked) linked[size++] = v;
    }
    this.linked = linked.subarray(0, size);
  }
}

/** @param {Uint32Array} faces @param {Int32Array} sizes */
function countCorners(faces, sizes) {
  for (let at = 0; at < faces.length; at++) sizes[faces[at]] += 2;
}

/** @param {Uint32Array} faces @param {{ends: Int32Array, list: Int32Array}} lists */
function gatherCorners(faces, { ends, list }) {
  for (let at = 0; at < faces.length; at++) {
    const v = faces[at];
    const u = faces[at % 3 === 2 ? at - 2 : at + 1];
    list[ends[v]++] = u;
    list[ends[u]++] = v;
  }
}
