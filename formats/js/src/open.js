// Opens a head while it downloads.

import { FacepackError } from "./errors.js";
import { Reader } from "./reader.js";

/**
 * @typedef {string | URL | Response | Blob | ReadableStream<Uint8Array> | Uint8Array | ArrayBuffer} Source
 */

/**
 * Resolves as soon as frame 0 can be shown. The rest goes on loading: see `Head.loaded`.
 * @param {Source} source a string is a URL
 * @param {{name?: string, signal?: AbortSignal}} [options] `name` is what errors call the file
 * @returns {Promise<import("./head.js").Head>}
 */
export function open(source, { name = nameOf(source), signal } = {}) {
  const reader = new Reader(name);
  return new Promise((resolve, reject) => {
    async function download() {
      const pieces = (await streamOf(source, signal)).getReader();
      const cancel = () => void pieces.cancel().catch(() => {});
      signal?.addEventListener("abort", cancel);
      try {
        while (!signal?.aborted) {
          const { done, value } = await pieces.read();
          if (done) break;
          reader.push(value);
          if (reader.head?.loadedFrames) resolve(reader.head);
        }
        signal?.throwIfAborted();
        reader.end();
      } finally {
        signal?.removeEventListener("abort", cancel);
        cancel();
      }
    }
    download().catch((error) => {
      if (!(error instanceof FacepackError || signal?.aborted)) {
        const wayOut = "Check the address and the connection, and that the server allows this origin.";
        error = new FacepackError(`${name} did not load: ${error.message}.\n${wayOut}`, { cause: error });
      }
      reader.abort(error);
      reject(error);
    });
  });
}

/** @param {Source} source */
function nameOf(source) {
  if (typeof source === "string" || source instanceof URL) return String(source).slice(0, 200);
  const { url, name } = /** @type {{url?: string, name?: string}} */ (source);
  return url || name || "The file";
}

/** @param {Source} source @param {AbortSignal} [signal] @returns {Promise<ReadableStream<Uint8Array>>} */
async function streamOf(source, signal) {
  if (typeof source === "string" || source instanceof URL) source = await fetch(source, { signal });
  const response = source instanceof Response ? source : new Response(/** @type {BodyInit} */ (source));
  if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}`);
  return response.body;
}
