import assert from "node:assert/strict";
import { test } from "node:test";
import { createCanceller } from "hushband";
import { far, mic, near, powerDb, RATE } from "./support.js";

const talker = near.subarray(7 * RATE, 14 * RATE).map((sample) => sample / 10);
const signal = (sample) => Float32Array.from({ length: 2 * RATE }, (_, i) => sample(i));
let seed = 1;
const hiss = signal(() => 0.03 * ((seed = (seed * 16_807) % 2_147_483_647) / 2 ** 31 - 0.5));
const hum = signal((i) => 0.1 * Math.sin((2 * Math.PI * 50 * i) / RATE));

/** By how much the last second comes out louder. */
function addedDb(aec, heard, played = new Float32Array(0)) {
  const endS = heard.length / RATE;
  const out = aec.processRecording(heard, played);
  return powerDb(out, endS - 1, endS) - powerDb(heard, endS - 1, endS);
}

for (const [name, value, [leastDb, mostDb], ...audio] of [
  ["noiseSuppression", "strong", [-Infinity, -8], hiss],
  ["highPass", true, [-Infinity, -15], hum],
  ["gainControl", true, [12, 35], talker],
  ["echoCancellation", false, [-0.5, 0.5], mic.subarray(0, 6 * RATE), far],
]) {
  test(`${name} works as a setting and during a call, until a reset`, async () => {
    const works = (aec) => {
      const db = addedDb(aec, ...audio);
      return db >= leastDb && db <= mostDb;
    };
    assert.ok(works(await createCanceller({ sampleRate: RATE, [name]: value })));
    const aec = await createCanceller({ sampleRate: RATE });
    const setter = `set${name[0].toUpperCase()}${name.slice(1)}`;
    assert.throws(() => aec[setter](1), new RegExp(`${name} is 1, but must be`));
    aec[setter](value);
    assert.ok(works(aec));
    aec.reset();
    assert.ok(!works(aec));
  });
}

test("the gain follows the target, and the stats tell it", async () => {
  const gainsDb = [];
  for (const targetLevelDbfs of [-40, -30]) {
    const settings = { gainControl: true, targetLevelDbfs, echoCancellation: false };
    const aec = await createCanceller({ sampleRate: RATE, ...settings });
    const db = addedDb(aec, talker);
    const { gainDb, status } = aec.stats();
    assert.ok(Math.abs(gainDb - db) < 1.5, `${gainDb} dB told, and ${db} dB added`);
    assert.equal(status, "disabled");
    gainsDb.push(gainDb);
  }
  assert.ok(Math.abs(gainsDb[1] - gainsDb[0] - 10) < 1, `gains of ${gainsDb} dB`);
});
