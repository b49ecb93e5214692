// The audio thread's side of the AudioWorklet. Nothing here makes garbage for a block.

import { WasmCanceller } from "./canceller.js";
import { type Command, PROCESSOR_NAME, type ProcessorOptions } from "./messages.js";
import { warmUp } from "./warm-up.js";

// TypeScript's DOM library lacks the worklet's scope.
declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(name: string, processor: unknown): void;

/** The module arrives warm. This much warms the thread's own copy of the script. */
const WARM_UP_HOPS = 20;

/** Fits an input, which has the channels of whatever is connected now, to a fixed number. */
class Mixer {
  readonly #planes: Float32Array[];

  constructor(channels: number) {
    this.#planes = Array.from({ length: channels }, () => new Float32Array(0));
  }

  /** Nothing gives silence. Too few channels are repeated, and extra ones are averaged in. */
  fit(input: Float32Array[], frames: number): Float32Array[] {
    const planes = this.#planes;
    if (input.length === planes.length) return input;
    for (let channel = 0; channel < planes.length; channel++) {
      if (planes[channel].length !== frames) planes[channel] = new Float32Array(frames);
      const plane = planes[channel].fill(0);
      if (input.length === 0) continue;
      const first = channel % input.length;
      const sources = Math.ceil((input.length - first) / planes.length);
      for (let source = first; source < input.length; source += planes.length) {
        const samples = input[source];
        for (let i = 0; i < frames; i++) plane[i] += samples[i] / sources;
      }
    }
    return planes;
  }
}

class EchoCancellerProcessor extends AudioWorkletProcessor {
  readonly #aec: WasmCanceller;
  readonly #mic: Mixer;
  readonly #far: Mixer;
  #open = true;

  constructor({ processorOptions }: { processorOptions: ProcessorOptions }) {
    super();
    const { module, settings } = processorOptions;
    this.#aec = new WasmCanceller(new WebAssembly.Instance(module), settings);
    this.#mic = new Mixer(this.#aec.micChannels);
    this.#far = new Mixer(this.#aec.farChannels);
    warmUp(this.#aec, WARM_UP_HOPS);
    this.port.onmessage = ({ data }: MessageEvent<Command>) => {
      this.#obey(data);
    };
  }

  process(inputs: Float32Array[][], outputs: Float32Array[][]): boolean {
    const out = outputs[0];
    // Some browsers give an output that leads nowhere no channels.
    if (this.#open && out.length > 0) {
      const frames = out[0].length;
      const mic = this.#mic.fit(inputs[0], frames);
      this.#aec.processPlanar(mic, this.#far.fit(inputs[1], frames), out);
    }
    return this.#open;
  }

  #obey(command: Command): void {
    switch (command.type) {
      case "stats":
        this.port.postMessage(this.#aec.stats());
        break;
      case "set":
        // The node has tried the value on its twin.
        this.#aec[command.setter](command.value as never);
        break;
      case "reset":
        this.#aec.reset();
        break;
      case "close":
        this.#open = false;
    }
  }
}

registerProcessor(PROCESSOR_NAME, EchoCancellerProcessor);
