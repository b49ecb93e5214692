// What build.js puts into the page.

declare const WORKER_SCRIPT: string;

declare module "*.wasm" {
  const bytes: Uint8Array<ArrayBuffer>;
  export default bytes;
}

declare module "*.wav" {
  const bytes: Uint8Array<ArrayBuffer>;
  export default bytes;
}
