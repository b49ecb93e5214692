import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { GCProfiler, getHeapStatistics } from "node:v8";
import { runInNewContext } from "node:vm";
import { createCanceller } from "hushband";
import {
  assertCancelsDemo,
  assertDemoDelay,
  far,
  largestDifference,
  mic,
  RATE,
  WEB,
} from "./support.js";

const create = (settings) => createCanceller({ sampleRate: RATE, ...settings });
const zeros = (length) => new Float32Array(length);
const [shortMic, shortFar] = [mic, far].map((audio) => audio.subarray(0, 2 * RATE));

function whole(aec, micAudio = shortMic, farAudio = shortFar) {
  const out = zeros(micAudio.length);
  aec.process(micAudio, farAudio, out);
  return out;
}

test("it cancels the demo and tells its delay", async () => {
  const aec = await create();
  assert.deepEqual([aec.stats().status, aec.stats().delayMs], ["far end silent", null]);
  assertCancelsDemo(whole(aec, mic, far), aec.latencySamples);
  assertDemoDelay(aec.stats().delayMs);
  assert.ok(aec.stats().erleDb > 15);
});

test("the talker is likelier in double talk than in echo alone", async () => {
  const aec = await create();
  const means = [];
  for (let block = 0; block < 120; block++) {
    const [from, to] = [(block * RATE) / 10, ((block + 1) * RATE) / 10];
    whole(aec, mic.subarray(from, to), far.subarray(from, to));
    const stretch = Math.floor(block / 40);
    means[stretch] = (means[stretch] ?? 0) + aec.stats().nearEndProbability / 40;
  }
  assert.ok(means[0] < 0.5 && means[2] > 0.5, `means over 4 s: ${means}`);
});

test("a recording lines up, whatever the far end's length", async () => {
  const aec = await create();
  const out = aec.processRecording(mic, far.subarray(0, 13 * RATE));
  assert.equal(out.length, mic.length);
  assertCancelsDemo(out);
  assert.equal(aec.processRecording(zeros(0), far).length, 0);
  aec.reset();
  assert.deepEqual(whole(aec), whole(await create()));
});

test("blocks of any length, in place, give the same samples", async () => {
  const aec = await create();
  const out = shortMic.slice();
  for (let start = 0, frames = 0; start < out.length; start += frames, frames = 3 * frames + 1) {
    const block = out.subarray(start, start + frames);
    aec.process(block, shortFar.subarray(start, start + frames), block);
  }
  assert.deepEqual(out, whole(await create()));
});

test("planar and interleaved channels give the same samples", async () => {
  const interleave = (planes) =>
    Float32Array.from(
      { length: planes.length * planes[0].length },
      (_, i) => planes[i % planes.length][Math.floor(i / planes.length)],
    );
  const settings = { micChannels: 2, farChannels: 3 };
  const mics = [shortMic, shortMic.toReversed()];
  const fars = [shortFar.toReversed(), zeros(shortFar.length), shortFar];
  const outs = mics.map(({ length }) => zeros(length));
  (await create(settings)).processPlanar(mics, fars, outs);
  assert.deepEqual(
    interleave(outs),
    whole(await create(settings), interleave(mics), interleave(fars)),
  );
});

test("each setting reaches the canceller", async () => {
  const plain = whole(await create({ tailMs: undefined }));
  for (const settings of [
    { algorithm: "inlms" },
    { suppression: "off" },
    { tailMs: 64 },
    { micDelayMs: 20 },
    { bands: 32 },
    { decimation: 64 },
    { lowLatency: true },
    { wholeHops: true },
  ]) {
    assert.ok(
      largestDifference(whole(await create(settings)), plain) > 0,
      JSON.stringify(settings),
    );
  }
  // These need not change a short call, but only the library knows their limits.
  for (const name of ["maxDelayMs", "delayHintMs"]) {
    await assert.rejects(
      create({ [name]: 99_999 }),
      new RegExp(`${name} is 99999, but must be from`),
    );
  }
});

test("suppression and bypass change during a call", async () => {
  const afterFade = (out) => out.subarray(RATE / 2);
  const aec = await create();
  aec.setSuppression("off");
  const linear = whole(await create({ suppression: "off" }));
  assert.ok(largestDifference(afterFade(whole(aec)), afterFade(linear)) < 1e-4);

  aec.setBypass(true);
  const energy = (audio) => afterFade(audio).reduce((sum, sample) => sum + sample ** 2, 0);
  assert.ok(Math.abs(energy(whole(aec)) / energy(shortMic) - 1) < 0.1);
});

