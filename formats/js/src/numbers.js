// The small functions of sections 1 and 10.

/** @param {number} x under 2^32 */
export const bitlen = (x) => 32 - Math.clz32(x);

/** @param {number} x @param {number} low @param {number} high */
export const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

/** @param {number} x */
export function ease(x) {
  x = clamp(x, 0, 1);
  return x * x * (3 - 2 * x);
}

/**
 * The index of the first item that is at least `value`.
 * @param {ArrayLike<number>} rising
 * @param {number} value
 */
export function firstFrom(rising, value) {
  let low = 0;
  for (let high = rising.length; low < high;) {
    const middle = (low + high) >> 1;
    if (rising[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
