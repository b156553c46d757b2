// Prints what the Khronos validator finds in a GLB, as JSON: node validate.mjs FILE
import { readFileSync } from "node:fs";
import { validateBytes } from "gltf-validator";

const report = await validateBytes(new Uint8Array(readFileSync(process.argv[2])), { format: "glb" });
console.log(JSON.stringify(report.issues.messages));
