// Plays the Opus stream a segment at a time. While it runs, what is heard is the clock.

const RATE = 48000;
const PACKET = 960;
const WARM_UP_PACKETS = 12; // a decoder that starts in mid-stream needs some to converge
const AHEAD_S = 1.5;

/**
 * One segment's samples, and the time of the first.
 * @param {import("facepack-decoder").Head} head
 * @param {number} index
 */
async function decodeSound(head, index) {
  const { channels, preSkip } = /** @type {{channels: number, preSkip: number}} */ (head.metadata.audio);
  const packets = head.soundPackets(index);
  if (!packets.length) return null;
  const warmUp = index ? head.soundPackets(index - 1).slice(-WARM_UP_PACKETS) : [];
  const parts = /** @type {AudioData[]} */ ([]);
  const decoder = new AudioDecoder({ output: (part) => parts.push(part), error() {} }); // `flush` rejects too
  decoder.configure({ codec: "opus", sampleRate: RATE, numberOfChannels: channels });
  for (const [at, data] of [...warmUp, ...packets].entries()) {
    decoder.decode(new EncodedAudioChunk({ type: "key", timestamp: (1e6 * at * PACKET) / RATE, data }));
  }
  await decoder.flush();
  decoder.close();
  const buffer = new AudioBuffer({
    length: packets.length * PACKET,
    numberOfChannels: channels,
    sampleRate: RATE,
  });
  let end = buffer.length; // counting from the end leaves out the warm-up, however much of it the decoder trims
  for (const part of parts.reverse()) {
    const samples = new Float32Array(part.numberOfFrames);
    for (let planeIndex = 0; end > 0 && planeIndex < channels; planeIndex++) {
      part.copyTo(samples, { planeIndex, format: "f32-planar" });
      buffer.copyToChannel(
        samples.subarray(Math.max(samples.length - end, 0)),
        planeIndex,
        Math.max(end - samples.length, 0),
      );
    }
    end -= samples.length;
    part.close();
  }
  return { buffer, time: (head.segments[index].firstPacket * PACKET - preSkip) / RATE };
}

export class Sound {
  context = new AudioContext({ sampleRate: RATE });
  output = new GainNode(this.context);
  #head;
  #onError;
  /**
   * `zero` is the context's time at which the first lap began.
   * @type {{zero: number, next: number, gate: GainNode} | null}
   */
  #run = null;

  /** @param {import("facepack-decoder").Head} head @param {(error: Error) => void} onError */
  constructor(head, onError) {
    this.#head = head;
    this.#onError = onError;
    this.output.connect(this.context.destination);
  }

  /**
   * Keeps the sound going, or starts it at `time`. Times run on across laps.
   * @param {number} time @param {number} laps how many may be played
   * @returns {number | null} the time that is being heard; null while the browser allows no sound
   */
  follow(time, laps) {
    const { context } = this;
    const { segments, duration, loadedFrames } = this.#head;
    if (context.state !== "running") {
      this.stop();
      return null;
    }
    if (!this.#run) {
      const gate = new GainNode(context);
      gate.connect(this.output);
      const segment = this.#head.segmentAt(this.#head.frameAt(time % duration));
      const next = Math.floor(time / duration) * segments.length + Math.max(segment - 1, 0);
      this.#run = { zero: Math.round((context.currentTime - time) * RATE) / RATE, next, gate };
    }
    for (const run = this.#run; ; run.next++) {
      const [lap, index] = [Math.floor(run.next / segments.length), run.next % segments.length];
      const { start, frames } = segments[index];
      const lapStart = run.zero + Math.round(lap * duration * RATE) / RATE;
      const untilS = (/** @type {number} */ frame) =>
        lapStart + (this.#head.times[frame] ?? duration) - context.currentTime;
      if (lap >= laps || start >= loadedFrames || untilS(start) > AHEAD_S) break;
      if (untilS(start + frames) > -AHEAD_S) this.#schedule(index, lapStart, run.gate).catch(this.#onError);
    }
    const { contextTime = 0, performanceTime } = context.getOutputTimestamp();
    const heard = performanceTime
      ? contextTime + (performance.now() - performanceTime) / 1000
      : context.currentTime;
    return Math.min(heard, context.currentTime) - this.#run.zero;
  }

  stop() {
    this.#run?.gate.disconnect();
    this.#run = null;
  }

  /** @param {number} index @param {number} lapStart @param {GainNode} gate */
  async #schedule(index, lapStart, gate) {
    const sound = await decodeSound(this.#head, index);
    if (!sound || gate !== this.#run?.gate) return;
    const start = Math.max(lapStart + Math.max(sound.time, 0), this.context.currentTime);
    const end = lapStart + Math.min(sound.time + sound.buffer.duration, this.#head.duration);
    if (start >= end) return;
    const source = new AudioBufferSourceNode(this.context, { buffer: sound.buffer });
    source.connect(gate);
    source.start(start, Math.max(start - lapStart - sound.time, 0), end - start);
  }
}
