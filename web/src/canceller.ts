// The canceller over an instance: checks the arrays, and copies them in and out.

import {
  checkObject,
  checkSameTime,
  checkSwitch,
  countFrames,
  countPlanarFrames,
  show,
} from "./checks.js";
import { Instance } from "./instance.js";
import type { Canceller, Settings, Stats, Status, Suppression } from "./types.js";

/** The hops that cross into the module at a time. Longer blocks are cut up. */
const CHUNK_HOPS = 16;
/** A recording, its result and their working copies must fit the module's 4 GB. */
const MAX_RECORDING_SAMPLES = 2 ** 28;

/** Copies by strides, in a loop because `subarray` would make garbage. */
function copy(
  count: number,
  from: Float32Array,
  fromStart: number,
  fromStride: number,
  to: Float32Array,
  toStart: number,
  toStride: number,
): void {
  for (let i = 0; i < count; i++) to[toStart + i * toStride] = from[fromStart + i * fromStride];
}

const orNull = (figure: number) => (Number.isNaN(figure) ? null : figure);

export class WasmCanceller implements Canceller {
  readonly latencySamples: number;
  readonly hopSamples: number;
  readonly micChannels: number;
  readonly farChannels: number;
  readonly #wasm: Instance;
  readonly #wholeHops: boolean;
  readonly #chunkFrames: number;

  constructor(instance: WebAssembly.Instance, settings: Settings) {
    checkObject("settings", settings);
    const wasm = (this.#wasm = new Instance(instance));
    wasm.text = Object.entries(settings)
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `${name}=${show(value)}`)
      .join("\n");
    wasm.check(wasm.exports.create());
    this.latencySamples = wasm.exports.latency_samples();
    this.hopSamples = wasm.exports.hop_samples();
    this.micChannels = wasm.exports.mic_channels();
    this.farChannels = wasm.exports.far_channels();
    this.#wholeHops = settings.wholeHops ?? false;
    this.#chunkFrames = CHUNK_HOPS * this.hopSamples;
    this.#allocateChunk();
  }

  process(mic: Float32Array, far: Float32Array, out: Float32Array): void {
    const { micChannels, farChannels } = this;
    const total = countFrames("mic", mic, micChannels);
    this.#checkBlock(
      total,
      countFrames("far", far, farChannels),
      countFrames("out", out, micChannels),
    );
    for (let start = 0; start < total; start += this.#chunkFrames) {
      const frames = Math.min(this.#chunkFrames, total - start);
      const micSamples = frames * micChannels;
      copy(micSamples, mic, start * micChannels, 1, this.#wasm.audio, 0, 1);
      copy(frames * farChannels, far, start * farChannels, 1, this.#wasm.audio, micSamples, 1);
      this.#processChunk(frames);
      copy(micSamples, this.#wasm.audio, 0, 1, out, start * micChannels, 1);
    }
  }

  processPlanar(
    mic: readonly Float32Array[],
    far: readonly Float32Array[],
    out: readonly Float32Array[],
  ): void {
    const { micChannels, farChannels } = this;
    const total = countPlanarFrames("mic", mic, micChannels);
    this.#checkBlock(
      total,
      countPlanarFrames("far", far, farChannels),
      countPlanarFrames("out", out, micChannels),
    );
    for (let start = 0; start < total; start += this.#chunkFrames) {
      const frames = Math.min(this.#chunkFrames, total - start);
      for (let c = 0; c < micChannels; c++) {
        copy(frames, mic[c], start, 1, this.#wasm.audio, c, micChannels);
      }
      for (let c = 0; c < farChannels; c++) {
        copy(frames, far[c], start, 1, this.#wasm.audio, frames * micChannels + c, farChannels);
      }
      this.#processChunk(frames);
      for (let c = 0; c < micChannels; c++) {
        copy(frames, this.#wasm.audio, c, micChannels, out[c], start, 1);
      }
    }
  }

  processRecording(mic: Float32Array, far: Float32Array): Float32Array<ArrayBuffer> {
    const frames = Math.min(
      countFrames("mic", mic, this.micChannels),
      countFrames("far", far, this.farChannels),
    );
    const heard = far.subarray(0, frames * this.farChannels);
    const samples = mic.length + heard.length;
    if (samples > MAX_RECORDING_SAMPLES) {
      throw new RangeError(
        `mic and far have ${samples} samples, and the limit is ${MAX_RECORDING_SAMPLES}: use process`,
      );
    }
    const wasm = this.#wasm;
    wasm.allocateAudio(samples);
    try {
      wasm.audio.set(mic);
      wasm.audio.set(heard, mic.length);
      wasm.check(wasm.exports.process_recording(mic.length, heard.length));
      return wasm.audio.slice(0, mic.length);
    } finally {
      this.#allocateChunk();
    }
  }

  stats(): Stats {
    const { exports } = this.#wasm;
    exports.status();
    return {
      status: this.#wasm.text as Status,
      erlDb: orNull(exports.erl_db()),
      erleDb: exports.erle_db(),
      delayMs: orNull(exports.delay_ms()),
      driftPpm: exports.drift_ppm(),
      gainDb: exports.gain_db(),
      farEndActive: exports.far_end_active() === 1,
      nearEndActive: exports.near_end_active() === 1,
      nearEndProbability: exports.near_end_probability(),
    };
  }

  setSuppression(suppression: Suppression): void {
    this.#change("suppression", suppression);
  }

  setNoiseSuppression(noiseSuppression: Suppression): void {
    this.#change("noiseSuppression", noiseSuppression);
  }

  setGainControl(gainControl: boolean): void {
    this.#change("gainControl", gainControl);
  }

  setHighPass(highPass: boolean): void {
    this.#change("highPass", highPass);
  }

  setEchoCancellation(echoCancellation: boolean): void {
    this.#change("echoCancellation", echoCancellation);
  }

  setBypass(bypass: boolean): void {
    checkSwitch("bypass", bypass);
    this.#wasm.exports.set_bypass(bypass ? 1 : 0);
  }

  reset(): void {
    this.#wasm.exports.reset();
  }

  #change(name: keyof Settings, value: unknown): void {
    this.#wasm.text = `${name}=${show(value)}`;
    this.#wasm.check(this.#wasm.exports.change());
  }

  #allocateChunk(): void {
    this.#wasm.allocateAudio(this.#chunkFrames * (this.micChannels + this.farChannels));
  }

  /** The module sees one chunk at a time, so it would refuse a long block too late. */
  #checkBlock(frames: number, farFrames: number, outFrames: number): void {
    checkSameTime("far", farFrames, frames);
    checkSameTime("out", outFrames, frames);
    if (this.#wholeHops && frames % this.hopSamples !== 0) {
      throw new RangeError(
        `wholeHops promised hops of ${this.hopSamples} frames, but mic has ${frames} frames`,
      );
    }
  }

  #processChunk(frames: number): void {
    const wasm = this.#wasm;
    wasm.check(wasm.exports.process(frames * this.micChannels, frames * this.farChannels));
  }
}
