// Orders vertices from coarse to fine, and turns details into values. Sections 5.1 and 5.2.

import { adjacencyOfEdges, endOfFirst16 } from "./adjacency.js";
import { squaredDistance, STENCIL, weigh } from "./kriging.js";

/** @typedef {import("./adjacency.js").Adjacency} Adjacency */

const MOST_LEVELS = 96;

export class Hierarchy {
  /** @param {Adjacency} adjacency @param {Int32Array} points */
  constructor(adjacency, points) {
    const count = (this.count = points.length / 3);
    /** Rows are padded with `count`: a spare vertex, so that no loop needs a stencil's size. */
    this.stencils = new Int32Array(STENCIL * count).fill(count);
    this.predictions = new Float64Array(STENCIL * count);
    this.updates = new Float64Array(STENCIL * count);
    this.mass = new Float64Array(count + 1).fill(1);
    /** The coding order. */
    this.order = new Int32Array(count);
    /** Views of `order`, coarse to fine. @type {Int32Array[]} */
    this.levels = [];

    const removed = new Uint8Array(count);
    const nearest = new Int32Array(count);
    const seenBy = new Int32Array(count).fill(-1);
    for (let end = count; this.levels.length < MOST_LEVELS && adjacency.list.length; ) {
      const chosen = removeCrowded(crowdedFirst(adjacency, points, nearest), adjacency, removed);
      const level = this.order.subarray(end - chosen.length, end);
      level.set(chosen);
      end -= level.length;
      for (let at = 0; at < level.length; at++) {
        const size = findStencil(level[at], adjacency, points, removed, seenBy, this.stencils);
        weigh(level[at], size, points, this.stencils, this.predictions, this.mass);
      }
      this.#findUpdates(level);
      this.levels.unshift(level);
      adjacency = adjacencyOfEdges(collapse(adjacency, removed, nearest), count);
    }
    for (let v = 0, at = 0; v < count; v++) if (!removed[v]) this.order[at++] = v;
  }

  /** @param {Int32Array} level */
  #findUpdates(level) {
    const { stencils, predictions, updates, mass } = this;
    for (let row = 0; row < level.length; row++) {
      const v = level[row];
      for (let at = STENCIL * v; at < STENCIL * (v + 1); at++) {
        updates[at] = (predictions[at] * mass[v]) / mass[stencils[at]];
      }
    }
  }

  /** @param {Float64Array} values three for each vertex and the spare one: scaled details in, the field out */
  synthesise(values) {
    for (const level of this.levels) {
      update(level, this.stencils, this.updates, values);
      predict(level, this.stencils, this.predictions, values);
    }
  }
}

/** @param {Int32Array} level @param {Int32Array} stencils @param {Float64Array} weights @param {Float64Array} values */
function update(level, stencils, weights, values) {
  for (let row = 0; row < level.length; row++) {
    const v = level[row];
    const x = values[3 * v];
    const y = values[3 * v + 1];
    const z = values[3 * v + 2];
    if (x === 0 && y === 0 && z === 0) continue;
    for (let at = STENCIL * v; at < STENCIL * (v + 1); at++) {
      const s = 3 * stencils[at];
      values[s] -= weights[at] * x;
      values[s + 1] -= weights[at] * y;
      values[s + 2] -= weights[at] * z;
    }
  }
}

/** @param {Int32Array} level @param {Int32Array} stencils @param {Float64Array} weights @param {Float64Array} values */
function predict(level, stencils, weights, values) {
  for (let row = 0; row < level.length; row++) {
    const v = level[row];
    let x = 0;
    let y = 0;
    let z = 0;
    for (let at = STENCIL * v; at < STENCIL * (v + 1); at++) {
      const s = 3 * stencils[at];
      x += weights[at] * values[s];
      y += weights[at] * values[s + 1];
      z += weights[at] * values[s + 2];
    }
    values[3 * v] += x;
    values[3 * v + 1] += y;
    values[3 * v + 2] += z;
  }
}

