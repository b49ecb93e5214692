// Builds the package into dist/, and the page into site/index.html.

import { execFileSync } from "node:child_process";
import { copyFile, mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { build } from "esbuild";

process.chdir(import.meta.dirname);

// `npm pack` prints the package's name, so nothing else may go to standard output.
const run = (program, words) =>
  execFileSync(program, words.split(" "), { encoding: "utf8", stdio: ["ignore", "pipe", 2] });

async function buildPackage() {
  run("../tools/scripts/cross", "wasm32 build --locked --package hushband-web --profile cross");
  const target = JSON.parse(run("cargo", "metadata --no-deps --format-version 1")).target_directory;
  await rm("dist", { recursive: true, force: true });
  // Each script is whole, because bundlers copy a worklet's file without following its imports.
  await build({
    entryPoints: ["src/index.ts", "src/worklet.ts"],
    outdir: "dist",
    bundle: true,
    format: "esm",
    target: "es2022",
  });
  await copyFile(`${target}/wasm32-unknown-unknown/cross/hushband_web.wasm`, "dist/hushband.wasm");
  for (const licence of ["LICENSE-APACHE", "LICENSE-MIT"]) {
    await copyFile(`../${licence}`, `dist/${licence}`);
  }
  execFileSync("node_modules/.bin/tsc", ["--project", "tsconfig.build.json"], { stdio: [0, 2, 2] });
}

/** The page is one file with everything in it, so that it also opens without a server. */
async function buildPage() {
  const bundle = async (entry, options) => {
    const { outputFiles } = await build({
      entryPoints: [`page/${entry}`],
      bundle: true,
      minify: true,
      write: false,
      target: "es2022",
      loader: { ".wasm": "binary", ".wav": "binary" },
      ...options,
    });
    return outputFiles[0].text;
  };
  const worker = await bundle("worker.ts", { define: { "import.meta.url": "location.href" } });
  const script = await bundle("main.ts", { define: { WORKER_SCRIPT: JSON.stringify(worker) } });
  const style = await bundle("style.css");
  const html = (await readFile("page/index.html", "utf8"))
    .replace('<link rel="stylesheet" href="style.css" />', () => `<style>${style}</style>`)
    .replace('<script src="main.ts"></script>', () => `<script>${script}</script>`);
  await mkdir("site", { recursive: true });
  await writeFile("site/index.html", html);
}

await buildPackage();
await buildPage();
