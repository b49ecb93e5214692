// What the node and its processor tell each other. The processor only ever answers with `Stats`.

import type { Canceller, Settings } from "./types.js";

export const PROCESSOR_NAME = "hushband-echo-canceller";

export interface ProcessorOptions {
  module: WebAssembly.Module;
  settings: Settings;
}

/** The methods that change a canceller in mid-call. */
export type Setter = Extract<keyof Canceller, `set${string}`>;

export type Command =
  { type: "set"; setter: Setter; value: unknown } | { type: "stats" | "reset" | "close" };
