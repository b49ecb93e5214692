import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, afterEach, before, beforeEach, test } from "node:test";
import { pathToFileURL } from "node:url";
import {
  assertCancelsDemo,
  assertDemoDelay,
  demoPath,
  launchChromium,
  mic,
  powerDb,
  RATE,
  readWav,
  WEB,
} from "./support.js";

const ADDRESS = pathToFileURL(`${WEB}/site/index.html`).href;
const [micWav, farWav] = ["mic", "far"].map((name) => readFileSync(demoPath(name)));
let browser, page, faults;

before(async () => (browser = await launchChromium()));
after(() => browser?.close());

beforeEach(async () => {
  page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  faults = [];
  page.on("pageerror", (error) => faults.push(error));
  page.on("console", (line) => line.type() === "error" && faults.push(line.text()));
  page.on("request", (request) => {
    if (request.url() !== ADDRESS && !/^(blob|data):/.test(request.url()))
      faults.push(request.url());
  });
  await page.goto(ADDRESS);
  await shown();
});

afterEach(async () => {
  await page.close();
  assert.deepEqual(faults, [], "the page logs no error and makes no request");
});

const shown = () => page.waitForSelector("#result");
const text = (selector) => page.textContent(selector);
const choose = (side, name, buffer) =>
  page.setInputFiles(`#${side}-file`, { name, buffer, mimeType: "audio/wav" });

async function download() {
  const [file] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
  return { name: file.suggestedFilename(), path: await file.path() };
}

test("the demo is cleaned, drawn and downloaded", async () => {
  assertDemoDelay(parseFloat(await text("#delay")));
  assert.ok(parseFloat(await text("#removed")) > 15);

  // From 3 to 7 s there is only echo.
  const [loud, quiet] = await page.$$eval("canvas", (canvases) =>
    canvases.map((canvas) => {
      const { width, height } = canvas;
      const { data } = canvas.getContext("2d").getImageData(width * 0.2, 0, width * 0.24, height);
      return data.reduce((red, value, i) => (i % 4 === 0 ? red + value : red), 0);
    }),
  );
  assert.ok(quiet > 0 && loud > 1.5 * quiet, `brightness ${loud} before and ${quiet} after`);

  const { name, path } = await download();
  assert.equal(name, "demo-mic-clean.wav");
  assert.deepEqual(readFileSync(path).subarray(0, 44), micWav.subarray(0, 44));
  assertCancelsDemo(readWav(path));
});

test("the controls change the result, and one file is enough without echo cancelling", async () => {
  const wav = (samples) => {
    const pcm = Int16Array.from(mic, (_, i) => 32_767 * samples(i));
    return Buffer.concat([micWav.subarray(0, 44), Buffer.from(pcm.buffer)]);
  };
  async function levelDb() {
    await shown();
    return powerDb(readWav((await download()).path), 13, 15);
  }
  let seed = 1;
  const hiss = () => 0.03 * ((seed = (seed * 16_807) % 2_147_483_647) / 2 ** 31 - 0.5);
  const hum = (i) => 0.1 * Math.sin((2 * Math.PI * 50 * i) / RATE);
  await page.uncheck("#echo-cancellation");
  for (const [samples, turnOn] of [
    [hum, () => page.check("#high-pass")],
    [hiss, () => page.selectOption("#noise-suppression", "strong")],
  ]) {
    await choose("mic", "mic.wav", wav(samples));
    const plainDb = await levelDb();
    await turnOn();
    assert.ok((await levelDb()) < plainDb - 8);
  }
  assert.deepEqual([await text("#message"), await text("#removed")], ["", "off"]);

  await choose("mic", "mic.wav", micWav);
  const plainDb = await levelDb();
  await page.check("#gain-control");
  await page.fill("#target-level", "-45");
  await page.press("#target-level", "Enter");
  const gainDb = (await levelDb()) - plainDb;
  assert.ok(gainDb < -10 && Math.abs(parseFloat(await text("#gain")) - gainDb) < 3, `${gainDb} dB`);
});

test("one player takes over from the other at the same moment", async () => {
  await page.click("#before canvas");
  const half = mic.length / RATE / 2 - 0.1;
  await page.waitForFunction((s) => document.querySelector("audio").currentTime > s, half);
  await page.$eval("#after audio", (audio) => audio.play());
  const [first, second] = await page.$$eval("audio", (players) =>
    players.map(({ paused, currentTime }) => ({ paused, currentTime })),
  );
  assert.ok(first.paused && second.currentTime > half);
});

test("own files are cleaned, and their names are text", async () => {
  const name = "<img src=x onerror=alert(1)>.wav";
  await choose("mic", name, micWav);
  assert.match(await text("#message"), /add the far end/);
  await choose("far", `<b>${name}`, Buffer.from("no audio"));
  await page.getByText(`<b>${name} is not audio`).waitFor();
  await choose("far", "far.wav", farWav);
  await shown();
  assert.equal(await text("#mic-name"), name);
  assert.equal(await page.locator("img, b").count(), 0);
  assertCancelsDemo(readWav((await download()).path));
});

test("two dropped files are told apart by name, and swapped ones get advice", async () => {
  await page.evaluate(
    (files) => {
      const dataTransfer = new DataTransfer();
      for (const [name, bytes] of files) dataTransfer.items.add(new File([bytes], name));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    },
    [
      ["call_lpb.wav", Uint8Array.from(farWav)],
      ["call_mic.wav", Uint8Array.from(micWav)],
    ],
  );
  await shown();
  assert.equal(await text("#far-name"), "call_lpb.wav");
  assertDemoDelay(parseFloat(await text("#delay")));
  await page.click("#swap");
  await shown();
  assert.match(await text("#message"), /No echo was found/);
});
