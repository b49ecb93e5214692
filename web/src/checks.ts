// Checks of arguments, for callers whom no type checker holds. None makes garbage unless it throws.

/** The kind of a typed array. Unlike `instanceof`, it knows the arrays of other realms. */
const tagOf = (value: unknown): unknown =>
  ArrayBuffer.isView(value) ? (value as Float32Array)[Symbol.toStringTag] : undefined;

/** A value as an error shows it, and as rust/settings.rs reads it. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "number" || typeof value === "boolean" || value == null) {
    return String(value);
  }
  return `of type ${Object.prototype.toString.call(value).slice("[object ".length, -1)}`;
}

function refuse(name: string, value: unknown, wanted: string): never {
  throw new TypeError(`${name} is ${show(value)}, but must be ${wanted}`);
}

export function checkObject(name: string, value: unknown): void {
  if (typeof value !== "object" || value === null) refuse(name, value, "an object");
}

export function checkSwitch(name: string, value: unknown): void {
  if (typeof value !== "boolean") refuse(name, value, "true or false");
}

/** The frames in an interleaved array. */
export function countFrames(name: string, audio: Float32Array, channels: number): number {
  if (tagOf(audio) !== "Float32Array") refuse(name, audio, "a Float32Array");
  if (audio.length % channels !== 0) {
    throw new RangeError(
      `${name} has ${audio.length} samples, which do not divide among ${channels} channels`,
    );
  }
  return audio.length / channels;
}

/** The frames in each of a list of channels. */
export function countPlanarFrames(
  name: string,
  planes: readonly Float32Array[],
  channels: number,
): number {
  const given: unknown = planes;
  if (!Array.isArray(given)) refuse(name, planes, "an array of Float32Arrays");
  if (planes.length !== channels) {
    throw new RangeError(`${name} has ${planes.length} channels, but needs ${channels}`);
  }
  for (let channel = 0; channel < channels; channel++) {
    const plane = planes[channel];
    if (tagOf(plane) !== "Float32Array") refuse(`${name}[${channel}]`, plane, "a Float32Array");
    if (plane.length !== planes[0].length) {
      throw new RangeError(
        `${name}[${channel}] has ${plane.length} samples, but ${name}[0] has ${planes[0].length}`,
      );
    }
  }
  return planes[0].length;
}

export function checkSameTime(name: string, frames: number, micFrames: number): void {
  if (frames !== micFrames) {
    throw new RangeError(
      `${name} has ${frames} frames, but needs ${micFrames} to match the microphone`,
    );
  }
}
