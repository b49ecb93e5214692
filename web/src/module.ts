// Finds and compiles the WebAssembly module, and makes cancellers from it.

import { WasmCanceller } from "./canceller.js";
import type { Assets, Canceller, Settings } from "./types.js";
import { warmUp } from "./warm-up.js";

/** Two seconds: long enough to find an echo, so that all the stages have run. */
const WARM_UP_HOPS = 400;

/** Compiled code is shared by every instance and thread, so each address is loaded once. */
const loaded = new Map<string, Promise<WebAssembly.Module>>();

async function read(address: string): Promise<BufferSource> {
  // Node cannot fetch a file. An import of its module would break bundlers for browsers.
  const node = (globalThis as { process?: Partial<NodeJS.Process> }).process;
  const files = node?.getBuiltinModule?.("node:fs/promises");
  if (files && address.startsWith("file:")) return files.readFile(new URL(address));
  const response = await fetch(address);
  if (!response.ok) throw new Error(`status ${response.status}`);
  return response.arrayBuffer();
}

async function warm(module: WebAssembly.Module): Promise<WebAssembly.Module> {
  warmUp(await instantiate(module, { sampleRate: 16_000 }), WARM_UP_HOPS);
  return module;
}

async function download(address: string): Promise<WebAssembly.Module> {
  try {
    return await warm(await WebAssembly.compile(await read(address)));
  } catch (cause) {
    loaded.delete(address);
    throw new Error(`cannot load ${address}: ${String(cause)}`, { cause });
  }
}

export async function load(
  // Bundlers know this form, and copy the file.
  wasm: Assets["wasm"] = new URL("./hushband.wasm", import.meta.url),
): Promise<WebAssembly.Module> {
  if (typeof wasm === "string" || wasm instanceof URL) {
    const module = loaded.get(String(wasm)) ?? download(String(wasm));
    loaded.set(String(wasm), module);
    return module;
  }
  return warm(wasm instanceof WebAssembly.Module ? wasm : await WebAssembly.compile(wasm));
}

export async function instantiate(
  module: WebAssembly.Module,
  settings: Settings,
): Promise<Canceller> {
  return new WasmCanceller(await WebAssembly.instantiate(module), settings);
}
