import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { assertCancelsDemo, far, mic, WEB } from "./support.js";

const PROGRAM = `
import { readFileSync } from "node:fs";
import { createCanceller, type Canceller } from "hushband";

const read = (name: string) => new Float32Array(Uint8Array.from(readFileSync(name)).buffer);
const aec: Canceller = await createCanceller({ sampleRate: 16000, suppression: "moderate" });
process.stdout.write(new Uint8Array(aec.processRecording(read("mic"), read("far")).buffer));
// @ts-expect-error The types know the strengths.
export const wrong = () => aec.setSuppression("loud");
`;

test("the packed package is small, has types, and cancels the demo elsewhere", (t) => {
  const folder = mkdtempSync(join(tmpdir(), "hushband-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const run = (program, ...words) =>
    execFileSync(program, words, { cwd: folder, maxBuffer: 2 ** 24 });

  const [packed] = JSON.parse(run("npm", "pack", "--json", "--ignore-scripts", WEB));
  t.diagnostic(`${packed.size} bytes gzipped`);
  assert.ok(packed.size < 700_000);
  const crate = readFileSync(join(WEB, "../Cargo.toml"), "utf8");
  assert.equal(packed.version, /^version = "(.*)"/m.exec(crate)[1]);

  const files = { "package.json": '{"type":"module"}', "program.ts": PROGRAM, mic, far };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  run("npm", "install", "--offline", "--no-audit", packed.filename);
  const types = ["--typeRoots", join(WEB, "node_modules/@types"), "--types", "node"];
  const options = ["--strict", "--module", "nodenext", "--skipLibCheck", ...types];
  run(join(WEB, "node_modules/.bin/tsc"), ...options, "program.ts");
  assertCancelsDemo(new Float32Array(Uint8Array.from(run("node", "program.js")).buffer));
});
