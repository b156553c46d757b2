// WebGL2 objects that are freed together.

import { FacepackError } from "facepack-decoder";

/** Of the textures that hold a texel for each vertex. Every WebGL2 device allows it. */
export const WIDTH = 2048;

const PREAMBLE = `#version 300 es
precision highp float;
precision highp int;
precision highp sampler2D;
precision highp usampler2D;
precision highp sampler2DArray;
ivec2 texel(uint index) { return ivec2(index % ${WIDTH}u, index / ${WIDTH}u); }
`;

export class Resources {
  /** @type {(() => void)[]} */
  #frees = [];

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.gl = gl;
  }

  /** @template T @param {T} object @param {(object: T) => void} free a method of the context */
  own(object, free) {
    this.#frees.push(() => free.call(this.gl, object));
    return object;
  }

  /** @param {string} vertex @param {string} fragment @param {string[]} captured outputs that go to buffers */
  program(vertex, fragment, captured = []) {
    const { gl } = this;
    const program = this.own(gl.createProgram(), gl.deleteProgram);
    const logs = [vertex, fragment].map((source, stage) => {
      const shader = /** @type {WebGLShader} */ (
        gl.createShader(stage ? gl.FRAGMENT_SHADER : gl.VERTEX_SHADER)
      );
      gl.shaderSource(this.own(shader, gl.deleteShader), PREAMBLE + source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
      return gl.getShaderInfoLog(shader);
    });
    gl.transformFeedbackVaryings(program, captured, gl.SEPARATE_ATTRIBS);
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS) && !gl.isContextLost()) {
      throw new FacepackError(
        `A shader does not compile here: ${logs.join("")}${gl.getProgramInfoLog(program)}`,
      );
    }
    const at = (/** @type {string} */ name) => gl.getUniformLocation(program, name);
    return { use: () => gl.useProgram(program), at };
  }

  /** It is left bound. @param {ArrayBufferView} data @param {number} target @param {number} usage */
  buffer(data, target = this.gl.ARRAY_BUFFER, usage = this.gl.STATIC_DRAW) {
    const buffer = this.own(this.gl.createBuffer(), this.gl.deleteBuffer);
    this.gl.bindBuffer(target, buffer);
    this.gl.bufferData(target, data, usage);
    return buffer;
  }

  /** It is left bound. */
  vertexArray() {
    const array = this.own(this.gl.createVertexArray(), this.gl.deleteVertexArray);
    this.gl.bindVertexArray(array);
    return array;
  }

  /** Unfiltered, and left bound. @param {number} target */
  texture(target = this.gl.TEXTURE_2D) {
    const { gl } = this;
    const texture = this.own(gl.createTexture(), gl.deleteTexture);
    gl.bindTexture(target, texture);
    for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER])
      gl.texParameteri(target, filter, gl.NEAREST);
    return texture;
  }

  free() {
    for (const free of this.#frees.splice(0)) free();
  }
}
