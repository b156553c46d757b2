// What each slot shows. A video has two lanes: one plays while the other runs up to a loop's or a jump's entry.

import { FormatError } from "facepack-decoder";
import { configureVideo, VideoTrack } from "./video.js";

/** @typedef {ImageBitmap | ImageData | OffscreenCanvas} Picture */

const CLAY = [196, 184, 176];

export class Pictures {
  /** What the rig shows, and a replay without its codec. @type {Picture[]} */
  stills = [];
  /** @type {(VideoTrack[] | null)[]} */
  #lanes = [];
  /** @type {OffscreenCanvas[]} */
  #fades = [];

  /** @param {import("facepack-decoder").Head} head @param {(notice: string) => void} notify */
  static async of(head, notify) {
    const pictures = new Pictures();
    for (const [slot, info] of head.slots.entries()) {
      const still = await decodeStill(head, slot);
      const color = info.kind === "color" ? info.color : CLAY;
      pictures.stills[slot] = still ?? new ImageData(Uint8ClampedArray.of(...color, 255), 1, 1);
      if (info.kind !== "video") continue;
      const fallBack = (/** @type {string} */ reason, /** @type {string} */ wayOut) => {
        for (const track of pictures.#lanes[slot] ?? []) track.close();
        pictures.#lanes[slot] = null;
        notify(`${reason}, so the head shows ${still ? "its still texture" : "a plain colour"}. ${wayOut}`);
      };
      const config = await configureVideo(head, slot);
      const onError = (/** @type {Error} */ error) =>
        fallBack(
          `Texture "${info.name}" does not decode (${error.message})`,
          "Check the file with facepack verify.",
        );
      if (typeof config !== "string")
        pictures.#lanes[slot] = [0, 1].map(() => new VideoTrack(head, slot, config, onError));
      else if (config.includes("WebCodecs")) fallBack(config, "Use a current browser, and HTTPS.");
      else fallBack(config, `Build it again with --codec ${info.codec === "h264" ? "vp9" : "h264"}.`);
    }
    return pictures;
  }

  /** Whether any slot shows more than a plain colour. */
  get textured() {
    return this.#lanes.some(Boolean) || this.stills.some((still) => still instanceof ImageBitmap);
  }

  /**
   * Each slot's picture, or null until all are decoded.
   * @param {{frame: number, leaving: number, share: number}} step
   * @param {number} lane
   */
  of({ frame, leaving, share }, lane) {
    const entering = this.runUp(frame, lane);
    const left = share < 1 ? this.runUp(leaving, 1 - lane) : entering;
    if (!entering || !left) return null;
    return entering.map((picture, slot) =>
      picture === left[slot] ? picture : this.#fade(slot, left[slot], picture, share),
    );
  }

  /** @param {number} frame @param {number} lane */
  runUp(frame, lane) {
    const found = this.stills.map((still, slot) =>
      this.#lanes[slot] ? this.#lanes[slot][lane].picture(frame) : still,
    );
    return found.includes(null) ? null : /** @type {Picture[]} */ (found);
  }

  close() {
    for (const track of this.#lanes.flat()) track?.close();
    for (const still of this.stills) if (still instanceof ImageBitmap) still.close();
  }

  /** @param {number} slot @param {any} leaving @param {any} entering @param {number} share */
  #fade(slot, leaving, entering, share) {
    if (!leaving.width) return entering; // its video has just failed
    const canvas = (this.#fades[slot] ??= new OffscreenCanvas(entering.width, entering.height));
    const context = /** @type {OffscreenCanvasRenderingContext2D} */ (canvas.getContext("2d"));
    context.globalAlpha = 1;
    context.drawImage(leaving, 0, 0);
    context.globalAlpha = share;
    context.drawImage(entering, 0, 0);
    return canvas;
  }
}

/** @param {import("facepack-decoder").Head} head @param {number} slot */
async function decodeStill(head, slot) {
  const still = head.still(slot);
  if (!still) return null;
  const file = new Blob([still.data.slice()], { type: still.type });
  const picture = await createImageBitmap(file, { colorSpaceConversion: "none" }).catch(() => null);
  if (picture?.width === still.width && picture.height === still.height) return picture;
  throw new FormatError(`${head.name} has a texture that does not decode.\nCopy or build it again.`);
}
