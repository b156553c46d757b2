// node ways.mjs head.fpk: the frames that lead from each frame to each clip, and then where the walk leaves for.

import { readFileSync } from "node:fs";
import { decode, Walk } from "../../formats/js/src/index.js";

const head = decode(readFileSync(process.argv[2]));
const ways = [...head.times.keys()].flatMap((start) =>
  head.clips.map((clip) => {
    const [walk, frames] = [new Walk(head, { start }), []];
    walk.reach(clip.name);
    while (walk.goal) frames.push(walk.step().frame);
    return [...frames, walk.entry];
  }),
);
console.log(JSON.stringify(ways));
