// Cleans one pair of recordings, off the main thread so that a long pair does not freeze the page.

import wasm from "../dist/hushband.wasm";
import { createCanceller, type NodeSettings, type Stats } from "../src/index.js";
import { type Audio, encode } from "./audio.js";
import { analyse, type Spectrogram } from "./spectrogram.js";

export interface Job {
  mic: Audio;
  /** None is needed without echo cancelling. */
  far: Audio | undefined;
  settings: NodeSettings;
}

export interface Track {
  wav: Blob;
  spectrogram: Spectrogram;
}

export interface Result {
  before: Track;
  after: Track;
  stats: Stats;
}

const track = (audio: Audio): Track => ({ wav: encode(audio), spectrogram: analyse(audio) });

async function clean({ mic, far, settings }: Job): Promise<Result> {
  const channels = { micChannels: mic.channels, farChannels: far?.channels };
  const aec = await createCanceller(
    { sampleRate: mic.sampleRate, ...settings, ...channels },
    { wasm },
  );
  const samples = aec.processRecording(mic.samples, far?.samples ?? new Float32Array(0));
  return { before: track(mic), after: track({ ...mic, samples }), stats: aec.stats() };
}

onmessage = async ({ data }: MessageEvent<Job>) => {
  postMessage(await clean(data).catch((cause: unknown) => new Error((cause as Error).message)));
};
