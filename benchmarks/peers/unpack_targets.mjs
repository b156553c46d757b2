// Decodes gltfpack's output, and writes the mesh under each morph target in turn as float32 positions:
// node unpack_targets.mjs packed.glb frames.f32
import { readFileSync, writeFileSync } from "node:fs";
import { MeshoptDecoder } from "meshoptimizer";

const ARRAYS = { 5120: Int8Array, 5121: Uint8Array, 5122: Int16Array, 5123: Uint16Array, 5126: Float32Array };

const glb = readFileSync(process.argv[2]);
const jsonEnd = 20 + glb.readUInt32LE(12);
const gltf = JSON.parse(glb.subarray(20, jsonEnd));
const binary = glb.subarray(jsonEnd + 8);

await MeshoptDecoder.ready;
const views = gltf.bufferViews.map(({ extensions }) => {
  const { byteOffset = 0, byteLength, byteStride, count, mode, filter } =
    extensions.KHR_meshopt_compression ?? extensions.EXT_meshopt_compression;
  const bytes = new Uint8Array(count * byteStride);
  const source = binary.subarray(byteOffset, byteOffset + byteLength);
  MeshoptDecoder.decodeGltfBuffer(bytes, count, byteStride, source, mode, filter);
  return { buffer: bytes.buffer, byteStride };
});

function positions(accessor) {
  const { bufferView, byteOffset = 0, componentType, count } = gltf.accessors[accessor];
  const { buffer, byteStride } = views[bufferView];
  const stored = new ARRAYS[componentType](buffer, byteOffset);
  const stride = byteStride / stored.BYTES_PER_ELEMENT;
  return new Float64Array(3 * count).map((_, i) => stored[Math.floor(i / 3) * stride + (i % 3)]);
}

const { mesh, translation = [0, 0, 0], scale = [1, 1, 1] } = gltf.nodes.find((node) => "mesh" in node);
const [{ attributes, targets }] = gltf.meshes[mesh].primitives;
const base = positions(attributes.POSITION);
const frames = new Float32Array(targets.length * base.length);
targets.forEach((target, frame) => {
  const moved = positions(target.POSITION).map((offset, i) => (base[i] + offset) * scale[i % 3] + translation[i % 3]);
  frames.set(moved, frame * base.length);
});
writeFileSync(process.argv[3], frames);
