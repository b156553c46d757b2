// An endless walk through the face graph, a frame at a time. Section 10.2.

import { FacepackError, indexOfName } from "./errors.js";
import { ease } from "./numbers.js";
import { poseOfMotion } from "./pose.js";
import { Router } from "./router.js";

/**
 * One picture of a walk: `share` of `frame`, and the rest of `leaving`.
 * @typedef {object} Step
 * @property {number} frame
 * @property {number} leaving
 * @property {number} share
 * @property {Float64Array} pose
 * @property {number} seconds how long it shows
 * @property {number | null} sinceJump how many steps ago the jump that is under way began
 */

/** The head must have loaded whole. The same seed gives the same walk. */
export class Walk {
  /** The clip that the walk is on its way to. @type {string | null} */
  goal = null;
  #head;
  #graph;
  #router;
  #frame; // the next to show, once the steps in hand are used up
  #runStart;
  #planned;
  /** @type {Step[]} */
  #inHand = [];

  /** @param {import("./head.js").Head} head @param {{seed?: number, start?: number}} [options] */
  constructor(head, { seed = Math.random() * 2 ** 32, start = 0 } = {}) {
    const { graph } = head;
    if (!graph)
      throw new FacepackError(`${head.name} has no face graph to walk.\nBuild it again without --no-graph.`);
    head.segmentAt(start);
    this.#head = head;
    this.#graph = graph;
    this.#router = new Router(graph, [...head.times, head.duration], seed);
    this.#frame = this.#runStart = start;
    this.#planned = [this.#router.wander(start)];
  }

  /** The frame that the next jump fades into, for a second decoder to run up to. */
  get entry() {
    return this.#graph.jumps[this.#planned[0]].target;
  }

  /**
   * Go to the start of a clip by a quick and smooth way, play it through, and then wander on.
   * @param {string} clip
   */
  reach(clip) {
    const { clips, name } = this.#head;
    const { start } =
      clips[
        indexOfName(
          clip,
          clips.map((each) => each.name),
          "clip",
          name,
        )
      ];
    const jumps = this.#router.route(this.#frame, start);
    if (!jumps)
      throw new FacepackError(`The face graph of ${name} has no way to "${clip}".\nBuild it again.`);
    this.#planned = jumps;
    this.goal = clip;
  }

  /** @returns {Step} */
  step() {
    if (!this.#inHand.length && this.#frame === this.#graph.jumps[this.#planned[0]].source) this.#jump();
    const inHand = this.#inHand.shift();
    if (inHand) return inHand;
    const frame = this.#frame++;
    const pose = this.#head.pose(frame);
    return { frame, leaving: frame, share: 1, pose, seconds: this.#seconds(frame), sinceJump: null };
  }

  /** What one of the graph's jumps shows. @param {number} jump @returns {Step[]} */
  stepsOf(jump) {
    const head = this.#head;
    const { jumps, first, last } = this.#graph;
    const { source, target, fade, settle } = jumps[jump];
    /** @param {Float64Array} a @param {Float64Array} b */
    const minus = (a, b) => a.map((value, at) => value - b[at]);
    /** @param {number} frame */
    function speed(frame) {
      const before = Math.max(frame - 1, first[frame]);
      return minus(head.motion(Math.min(before + 1, last[frame])), head.motion(before));
    }
    const gap = minus(head.motion(source), head.motion(target));
    const drift = minus(speed(source), speed(target));
    return Array.from({ length: settle }, (_, k) => {
      const frame = Math.min(target + k, last[target]);
      const share = ease((k + 1) / (fade + 1));
      const leaving = share < 1 ? Math.min(source + k, last[source]) : frame;
      const u = k / settle;
      const motion = head
        .motion(frame)
        .map((x, at) => x + (1 - u) ** 2 * ((1 + 2 * u) * gap[at] + k * drift[at]));
      const pose = poseOfMotion(motion, head.metadata);
      return { frame, leaving, share, pose, seconds: this.#seconds(frame), sinceJump: k };
    });
  }

  #jump() {
    const [jump] = this.#planned.splice(0, 1);
    this.#inHand = this.stepsOf(jump);
    this.#router.record(this.#runStart, jump);
    this.#frame = this.#runStart = this.#router.landing[jump];
    if (this.#planned.length) return;
    this.#planned.push(this.#router.wander(this.#frame, this.goal !== null));
    this.goal = null;
  }

  /** @param {number} frame */
  #seconds(frame) {
    const { times, duration } = this.#head;
    return (times[frame + 1] ?? duration) - times[frame];
  }
}
