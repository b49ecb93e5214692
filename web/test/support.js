// The demo call, its measures, and a browser.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";

export const WEB = join(import.meta.dirname, "..");
export const RATE = 16_000;
export const demoPath = (name) => join(WEB, "../demo", `${name}.wav`);

/** The samples of a 16-bit WAV file with the plain header of 44 bytes. */
export function readWav(path) {
  const pcm = new Int16Array(Uint8Array.from(readFileSync(path).subarray(44)).buffer);
  return Float32Array.from(pcm, (sample) => sample / 32_768);
}

export const [mic, far, near] = ["mic", "far", "near"].map((name) => readWav(demoPath(name)));

export function powerDb(samples, fromS, toS) {
  const stretch = samples.subarray(fromS * RATE, toS * RATE);
  return 10 * Math.log10(stretch.reduce((sum, sample) => sum + sample ** 2, 0));
}

/** The far end talks alone until 7 s, and then both talk until 12.5 s. */
export function assertCancelsDemo(out, latency = 0) {
  const aligned = out.subarray(latency);
  const removedDb = powerDb(mic, 3, 7) - powerDb(aligned, 3, 7);
  const harm = near.map((sample, i) => aligned[i] - sample);
  const talkerDb = powerDb(near, 7, 12.5) - powerDb(harm, 7, 12.5);
  assert.ok(removedDb > 25, `${removedDb} dB of echo removed`);
  assert.ok(talkerDb > 8, `the talker is ${talkerDb} dB over all else`);
}

export function assertDemoDelay(delayMs) {
  assert.ok(Math.abs(delayMs - 60) < 15, `a delay of ${delayMs} ms`);
}

export function largestDifference(a, b) {
  assert.equal(a.length, b.length);
  return a.reduce((most, sample, i) => Math.max(most, Math.abs(sample - b[i])), 0);
}

/** The browser that CHROMIUM names, or else the one on the path. */
export function launchChromium() {
  const onPath = () => execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" });
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? onPath().trim(),
    args: ["--autoplay-policy=no-user-gesture-required", "--disable-gpu", "--disable-quic"],
  });
}
