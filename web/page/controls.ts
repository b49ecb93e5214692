// The page's settings.

import type { NodeSettings, Suppression } from "../src/index.js";
import { find } from "./player.js";

const echoCancellation = find("#echo-cancellation", HTMLInputElement);
const suppression = find("#suppression", HTMLSelectElement);
const noiseSuppression = find("#noise-suppression", HTMLSelectElement);
const highPass = find("#high-pass", HTMLInputElement);
const gainControl = find("#gain-control", HTMLInputElement);
const targetLevel = find("#target-level", HTMLInputElement);

/** Reads the controls, and greys out those that have no effect. */
export function readControls(): NodeSettings {
  suppression.disabled = !echoCancellation.checked;
  targetLevel.disabled = !gainControl.checked;
  return {
    echoCancellation: echoCancellation.checked,
    suppression: suppression.value as Suppression,
    noiseSuppression: noiseSuppression.value as Suppression,
    highPass: highPass.checked,
    gainControl: gainControl.checked,
    targetLevelDbfs: gainControl.checked ? targetLevel.valueAsNumber : undefined,
  };
}
