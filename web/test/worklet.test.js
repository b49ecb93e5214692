import assert from "node:assert/strict";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { after, before, test } from "node:test";
import { createCanceller } from "hushband";
import {
  assertCancelsDemo,
  assertDemoDelay,
  demoPath,
  far,
  largestDifference,
  launchChromium,
  mic,
  powerDb,
  RATE,
  WEB,
} from "./support.js";

const server = createServer(async ({ url }, response) => {
  const [, name, extension] = /^\/(\w+)\.(js|wasm|wav)$/.exec(url) ?? [];
  const path = extension === "wav" ? demoPath(name) : `${WEB}/dist${url}`;
  response.setHeader("Content-Type", extension === "js" ? "text/javascript" : "text/html");
  response.end(name ? await readFile(path) : "");
});
let browser, page;

before(async () => {
  await once(server.listen(0, "127.0.0.1"), "listening");
  browser = await launchChromium();
  page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  await page.evaluate(async () => {
    globalThis.hushband = await import("/index.js");
    /** Plays a demo file into an input, in one channel for each gain. */
    globalThis.play = async (node, input, name, gains) => {
      const { context } = node;
      const mono = await context.decodeAudioData(await (await fetch(`/${name}.wav`)).arrayBuffer());
      const buffer = context.createBuffer(gains.length, mono.length, context.sampleRate);
      for (const [channel, gain] of gains.entries()) {
        buffer.getChannelData(channel).set(mono.getChannelData(0).map((sample) => sample * gain));
      }
      const source = new AudioBufferSourceNode(context, { buffer });
      source.connect(node, 0, input);
      source.start();
    };
  });
});

after(async () => {
  await browser?.close();
  server.close();
});

/** Renders the demo through a node, and returns the output's channels. */
async function render({ frames, settings = {}, micGains = [1], farGains = [1], commands = [] }) {
  const channels = await page.evaluate(
    async ([rate, frames, settings, micGains, farGains, commands]) => {
      const context = new OfflineAudioContext(settings.micChannels ?? 1, frames, rate);
      const node = await globalThis.hushband.createEchoCancellerNode(context, settings);
      if (micGains) await globalThis.play(node, 0, "mic", micGains);
      if (farGains) await globalThis.play(node, 1, "far", farGains);
      node.connect(context.destination);
      for (const [method, value] of commands) node[method](value);
      // Its answer shows that the commands have arrived.
      await node.stats();
      const out = await context.startRendering();
      return Array.from({ length: out.numberOfChannels }, (_, c) => out.getChannelData(c));
    },
    [RATE, frames, settings, micGains, farGains, commands],
  );
  return channels;
}

/** What a plain canceller gives. Chromium's decoding differs from ours in the last bits. */
async function assertLikeCanceller(out, farAudio, prepare) {
  const aec = await createCanceller({ sampleRate: RATE });
  prepare?.(aec);
  const expected = new Float32Array(out.length);
  aec.process(mic.subarray(0, out.length), farAudio.subarray(0, out.length), expected);
  const difference = largestDifference(out, expected);
  assert.ok(difference < 0.005, `they differ by ${difference}`);
}

test("the node cancels the demo, in stereo too", async () => {
  const { latencySamples } = await createCanceller({ sampleRate: RATE });
  const [mono] = await render({ frames: mic.length });
  assertCancelsDemo(mono, latencySamples);
  const settings = { micChannels: 2, farChannels: 2 };
  const [left, right] = await render({ frames: mic.length, settings, micGains: [1, -1] });
  assertCancelsDemo(left, latencySamples);
  assertCancelsDemo(
    right.map((sample) => -sample),
    latencySamples,
  );
});

test("extra channels are averaged, and an open input is silence", async () => {
  const [out] = await render({ frames: RATE, micGains: [1.5, 0.5], farGains: null });
  await assertLikeCanceller(out, new Float32Array(RATE));
  const [silence] = await render({ frames: RATE, micGains: null });
  assert.ok(largestDifference(silence, new Float32Array(RATE)) < 1e-3);
});

test("commands reach the audio thread", async () => {
  for (const commands of [
    [["setBypass", true]],
    [["setBypass", true], ["reset"], ["setSuppression", "off"]],
    [
      ["setEchoCancellation", false],
      ["setHighPass", true],
    ],
    [
      ["setEchoCancellation", false],
      ["setNoiseSuppression", "strong"],
    ],
  ]) {
    const [out] = await render({ frames: RATE, commands });
    await assertLikeCanceller(out, far, (aec) => {
      for (const [method, value] of commands) aec[method](value);
    });
  }
});

test("gain control reaches the audio thread", async () => {
  const quiet = { frames: mic.length, micGains: [0.1] };
  const [plain] = await render(quiet);
  const [raised] = await render({ ...quiet, commands: [["setGainControl", true]] });
  const gainDb = powerDb(raised, 13, 15) - powerDb(plain, 13, 15);
  assert.ok(gainDb > 12, `${gainDb} dB added`);
});

test("a live context at 48 kHz finds the echo, and a closed node says so", async () => {
  const { stats, closed } = await page.evaluate(async () => {
    const context = new AudioContext({ sampleRate: 48_000, sinkId: { type: "none" } });
    await context.suspend();
    const node = await globalThis.hushband.createEchoCancellerNode(context);
    await globalThis.play(node, 0, "mic", [1]);
    await globalThis.play(node, 1, "far", [1, 1]);
    node.connect(context.destination);
    await context.resume();
    let stats = await node.stats();
    for (let tries = 0; tries < 600 && stats.status !== "cancelling"; tries++) {
      await new Promise((resolve) => setTimeout(resolve, 100));
      stats = await node.stats();
    }
    node.close();
    await context.close();
    return { stats, closed: await node.stats().catch(String) };
  });
  assert.equal(stats.status, "cancelling");
  assertDemoDelay(stats.delayMs);
  assert.match(closed, /the node is closed/);
});

test("a node refuses bad settings and commands by name", async () => {
  const attempt = (rate, settings, suppression = "off") =>
    page.evaluate(
      async ([rate, settings, suppression]) => {
        const context = new OfflineAudioContext(1, 128, rate);
        const node = await globalThis.hushband.createEchoCancellerNode(context, settings);
        node.setSuppression(suppression);
      },
      [rate, settings, suppression],
    );
  await assert.rejects(attempt(96_000, {}), /sampleRate is 96000/);
  await assert.rejects(attempt(RATE, { sampleRate: 8000 }), /the context's is 16000/);
  await assert.rejects(attempt(RATE, { tailMs: 1 }), /tailMs is 1,/);
  await assert.rejects(attempt(RATE, { wholeHops: true }), /wholeHops/);
  await assert.rejects(attempt(RATE, {}, "loud"), /no suppression named "loud"/);
});
