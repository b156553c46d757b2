// One slot's texture video through WebCodecs. A packet's timestamp is its frame's index, so no clock is involved.

const AHEAD = 6; // pictures kept ready
const COLOR = { matrix: "bt709", primaries: "bt709", transfer: "iec61966-2-1", fullRange: false };
const NAMES = { h264: "H.264", mpeg4: "MPEG-4 Part 2", vp9: "VP9", av1: "AV1" };

/**
 * @param {import("facepack-decoder").Head} head
 * @param {number} slot
 * @returns {Promise<VideoDecoderConfig | string>} or why not
 */
export async function configureVideo(head, slot) {
  if (typeof VideoDecoder === "undefined") {
    return isSecureContext ? "This browser has no WebCodecs" : "WebCodecs needs a page on HTTPS or localhost";
  }
  const { codec, width, height } = /** @type {{codec: keyof NAMES, width: number, height: number}} */ (
    head.slots[slot]
  );
  const lacking = `This browser cannot decode ${NAMES[codec]}`;
  if (codec === "mpeg4") return lacking;
  const names = { vp9: "vp09.00.51.08", av1: "av01.0.13M.08" };
  const config = /** @type {VideoDecoderConfig} */ ({
    codec: codec === "h264" ? h264Name(head.videoPackets(0, slot)[0].data) : names[codec],
    codedWidth: width,
    codedHeight: height,
    colorSpace: COLOR,
  });
  return (await VideoDecoder.isConfigSupported(config)).supported ? config : lacking;
}

/** The profile and the level are the first bytes of the sequence parameter set. @param {Uint8Array} packet */
function h264Name(packet) {
  const at = packet.findIndex(
    (byte, i) => (byte & 31) === 7 && packet[i - 1] === 1 && !packet[i - 2] && !packet[i - 3],
  );
  return `avc1.${Array.from(packet.subarray(at + 1, at + 4), (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/** Decodes forwards from the frame that was last asked for. */
export class VideoTrack {
  #head;
  #slot;
  #config;
  #onError;
  /** @type {VideoDecoder | null} */
  #decoder = null;
  /** Null while a picture is being copied. @type {Map<number, ImageBitmap | null>} */
  #pictures = new Map();
  /** @type {{frame: number, data: Uint8Array}[]} */
  #packets = [];
  #segment = -1;
  #wanted = Infinity;

  /**
   * @param {import("facepack-decoder").Head} head
   * @param {number} slot
   * @param {VideoDecoderConfig} config
   * @param {(error: Error) => void} onError
   */
  constructor(head, slot, config, onError) {
    this.#head = head;
    this.#slot = slot;
    this.#config = config;
    this.#onError = onError;
  }

  /**
   * Null until it is decoded. It stays valid until another is asked for.
   * @param {number} frame which has loaded
   */
  picture(frame) {
    const segment = this.#head.segmentAt(frame);
    if (frame < this.#wanted || segment > this.#segment + (this.#packets.length ? 0 : 1))
      this.#restart(segment);
    this.#wanted = frame;
    this.#dropBefore(frame);
    this.#feed();
    return this.#pictures.get(frame) ?? null;
  }

  close() {
    if (this.#decoder?.state === "configured") this.#decoder.close();
    this.#decoder = null;
    this.#dropBefore((this.#wanted = Infinity));
  }

  /** @param {number} segment */
  #restart(segment) {
    this.close();
    this.#segment = segment - 1;
    this.#packets = [];
    // Browsers take back a decoder that has been left idle. The next request makes another.
    const error = (/** @type {Error} */ cause) =>
      cause.name === "QuotaExceededError" ? this.close() : this.#onError(cause);
    this.#decoder = new VideoDecoder({ output: (picture) => this.#keep(picture), error });
    this.#decoder.ondequeue = () => this.#feed();
    this.#decoder.configure(this.#config);
  }

  /** A decoder may hold frames back, so it is fed until pictures come, and flushed at each segment's end. */
  #feed() {
    const [decoder, head] = [this.#decoder, this.#head];
    const hungry = () => this.#pictures.size < AHEAD || !this.#pictures.has(this.#wanted);
    try {
      while (decoder?.state === "configured" && decoder.decodeQueueSize < 3 && hungry()) {
        const isKey = !this.#packets.length;
        if (isKey && !(head.segments[this.#segment + 1]?.start < head.loadedFrames)) return;
        if (isKey) this.#packets = head.videoPackets(++this.#segment, this.#slot);
        const [{ frame, data }] = this.#packets.splice(0, 1);
        decoder.decode(new EncodedVideoChunk({ type: isKey ? "key" : "delta", timestamp: frame, data }));
        if (!this.#packets.length) this.#flush(decoder);
      }
    } catch (error) {
      this.#onError(/** @type {Error} */ (error));
    }
  }

  /** @param {VideoDecoder} decoder */
  #flush(decoder) {
    const { start, frames } = this.#head.segments[this.#segment];
    const checkWhole = () => {
      for (
        let frame = Math.max(start, this.#wanted);
        decoder === this.#decoder && frame < start + frames;
        frame++
      ) {
        if (!this.#pictures.has(frame)) return this.#onError(new Error(`it lacks frame ${frame}`));
      }
    };
    decoder.flush().then(checkWhole, () => {}); // it rejects on closing, and on errors that are reported anyway
  }

  /**
   * Hardware decoders have few buffers and stall if we hold them, so each picture is copied.
   * @param {VideoFrame} picture
   */
  async #keep(picture) {
    const [frame, decoder] = [picture.timestamp, this.#decoder];
    try {
      if (frame < this.#wanted) return;
      this.#pictures.set(frame, null);
      const copy = await createImageBitmap(picture);
      if (decoder === this.#decoder && this.#pictures.has(frame)) this.#pictures.set(frame, copy);
      else copy.close();
    } catch (error) {
      this.#onError(/** @type {Error} */ (error));
    } finally {
      picture.close();
    }
  }

  /** @param {number} first */
  #dropBefore(first) {
    for (const [frame, picture] of this.#pictures) {
      if (frame >= first) continue;
      picture?.close();
      this.#pictures.delete(frame);
    }
  }
}
