// A block is a checksummed run of tagged streams. Sections 2.1 and 2.2.

import { check, VersionError } from "./errors.js";

const KNOWN = "FACE ORDR REST TIME SEAM UVCO TWIN IMAG PRED BASE POSE COEF FIXS VIDE OPUS".split(" ");

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
  return value;
});

/** @param {Uint8Array} bytes @param {number} before the checksum of the bytes that lead up to these */
export function crc32(bytes, before = 0) {
  let crc = ~before;
  for (let at = 0; at < bytes.length; at++) crc = CRC_TABLE[(crc ^ bytes[at]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** @param {Uint8Array} bytes */
export const viewOf = (bytes) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export class Cursor {
  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    this.rest = bytes;
  }

  get done() {
    return !this.rest.length;
  }

  /** @param {number} count */
  take(count) {
    check(count <= this.rest.length, "a stream runs past the end of its block");
    const taken = this.rest.subarray(0, count);
    this.rest = this.rest.subarray(count);
    return taken;
  }

  tag() {
    return String.fromCharCode(...this.take(4));
  }

  uint32() {
    return viewOf(this.take(4)).getUint32(0, true);
  }

  varint() {
    for (let value = 0, shift = 0; ; shift += 7) {
      check(shift < 49, "a number is longer than 7 bytes");
      const byte = this.take(1)[0];
      value += (byte & 127) * 2 ** shift;
      if (byte < 128) return value;
    }
  }

  sized() {
    return this.take(this.varint());
  }
}

export class Block {
  /** @type {Map<string, Uint8Array>} */
  #streams = new Map();
  dataBytes = 0;

  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    for (const cursor = new Cursor(bytes); !cursor.done;) {
      const tag = cursor.tag();
      if (!KNOWN.includes(tag) && !/^[a-z]/.test(tag)) throw new VersionError(`it needs "${tag}" streams`);
      const key = tag + cursor.varint();
      check(!this.#streams.has(key), `a block has two ${tag} streams`);
      const data = cursor.sized();
      this.#streams.set(key, data);
      this.dataBytes += data.length;
    }
  }

  /** @param {string} tag */
  optional(tag, index = 0) {
    return this.#streams.get(tag + index);
  }

  /** @param {string} tag */
  required(tag, index = 0) {
    const data = this.optional(tag, index);
    check(data, `a block lacks its ${tag} stream`);
    return data;
  }
}
