// The main thread's side of the AudioWorklet.

import { checkObject } from "./checks.js";
import { type Command, PROCESSOR_NAME, type ProcessorOptions, type Setter } from "./messages.js";
import { instantiate, load } from "./module.js";
import type { Assets, Canceller, EchoCancellerNode, NodeSettings, Stats } from "./types.js";

/** The methods of a node. `twin` has the node's settings, and refuses what the processor would. */
function controls(
  node: AudioWorkletNode,
  twin: Canceller,
): Omit<EchoCancellerNode, keyof AudioWorkletNode> {
  const waiting: { resolve(stats: Stats): void; reject(error: Error): void }[] = [];
  let ended: Error | undefined;
  const send = (command: Command) => {
    node.port.postMessage(command);
  };
  const forward = (setter: Setter) => (value: unknown) => {
    twin[setter](value as never);
    send({ type: "set", setter, value });
  };
  const end = (why: string) => {
    ended ??= new Error(why);
    for (const request of waiting.splice(0)) request.reject(ended);
  };
  const contextClosed = () => {
    if (node.context.state === "closed") end("the node's context is closed");
  };
  node.port.onmessage = ({ data }: MessageEvent<Stats>) => waiting.shift()?.resolve(data);
  node.addEventListener("processorerror", () => {
    end("the node's processor has failed");
  });
  node.context.addEventListener("statechange", contextClosed);

  return {
    latencySamples: twin.latencySamples,
    stats() {
      if (ended) return Promise.reject(ended);
      send({ type: "stats" });
      return new Promise((resolve, reject) => waiting.push({ resolve, reject }));
    },
    setSuppression: forward("setSuppression"),
    setNoiseSuppression: forward("setNoiseSuppression"),
    setGainControl: forward("setGainControl"),
    setHighPass: forward("setHighPass"),
    setEchoCancellation: forward("setEchoCancellation"),
    setBypass: forward("setBypass"),
    reset() {
      send({ type: "reset" });
    },
    close() {
      send({ type: "close" });
      end("the node is closed");
      node.context.removeEventListener("statechange", contextClosed);
      node.disconnect();
    },
  };
}

/**
 * Makes a canceller that runs on the context's audio thread. Input 0 is the microphone, and input 1
 * the far end: connect to it whatever goes to the loudspeaker.
 *
 * @throws If a setting is unknown or outside its limits, as is a context's rate above 48,000 Hz.
 */
export async function createEchoCancellerNode(
  context: BaseAudioContext,
  settings: NodeSettings = {},
  assets: Assets = {},
): Promise<EchoCancellerNode> {
  checkObject("context", context);
  checkObject("settings", settings);
  if (!(context.audioWorklet as AudioWorklet | undefined)) {
    throw new TypeError("context has no audioWorklet: it takes an AudioContext on a secure page");
  }
  const all = { sampleRate: context.sampleRate, wholeHops: false, ...settings };
  if (all.sampleRate !== context.sampleRate) {
    throw new RangeError(
      `sampleRate is ${all.sampleRate}, but the context's is ${context.sampleRate}`,
    );
  }
  if (all.wholeHops) throw new RangeError("wholeHops is true, but the context chooses the blocks");

  const [module] = await Promise.all([
    load(assets.wasm),
    context.audioWorklet.addModule(assets.worklet ?? new URL("./worklet.js", import.meta.url)),
  ]);
  // An error on the audio thread would reach no caller, so the settings are tried here first.
  const twin = await instantiate(module, all);
  const node = new AudioWorkletNode(context, PROCESSOR_NAME, {
    numberOfInputs: 2,
    outputChannelCount: [twin.micChannels],
    processorOptions: { module, settings: all } satisfies ProcessorOptions,
  });
  return Object.assign(node, controls(node, twin));
}
