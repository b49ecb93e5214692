// What the node and its processor tell each other. The processor only ever answers with `Stats`.

import type { Settings, Suppression } from "./types.js";

export const PROCESSOR_NAME = "hushband-echo-canceller";

export interface ProcessorOptions {
  module: WebAssembly.Module;
  settings: Settings;
}

export type Command =
  | { type: "suppression"; suppression: Suppression }
  | { type: "bypass"; bypass: boolean }
  | { type: "stats" | "reset" | "close" };
