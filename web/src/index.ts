import { instantiate, load } from "./module.js";
import type { Assets, Canceller, Settings } from "./types.js";

export { createEchoCancellerNode } from "./node.js";
export type * from "./types.js";

/**
 * Makes a canceller, in Node, a page or a worker.
 *
 * @throws If a setting is unknown or outside its limits, or the module cannot be loaded.
 */
export async function createCanceller(settings: Settings, assets: Assets = {}): Promise<Canceller> {
  return instantiate(await load(assets.wasm), settings);
}
