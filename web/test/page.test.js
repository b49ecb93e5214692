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
