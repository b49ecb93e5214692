// A recording's spectrogram and its audio controls.

import { paint } from "./spectrogram.js";
import type { Track } from "./worker.js";

/** The page's element of this kind. */
export function find<T extends Element>(selector: string, kind: new () => T): T {
  const element = document.querySelector(selector);
  if (!(element instanceof kind)) throw new Error(`the page lacks ${selector}`);
  return element;
}

export class Player {
  readonly audio: HTMLAudioElement;
  readonly #canvas: HTMLCanvasElement;

  constructor(section: string) {
    const audio = (this.audio = find(`${section} audio`, HTMLAudioElement));
    const canvas = (this.#canvas = find(`${section} canvas`, HTMLCanvasElement));
    const playhead = find(`${section} figure span`, HTMLElement);
    audio.ontimeupdate = () => {
      playhead.style.left = `${(100 * audio.currentTime) / audio.duration || 0}%`;
    };
    canvas.onclick = async ({ offsetX }) => {
      await audio.play();
      audio.currentTime = (audio.duration * offsetX) / canvas.clientWidth;
    };
  }

  /** Makes this player, when started, take over from the other at the same moment of the call. */
  relieve({ audio: other }: Player): void {
    this.audio.onplay = () => {
      if (other.paused) return;
      other.pause();
      this.audio.currentTime = other.currentTime;
    };
  }

  show({ wav, spectrogram }: Track, peakDb: number): void {
    URL.revokeObjectURL(this.audio.src);
    this.audio.src = URL.createObjectURL(wav);
    paint(this.#canvas, spectrogram, peakDb);
  }
}
