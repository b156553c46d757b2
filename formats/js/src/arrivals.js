// The blocks that have come so far, and those who wait for more.

export class Arrivals {
  /** @type {import("./streams.js").Block[]} */
  blocks = [];
  finished = false;
  /** @type {unknown} */
  error;
  /** @type {(() => void)[]} */
  #waiting = [];

  /** @param {import("./streams.js").Block} block */
  add(block) {
    this.blocks.push(block);
    this.#wake();
  }

  finish() {
    this.finished = true;
    this.#wake();
  }

  /** @param {unknown} error */
  fail(error) {
    this.error ??= error;
    this.#wake();
  }

  /** @param {number} block Infinity waits for the end of the file */
  async wait(block) {
    while (block >= this.blocks.length && !this.finished) {
      if (this.error) throw this.error;
      await new Promise((wake) => this.#waiting.push(() => wake(0)));
    }
  }

  #wake() {
    for (const wake of this.#waiting.splice(0)) wake();
  }
}
