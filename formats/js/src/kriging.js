// The weights that predict a vertex from its stencil. Section 5.1, steps 4 and 5.

export const STENCIL = 12;

const NUGGET = 0.001;
const ROW = STENCIL + 1;
const system = new Float64Array(STENCIL * ROW);
const toFirst = new Float64Array(ROW);
const members = new Int32Array(ROW);

/** @param {Int32Array} points @param {number} a @param {number} b */
export function squaredDistance(points, a, b) {
  const x = points[3 * a] - points[3 * b];
  const y = points[3 * a + 1] - points[3 * b + 1];
  const z = points[3 * a + 2] - points[3 * b + 2];
  return x * x + y * y + z * z;
}

/** The power 7/8, by roots, which are far quicker than `**`. @param {number} x */
const variogram = (x) => (x > 0 ? x / Math.sqrt(Math.sqrt(Math.sqrt(x))) : 0);

/**
 * Fills v's row of `weights`, and hands its mass to its stencil.
 * @param {number} v @param {number} size of its stencil @param {Int32Array} points
 * @param {Int32Array} stencils @param {Float64Array} weights @param {Float64Array} mass
 */
export function weigh(v, size, points, stencils, weights, mass) {
  const row = STENCIL * v;
  let total = 0;
  for (let i = 0; i < size; i++) total += squaredDistance(points, v, (members[i] = stencils[row + i]));
  members[size] = v; // so column `size` is the right-hand side
  fillSystem(size, points, 1 / (1 + total / size));
  eliminate(size);

  let first = 1;
  let energy = 0;
  for (let i = size - 1; i > 0; i--) {
    let rest = system[i * ROW + size];
    for (let j = i + 1; j < size; j++) rest -= system[i * ROW + j] * weights[row + j];
    const weight = (weights[row + i] = rest / system[i * ROW + i]);
    first -= weight;
    energy += weight * weight;
  }
  weights[row] = first;
  const share = mass[v] / (energy + first * first);
  for (let i = 0; i < size; i++) mass[members[i]] += share * weights[row + i] * weights[row + i];
}

/** @param {number} size @param {Int32Array} points @param {number} scale */
function fillSystem(size, points, scale) {
  for (let i = 1; i <= size; i++) toFirst[i] = variogram(scale * squaredDistance(points, members[0], members[i]));
  for (let i = 1; i < size; i++) {
    system[i * ROW + i] = 2 * (toFirst[i] + NUGGET);
    for (let j = i + 1; j <= size; j++) {
      const between = variogram(scale * squaredDistance(points, members[i], members[j]));
      system[i * ROW + j] = toFirst[i] + toFirst[j] - between + NUGGET;
    }
  }
}

/** The system is symmetric and positive definite, so its upper half will do, with no pivots. @param {number} size */
function eliminate(size) {
  for (let i = 1; i < size; i++) {
    const inverse = 1 / system[i * ROW + i];
    for (let below = i + 1; below < size; below++) {
      const factor = system[i * ROW + below] * inverse;
      for (let j = below; j <= size; j++) system[below * ROW + j] -= factor * system[i * ROW + j];
    }
  }
}
