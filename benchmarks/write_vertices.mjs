// node write_vertices.mjs head.fpk out.bin: every frame's vertices as float32, then the rig's with all weights at 0.5.

import { appendFileSync, readFileSync } from "node:fs";
import { decode } from "../formats/js/src/index.js";

const [file, out] = process.argv.slice(2);
const head = decode(readFileSync(file), file);
head.times.forEach((_, frame) => appendFileSync(out, head.vertices(frame)));
if (head.hasRig) appendFileSync(out, head.rigVertices(head.blendShapes.map(() => 0.5)));
