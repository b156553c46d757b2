// node time_decoder.mjs head.fpk: times a first opening, and then every frame.

import { readFileSync } from "node:fs";
import { decode } from "../formats/js/src/index.js";

function timed(action) {
  const [cpu, start] = [process.cpuUsage(), performance.now()];
  action();
  const { user, system } = process.cpuUsage(cpu);
  return { wallMs: performance.now() - start, cpuMs: (user + system) / 1000 };
}

let head;
const opening = timed(() => (head = decode(readFileSync(process.argv[2]))).vertices(0));
const frames = timed(() => head.times.forEach((_, frame) => head.vertices(frame)));
console.log(JSON.stringify({ opening, frameMs: frames.cpuMs / head.frameCount }));
