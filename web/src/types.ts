/** The rule by which the filters learn the echo path. */
export type Algorithm = "kalman" | "inlms" | "sugiyama" | "npvss" | "npvss-ipnlms" | "nlms";

/** How hard noise, or the echo that the filters leave, is suppressed. */
export type Suppression = "off" | "gentle" | "moderate" | "strong";

/** The settings of a canceller. The defaults suit a call. */
export interface Settings {
  /** From 8,000 to 48,000 Hz. */
  sampleRate: number;
  /** The default is `"kalman"`. */
  algorithm?: Algorithm | undefined;
  /** Of the echo. The default is `"moderate"`, and `"off"` gives the linear output. */
  suppression?: Suppression | undefined;
  /** How much noise is removed. The default is `"off"`, and `"gentle"` suits speech recognisers. */
  noiseSuppression?: Suppression | undefined;
  /** Brings the talker to `targetLevelDbfs`. Off by default. */
  gainControl?: boolean | undefined;
  /** The RMS level that gain control gives speech, from −50 to −6. The default is −23. */
  targetLevelDbfs?: number | undefined;
  /** Removes rumble and hum under 80 Hz. Off by default. */
  highPass?: boolean | undefined;
  /** On by default. Off suits a headset: the far end is ignored. */
  echoCancellation?: boolean | undefined;
  /** The length of echo that the filters model, from 16 to 1,000. The default is 256. */
  tailMs?: number | undefined;
  /** The longest delay of the echo that is searched for, up to 5,000. The default is 1,000. */
  maxDelayMs?: number | undefined;
  /** Where to expect the echo until it is found. A wrong hint is overruled. */
  delayHintMs?: number | undefined;
  /** Holds the microphone back, by up to 1,000, for a far end that comes after its echo. */
  micDelayMs?: number | undefined;
  /** Microphone and output channels, from 1 to 8. The default is 1. */
  micChannels?: number | undefined;
  /** Far-end channels, from 1 to 8. The default is 1. */
  farChannels?: number | undefined;
  /** A multiple of 8, from 16 to 512. By default the bands are about 125 Hz wide. */
  bands?: number | undefined;
  /** The frames in a hop, from ½ to 1½ times the bands. The default is 1¼ times. */
  decimation?: number | undefined;
  /** Cuts the latency from 20 ms to 8, for more work. */
  lowLatency?: boolean | undefined;
  /** Promises that every block is a multiple of `hopSamples`, for less latency. */
  wholeHops?: boolean | undefined;
}

/** A node runs at its context's rate, and its context chooses the length of a block. */
export type NodeSettings = Omit<Settings, "sampleRate" | "wholeHops">;

/** Where the package's two files are, if not beside its script. */
export interface Assets {
  /** `hushband/hushband.wasm`: its address, its bytes, or the compiled module. */
  wasm?: string | URL | BufferSource | WebAssembly.Module | undefined;
  /** The address of `hushband/worklet.js`. */
  worklet?: string | URL | undefined;
}

/** What the canceller is doing, or what keeps it from working. Later releases may add more. */
export type Status =
  | "cancelling"
  | "converging"
  | "no echo found"
  | "far end silent"
  | "far end late"
  | "rate mismatch"
  | "microphone clipping"
  | "disabled";

/** How the call is going, over all microphones. */
export interface Stats {
  status: Status;
  /** By how much the microphone is quieter than the far end, while that talks alone. */
  erlDb: number | null;
  /** By how much the output is quieter than the microphone at those times, before gain control. */
  erleDb: number;
  /** From the far end to the peak of its echo. `null` until an echo has been found. */
  delayMs: number | null;
  /** The clock drift being corrected. Positive while the delay grows. */
  driftPpm: number;
  /** What gain control adds now, apart from its limiting of peaks. 0 while it is off. */
  gainDb: number;
  farEndActive: boolean;
  /** `nearEndProbability` is over ½. */
  nearEndActive: boolean;
  /** From 0 to 1: how likely it is that someone at a microphone speaks. Echo does not count. */
  nearEndProbability: number;
}

/** Removes the echo of the far end from the microphone, for one call. It needs no freeing. */
export interface Canceller {
  /** By how many samples of each channel the output trails the microphone. */
  readonly latencySamples: number;
  /** The samples of each channel in a hop: see `wholeHops`. */
  readonly hopSamples: number;
  readonly micChannels: number;
  readonly farChannels: number;

  /**
   * Writes `mic` to `out` without the echo of `far`, and makes no garbage. The arrays are
   * interleaved, cover the same time, and may have any length. `out` may be `mic`.
   *
   * @throws If the arrays do not fit together. Nothing is consumed or written then.
   */
  process(mic: Float32Array, far: Float32Array, out: Float32Array): void;
  /** The same with one array a channel, as Web Audio has them. */
  processPlanar(
    mic: readonly Float32Array[],
    far: readonly Float32Array[],
    out: readonly Float32Array[],
  ): void;
  /** Cleans a whole interleaved recording. The result lines up with `mic`; `far` may have any length. */
  processRecording(mic: Float32Array, far: Float32Array): Float32Array<ArrayBuffer>;
  stats(): Stats;
  /** Changes the suppressor's strength without a click. */
  setSuppression(suppression: Suppression): void;
  /** Changes how much noise is removed, without a click. */
  setNoiseSuppression(noiseSuppression: Suppression): void;
  /** Fades gain control in or out. It remembers its gain while it is off. */
  setGainControl(gainControl: boolean): void;
  /** Fades the high-pass filter in or out. */
  setHighPass(highPass: boolean): void;
  /** Stops or starts cancelling echo, without a click. Stopping forgets the echo path. */
  setEchoCancellation(echoCancellation: boolean): void;
  /** Fades to the microphone as it is, or back. The filters go on learning. */
  setBypass(bypass: boolean): void;
  /** Forgets the call, and goes back to the settings that it was made with and no bypass. */
  reset(): void;
}

/** A canceller on the audio thread. Input 0 is the microphone, and input 1 the far end. */
export interface EchoCancellerNode
  extends
    AudioWorkletNode,
    Pick<Canceller, "latencySamples" | "reset" | Extract<keyof Canceller, `set${string}`>> {
  /** Asks the audio thread how the call is going. */
  stats(): Promise<Stats>;
  /** Disconnects the node and stops its work for good, so that it can be collected. */
  close(): void;
}
