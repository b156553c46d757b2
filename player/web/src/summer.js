// Sums a basis or a rig on the GPU, into a texture with a texel for each vertex.
//
// Expanding a whole field would freeze the page, so that is spread over the first frames. Until it is done, and
// for a field too large for the GPU, the decoder does the sum.

import { Resources, WIDTH } from "./gl.js";

const MOST_COMPONENTS = 256; // the layers that every WebGL2 device allows
const KEPT_FIELDS = 3;
const EXPANDING_MS = 6; // in each update

const COVER =
  "void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }";

// Floats travel as their bits, since drawing to a float texture needs an extension.
const SUM = `
uniform sampler2D base;
uniform sampler2DArray field;
uniform vec4 weights[${MOST_COMPONENTS / 4}];
uniform int components;
out uvec4 bits;

void main() {
  ivec2 at = ivec2(gl_FragCoord.xy);
  vec3 sum = vec3(0);
  for (int k = 0; k < components; k++) {
    float weight = weights[k >> 2][k & 3];
    if (weight != 0.0) sum += weight * texelFetch(field, ivec3(at, k), 0).xyz;
  }
  bits = uvec4(floatBitsToUint(texelFetch(base, at, 0).xyz + sum), 0);
}`;

export class Summer {
  #resources;
  #head;
  #rows;
  #program;
  #base;
  #baseIsRest = false;
  #target;
  #padded;
  /**
   * @type {Map<import("facepack-decoder").Field, {resources: Resources, texture: WebGLTexture, filled: number}>}
   */
  #fields = new Map();

  /** @param {Resources} resources @param {import("facepack-decoder").Head} head */
  constructor(resources, head) {
    const { gl } = resources;
    this.#resources = resources;
    this.#head = head;
    this.#rows = Math.ceil(head.vertexCount / WIDTH);
    this.#padded = new Float32Array(3 * WIDTH * this.#rows);
    this.#program = resources.program(COVER, SUM);
    this.#base = resources.texture();
    gl.texStorage2D(gl.TEXTURE_2D, 1, gl.RGB32F, WIDTH, this.#rows);
    this.points = resources.texture();
    gl.texStorage2D(gl.TEXTURE_2D, 1, gl.RGBA32UI, WIDTH, this.#rows);
    this.#target = resources.own(gl.createFramebuffer(), gl.deleteFramebuffer);
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.#target);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, this.points, 0);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
  }

  /** @param {import("facepack-decoder").Shape[]} shapes */
  sum(shapes) {
    const { gl } = this.#resources;
    gl.activeTexture(gl.TEXTURE1);
    gl.bindTexture(gl.TEXTURE_2D_ARRAY, null);
    const field = shapes[0].field && this.#bind(shapes[0].field) ? shapes[0].field : null;
    const weights = new Float32Array(MOST_COMPONENTS);
    const others = shapes.map((shape) => {
      if (shape.field !== field) return shape;
      shape.weights.forEach((weight, k) => (weights[k] += weight));
      return { ...shape, field: null };
    });

    gl.activeTexture(gl.TEXTURE0);
    gl.bindTexture(gl.TEXTURE_2D, this.#base);
    const isRest = others.every((shape) => !shape.field && !shape.moves.length);
    if (!isRest || !this.#baseIsRest) {
      this.#padded.set(this.#head.combine(others));
      gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, 0, WIDTH, this.#rows, gl.RGB, gl.FLOAT, this.#padded);
    }
    this.#baseIsRest = isRest;

    const { use, at } = this.#program;
    use();
    gl.uniform1i(at("field"), 1);
    gl.uniform1i(at("components"), field?.components ?? 0);
    gl.uniform4fv(at("weights"), weights);
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.#target);
    gl.viewport(0, 0, WIDTH, this.#rows);
    gl.bindVertexArray(null);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
  }

  free() {
    for (const { resources } of this.#fields.values()) resources.free();
  }

  /**
   * Expands some more of a field, and says whether it is whole.
   * @param {import("facepack-decoder").Field} field
   */
  #bind(field) {
    if (field.components > MOST_COMPONENTS) return false;
    const { gl } = this.#resources;
    let held = this.#fields.get(field);
    if (!held) {
      const resources = new Resources(gl);
      held = { resources, texture: resources.texture(gl.TEXTURE_2D_ARRAY), filled: 0 };
      gl.texStorage3D(gl.TEXTURE_2D_ARRAY, 1, gl.RGB32F, WIDTH, this.#rows, field.components);
    }
    this.#fields.delete(field);
    this.#fields.set(field, held);
    for (const [oldest, { resources }] of this.#fields) {
      if (this.#fields.size <= KEPT_FIELDS) break;
      resources.free();
      this.#fields.delete(oldest);
    }
    gl.bindTexture(gl.TEXTURE_2D_ARRAY, held.texture);
    for (const stop = performance.now() + EXPANDING_MS; held.filled < field.components;) {
      this.#padded.set(field.component(held.filled));
      gl.texSubImage3D(
        gl.TEXTURE_2D_ARRAY,
        0,
        0,
        0,
        held.filled++,
        WIDTH,
        this.#rows,
        1,
        gl.RGB,
        gl.FLOAT,
        this.#padded,
      );
      if (performance.now() > stop) break;
    }
    return held.filled === field.components;
  }
}
