// One instance of the WebAssembly module, whose other side is rust/lib.rs.

type Flag = 0 | 1;

interface Exports {
  memory: WebAssembly.Memory;
  text_length(): number;
  resize_text(length: number): number;
  allocate_audio(samples: number): number;
  create(): Flag;
  process(micSamples: number, farSamples: number): Flag;
  process_recording(micSamples: number, farSamples: number): Flag;
  change(): Flag;
  set_bypass(bypass: Flag): void;
  reset(): void;
  status(): void;
  latency_samples(): number;
  hop_samples(): number;
  mic_channels(): number;
  far_channels(): number;
  erl_db(): number;
  erle_db(): number;
  delay_ms(): number;
  drift_ppm(): number;
  gain_db(): number;
  far_end_active(): Flag;
  near_end_active(): Flag;
  near_end_probability(): number;
}

export class Instance {
  readonly exports: Exports;
  #audio = new Float32Array(0);
  #audioAddress = 0;
  #audioSamples = 0;

  constructor(instance: WebAssembly.Instance) {
    this.exports = instance.exports as unknown as Exports;
  }

  /** The audio buffer. A view is emptied when the memory grows, so take it anew after any call. */
  get audio(): Float32Array<ArrayBuffer> {
    if (this.#audio.length === 0) {
      const { buffer } = this.exports.memory;
      this.#audio = new Float32Array(buffer, this.#audioAddress, this.#audioSamples);
    }
    return this.#audio;
  }

  allocateAudio(samples: number): void {
    // Addresses arrive signed.
    this.#audioAddress = this.exports.allocate_audio(samples) >>> 0;
    this.#audioSamples = samples;
    this.#audio = new Float32Array(0);
  }

  get text(): string {
    const units = this.#resizeText(this.exports.text_length());
    return Array.from(units, (unit) => String.fromCharCode(unit)).join("");
  }

  set text(text: string) {
    const units = this.#resizeText(text.length);
    for (let i = 0; i < text.length; i++) units[i] = text.charCodeAt(i);
  }

  /** Throws the cause of a call that failed, with Rust's names of settings in camelCase. */
  check(succeeded: Flag): void {
    if (succeeded) return;
    const camelCase = (name: string) =>
      name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
    throw new RangeError(this.text.replace(/^\w+/, camelCase));
  }

  #resizeText(length: number): Uint16Array {
    const address = this.exports.resize_text(length) >>> 0;
    return new Uint16Array(this.exports.memory.buffer, address, length);
  }
}