test("bad settings are refused by name", async () => {
  for (const [settings, cause] of [
    [{ sampleRate: undefined }, /sampleRate is missing/],
    [{ sampleRate: 96_000 }, /sampleRate is 96000, but must be from 8000 to 48000/],
    [{ tailMs: 5000 }, /tailMs is 5000, but must be from 16/],
    [{ tailMs: 2 ** 32 + 128 }, /tailMs is 4294967424/],
    [{ tailMs: 128.5 }, /tailMs is 128.5, but must be a whole number/],
    [{ tailMs: NaN }, /tailMs is NaN/],
    [{ tailMs: "128" }, /tailMs is "128"/],
    [{ tailMs: [128] }, /tailMs is of type Array/],
    [{ micChannels: -1 }, /micChannels is -1/],
    [{ targetLevelDbfs: 3 }, /targetLevelDbfs is 3, but must be from -50 to -6/],
    [{ tail_ms: 128 }, /no setting named "tail_ms"/],
    [{ renderRate: 48_000 }, /no setting named "renderRate"/],
    [{ algorithm: "größte" }, /no algorithm named "größte": choose from .*kalman/],
    [{ suppression: null }, /suppression is null, but must be a string/],
    [{ lowLatency: 1 }, /lowLatency is 1, but must be true or false/],
  ]) {
    await assert.rejects(create(settings), cause);
  }
  await assert.rejects(createCanceller(RATE), /settings is 16000, but must be an object/);
});

test("bad arguments are refused by name, and consume nothing", async () => {
  const settings = { farChannels: 2, wholeHops: true };
  const aec = await create(settings);
  const [one, two] = [shortMic.slice(0, 160), shortFar.slice(0, 320)];
  for (const [call, cause] of [
    [() => aec.process([...one], two, one), /mic is of type Array, but must be a Float32Array/],
    [() => aec.process(one, new Int16Array(320), one), /far is of type Int16Array/],
    [() => aec.process(one, two), /out is undefined/],
    [() => aec.process(one, one, one), /far has 80 frames, but needs 160/],
    [() => aec.process(one, two, two), /out has 320 frames, but needs 160/],
    [() => aec.process(one, zeros(321), one), /far has 321 samples, which do not divide among 2/],
    [() => aec.process(zeros(9001), zeros(18_002), zeros(9001)), /wholeHops .* 9001 frames/],
    [() => aec.processPlanar(one, [one, one], [one]), /mic is of type Float32Array, but must/],
    [() => aec.processPlanar([one], [one], [one]), /far has 1 channels, but needs 2/],
    [() => aec.processPlanar([one], [one, two], [one]), /far\[1\] has 320 samples/],
    [() => aec.processPlanar([one], [one, one], [null]), /out\[0\] is null/],
    [() => aec.processRecording(one, "far.wav"), /far is "far.wav"/],
    [() => aec.processRecording(zeros(2 ** 28), two), /the limit is 268435456/],
    [() => aec.setSuppression("loud"), /no suppression named "loud"/],
    [() => aec.setBypass("no"), /bypass is "no", but must be true or false/],
  ]) {
    assert.throws(call, cause);
  }
  const stereo = far.subarray(0, 2 * shortMic.length);
  assert.deepEqual(whole(aec, shortMic, stereo), whole(await create(settings), shortMic, stereo));
});

test("wild samples, in another realm's array, give finite output", async () => {
  const wild = runInNewContext(
    "new Float32Array(4000).map((_, i) => [NaN, 1 / 0, 1e30, 1][i % 4])",
  );
  assert.ok(whole(await create(), wild, wild).every(Number.isFinite));
});

test("the module may be given as bytes or compiled, and a missing one is named", async () => {
  const bytes = readFileSync(`${WEB}/dist/hushband.wasm`);
  const expected = whole(await create());
  for (const wasm of [bytes, await WebAssembly.compile(bytes)]) {
    assert.deepEqual(whole(await createCanceller({ sampleRate: RATE }, { wasm })), expected);
  }
  const wasm = new URL("absent.wasm", import.meta.url);
  await assert.rejects(createCanceller({ sampleRate: RATE }, { wasm }), /cannot load .*absent/);
});

test("a block makes no garbage", async () => {
  const aec = await create();
  const blocks = [128, 37, 160].map((frames) => [mic.slice(RATE, RATE + frames)]);
  const outs = blocks.map(([{ length }]) => [zeros(length)]);
  const calls = 2000;
  function bytesPerCall() {
    const collections = new GCProfiler();
    collections.start();
    const before = getHeapStatistics().used_heap_size;
    for (let call = 0; call < calls; call += 2) {
      const block = blocks[call % 3];
      aec.process(block[0], block[0], outs[call % 3][0]);
      aec.processPlanar(block, block, outs[call % 3]);
    }
    const grown = getHeapStatistics().used_heap_size - before;
    return collections.stop().statistics.length > 0 ? Infinity : grown / calls;
  }
  // The engine boxes numbers until it has optimised a loop, which it does in the background.
  let bytes = Infinity;
  for (let round = 0; round < 20 && bytes >= 2; round++) bytes = bytesPerCall();
  assert.ok(bytes < 2, `${bytes} bytes a call, where the smallest object has 12`);
});