/** The two thirds that are closest to a neighbour. Fills `nearest`. @param {Adjacency} adjacency @param {Int32Array} points @param {Int32Array} nearest */
function crowdedFirst({ starts, list }, points, nearest) {
  const linked = new Int32Array(nearest.length);
  const distances = new Float64Array(nearest.length);
  let size = 0;
  for (let v = 0; v < nearest.length; v++) {
    if (starts[v] === starts[v + 1]) continue;
    let least = Infinity;
    for (let at = starts[v]; at < starts[v + 1]; at++) {
      const distance = squaredDistance(points, v, list[at]);
      if (distance < least) {
        least = distance;
        nearest[v] = list[at];
      }
    }
    distances[v] = least;
    linked[size++] = v;
  }
  return sortedBy(distances, linked.subarray(0, size)).subarray(0, Math.floor((2 * size) / 3));
}

/** A stable radix sort: `sort` with a comparator takes several times as long. @param {Float64Array} keys whole numbers @param {Int32Array} items */
function sortedBy(keys, items) {
  let spare = /** @type {Int32Array} */ (new Int32Array(items.length));
  let largest = 0;
  for (let at = 0; at < items.length; at++) largest = Math.max(largest, keys[items[at]]);
  for (let unit = 1; unit <= largest; unit *= 2048) {
    sortByDigit(keys, items, spare, 1 / unit);
    [items, spare] = [spare, items];
  }
  return items;
}

/** @param {Float64Array} keys @param {Int32Array} items @param {Int32Array} sorted @param {number} scale */
function sortByDigit(keys, items, sorted, scale) {
  const places = new Int32Array(2049);
  for (let at = 0; at < items.length; at++) places[((keys[items[at]] * scale) & 2047) + 1]++;
  for (let digit = 0; digit < 2048; digit++) places[digit + 1] += places[digit];
  for (let at = 0; at < items.length; at++) sorted[places[(keys[items[at]] * scale) & 2047]++] = items[at];
}

/** @param {Int32Array} candidates @param {Adjacency} adjacency @param {Uint8Array} removed */
function removeCrowded(candidates, { starts, list }, removed) {
  let size = 0;
  for (let row = 0; row < candidates.length; row++) {
    const v = candidates[row];
    let at = starts[v];
    while (at < starts[v + 1] && !removed[list[at]]) at++;
    if (at === starts[v + 1]) removed[(candidates[size++] = v)] = 1;
  }
  return candidates.subarray(0, size).sort();
}

const stencilDistances = new Float64Array(STENCIL);

/**
 * @param {number} v @param {Adjacency} adjacency @param {Int32Array} points @param {Uint8Array} removed
 * @param {Int32Array} seenBy @param {Int32Array} stencils
 */
function findStencil(v, { starts, list }, points, removed, seenBy, stencils) {
  const row = STENCIL * v;
  let size = 0;
  for (let at = starts[v], stop = endOfFirst16(starts, v); at < stop; at++) {
    const near = list[at];
    for (let far = starts[near] - 1, end = endOfFirst16(starts, near); far < end; far++) {
      const u = far < starts[near] ? near : list[far];
      if (removed[u] || seenBy[u] === v) continue;
      seenBy[u] = v;
      const distance = squaredDistance(points, v, u);
      let place = size;
      for (; place > 0; place--) {
        const other = stencilDistances[place - 1];
        if (distance > other || (distance === other && u > stencils[row + place - 1])) break;
        if (place === STENCIL) continue;
        stencilDistances[place] = other;
        stencils[row + place] = stencils[row + place - 1];
      }
      if (place === STENCIL) continue;
      stencilDistances[place] = distance;
      stencils[row + place] = u;
      if (size < STENCIL) size++;
    }
  }
  return size;
}

/** The edges, with each removed vertex merged into its nearest. @param {Adjacency} adjacency @param {Uint8Array} removed @param {Int32Array} nearest */
function collapse({ starts, list }, removed, nearest) {
  const edges = new Int32Array(list.length);
  for (let v = 0, size = 0; v < removed.length; v++) {
    for (let at = starts[v]; at < starts[v + 1]; at++) {
      const u = list[at];
      if (u < v) continue;
      edges[size++] = removed[v] ? nearest[v] : v;
      edges[size++] = removed[u] ? nearest[u] : u;
    }
  }
  return edges;
}
