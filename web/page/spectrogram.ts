// Spectrograms of a recording's first channel.

import FFT from "fft.js";
import type { Audio } from "./audio.js";

const WIDTH = 960;
const HEIGHT = 200;
/** Speech lies below this, and more would squeeze it. */
const TOP_HZ = 8_000;
const WINDOW_S = 0.032;
const RANGE_DB = 80;
const COLOURS = ["#000004", "#3b0f70", "#8c2981", "#de4968", "#fe9f6d", "#fcfdbf"];

export interface Spectrogram {
  /** One level a pixel, row by row from the top. */
  levelsDb: Float32Array;
  peakDb: number;
  seconds: number;
  topHz: number;
}

export function analyse({ sampleRate, channels, samples }: Audio): Spectrogram {
  const size = 2 ** Math.round(Math.log2(WINDOW_S * sampleRate));
  const frames = samples.length / channels;
  const topHz = Math.min(TOP_HZ, sampleRate / 2);
  const fft = new FFT(size);
  const hann = Float64Array.from({ length: size }, (_, i) => Math.sin((Math.PI * i) / size) ** 2);
  const spectrum = new Float64Array(2 * size);
  const levelsDb = new Float32Array(WIDTH * HEIGHT);
  let peakDb = -Infinity;
  for (let x = 0; x < WIDTH; x++) {
    const start = Math.round(((x + 0.5) / WIDTH) * frames - size / 2);
    // Beyond either end, and in place of a NaN, there is silence.
    const windowed = hann.map((weight, i) => weight * (samples[(start + i) * channels] || 0));
    fft.realTransform(spectrum, windowed);
    for (let y = 0; y < HEIGHT; y++) {
      const bin = Math.round(((1 - (y + 0.5) / HEIGHT) * topHz * size) / sampleRate);
      const levelDb = 20 * Math.log10(Math.hypot(spectrum[2 * bin], spectrum[2 * bin + 1]));
      levelsDb[y * WIDTH + x] = levelDb;
      peakDb = Math.max(peakDb, levelDb);
    }
  }
  return { levelsDb, peakDb, seconds: frames / sampleRate, topHz };
}

/** Paints with the brightest colour at `peakDb`, so that two pictures can share a scale. */
export function paint(canvas: HTMLCanvasElement, picture: Spectrogram, peakDb: number): void {
  canvas.width = WIDTH;
  canvas.height = HEIGHT;
  const pen = canvas.getContext("2d");
  if (!pen) return;

  // The canvas blends the palette, one colour a decibel, in a row that is then painted over.
  const gradient = pen.createLinearGradient(0, 0, RANGE_DB, 0);
  for (const [i, colour] of COLOURS.entries()) {
    gradient.addColorStop(i / (COLOURS.length - 1), colour);
  }
  pen.fillStyle = gradient;
  pen.fillRect(0, 0, WIDTH, 1);
  const palette = new Uint32Array(pen.getImageData(0, 0, RANGE_DB + 1, 1).data.buffer);
  const pixels = Uint32Array.from(
    picture.levelsDb,
    (levelDb) => palette[Math.min(Math.round(levelDb - peakDb), 0) + RANGE_DB] ?? palette[0],
  );
  pen.putImageData(new ImageData(new Uint8ClampedArray(pixels.buffer), WIDTH), 0, 0);

  pen.font = "12px system-ui, sans-serif";
  pen.fillStyle = "white";
  pen.lineWidth = 3;
  pen.lineJoin = "round";
  const label = (text: string, x: number, y: number) => {
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  };
  pen.textBaseline = "middle";
  for (const hz of ticks(picture.topHz, 4)) {
    label(`${hz / 1000} kHz`, 5, HEIGHT * (1 - hz / picture.topHz));
  }
  pen.textAlign = "center";
  for (const seconds of ticks(picture.seconds, 10)) {
    label(`${seconds} s`, (WIDTH * seconds) / picture.seconds, HEIGHT - 9);
  }
}

/** At most `most` round values between 0 and `end`, clear of both. */
function ticks(end: number, most: number): number[] {
  const decade = 10 ** Math.floor(Math.log10(end / most));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade * most >= end) ?? 10);
  const values = Array.from({ length: most }, (_, i) => Number(((i + 1) * step).toPrecision(6)));
  return values.filter((value) => value < 0.98 * end);
}
