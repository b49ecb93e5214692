// The page: takes two files, has the worker clean them, and shows the result.

import demoFar from "../../demo/far.wav";
import demoMic from "../../demo/mic.wav";
import type { NodeSettings } from "../src/index.js";
import { decode } from "./audio.js";
import { readControls } from "./controls.js";
import { find, Player } from "./player.js";
import type { Job, Result } from "./worker.js";

const SIDES = ["mic", "far"] as const;
type Side = (typeof SIDES)[number];
type Pair = Record<Side, File | undefined>;

const DEMO = { mic: new File([demoMic], "demo-mic.wav"), far: new File([demoFar], "demo-far.wav") };
/** What people call a far end's file. */
const FAR_NAME = /far|ref|lpb|loopback|speaker|render|play/i;
const WORKER_URL = URL.createObjectURL(new Blob([WORKER_SCRIPT], { type: "text/javascript" }));

const result = find("#result", HTMLElement);
const before = new Player("#before");
const after = new Player("#after");
let files: Pair = DEMO;
let latest = new AbortController();

/** All text goes in through here, so a file's name can never become markup. */
function write(selector: string, text: string): void {
  find(selector, HTMLElement).textContent = text;
}

async function clean(
  micFile: File,
  farFile: File | undefined,
  settings: NodeSettings,
  signal: AbortSignal,
): Promise<Result> {
  const mic = await decode(micFile);
  const far = farFile && (await decode(farFile, mic.sampleRate));
  signal.throwIfAborted();
  const worker = new Worker(WORKER_URL);
  try {
    const reply = await new Promise<Result | Error>((resolve) => {
      worker.onmessage = ({ data }: MessageEvent<Result | Error>) => {
        resolve(data);
      };
      worker.onerror = signal.onabort = () => {
        resolve(new Error("the canceller stopped"));
      };
      const job: Job = { mic, far, settings };
      worker.postMessage(
        job,
        (far ? [mic, far] : [mic]).map(({ samples }) => samples.buffer),
      );
    });
    if (reply instanceof Error) throw reply;
    return reply;
  } finally {
    worker.terminate();
  }
}

function show({ stats, ...tracks }: Result, micName: string, settings: NodeSettings): void {
  const peakDb = Math.max(tracks.before.spectrogram.peakDb, tracks.after.spectrogram.peakDb);
  before.show(tracks.before, peakDb);
  after.show(tracks.after, peakDb);
  const { echoCancellation, gainControl } = settings;
  const delay = stats.delayMs === null ? "none found" : `${Math.round(stats.delayMs)} ms`;
  write("#removed", echoCancellation ? `${Math.round(stats.erleDb)} dB` : "off");
  write("#delay", echoCancellation ? delay : "off");
  write("#gain", gainControl ? `${Math.round(stats.gainDb)} dB` : "off");
  const advice = "No echo was found. Are the files swapped, or does the far end's start late?";
  write("#message", echoCancellation && stats.delayMs === null ? advice : "");
  const download = find("#download", HTMLAnchorElement);
  download.href = after.audio.src;
  download.download = `${micName.replace(/\.[^.]*$/, "")}-clean.wav`;
  result.hidden = false;
}

/** Shows this pair, in place of whatever is shown or being worked on. */
async function open(pair: Pair): Promise<void> {
  latest.abort();
  const { signal } = (latest = new AbortController());
  files = pair;
  result.hidden = true;
  before.audio.pause();
  after.audio.pause();
  for (const side of SIDES) write(`#${side}-name`, pair[side]?.name ?? "Drop a file, or click");
  const settings = readControls();
  const far = settings.echoCancellation ? pair.far : undefined;
  if (!pair.mic || (settings.echoCancellation && !far)) {
    write("#message", `Now add the ${pair.mic ? "far end" : "microphone"}'s file.`);
    return;
  }
  write("#message", "Cleaning…");
  try {
    show(await clean(pair.mic, far, settings, signal), pair.mic.name, settings);
  } catch (error) {
    if (!signal.aborted) write("#message", `That did not work: ${(error as Error).message}.`);
  }
}

/** Takes one file for a side, or two for both. Where no side is given, the names decide. */
async function take(given: File[], side?: Side): Promise<void> {
  const isFar = (file: File) => FAR_NAME.test(file.name);
  if (given.length > 2) {
    write("#message", "Drop two files: the microphone's and the far end's.");
  } else if (given.length === 2) {
    const [mic, far] = given.sort((a, b) => Number(isFar(a)) - Number(isFar(b)));
    await open({ mic, far });
  } else if (given.length === 1) {
    // Half of the demo is no partner for another recording.
    const own = (file?: File) => (file === DEMO.mic || file === DEMO.far ? undefined : file);
    const pair = { mic: own(files.mic), far: own(files.far) };
    side ??= isFar(given[0]) || (pair.mic && !pair.far) ? "far" : "mic";
    await open({ ...pair, [side]: given[0] });
  }
}

for (const side of SIDES) {
  const input = find(`#${side}-file`, HTMLInputElement);
  input.onchange = () => {
    void take([...(input.files ?? [])], side);
    // Or choosing the same file again would be no change.
    input.value = "";
  };
}
document.ondragover = (event) => {
  event.preventDefault();
};
document.ondrop = (event) => {
  event.preventDefault();
  const isOver = (side: Side) => event.composedPath().includes(find(`#${side}-slot`, HTMLElement));
  return take([...(event.dataTransfer?.files ?? [])], SIDES.find(isOver));
};
find("#settings", HTMLElement).onchange = () => open(files);
find("#swap", HTMLElement).onclick = () => open({ mic: files.far, far: files.mic });
find("#demo", HTMLElement).onclick = () => open(DEMO);
before.relieve(after);
after.relieve(before);
void open(DEMO);
