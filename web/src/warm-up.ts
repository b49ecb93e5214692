import type { Canceller } from "./types.js";

/**
 * Plays noise and its echo through a canceller, and resets it. Engines compile code when it first
 * runs and optimise it once it has run often, and a live call has time for neither.
 */
export function warmUp(aec: Canceller, blocks: number): void {
  const noise = new Float32Array(aec.hopSamples);
  const mic = Array.from({ length: aec.micChannels }, () => noise);
  const far = Array.from({ length: aec.farChannels }, () => noise);
  const out = mic.map(() => new Float32Array(noise.length));
  // A call may switch these on at any time.
  aec.setNoiseSuppression("moderate");
  aec.setGainControl(true);
  aec.setHighPass(true);
  for (let block = 0; block < blocks; block++) {
    for (let i = 0; i < noise.length; i++) noise[i] = 0.2 * (Math.random() - 0.5);
    aec.processPlanar(mic, far, out);
  }
  aec.stats();
  aec.reset();
}
