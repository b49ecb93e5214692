// Audio files in and out.

export interface Audio {
  sampleRate: number;
  channels: number;
  /** Interleaved. */
  samples: Float32Array<ArrayBuffer>;
}

const MIN_RATE = 8_000;
const MAX_RATE = 48_000;

/** A WAV file's own rate. Browsers decode to a rate that they are given, and never tell this one. */
function wavRate(bytes: ArrayBuffer): number | undefined {
  const view = new DataView(bytes);
  const tag = (at: number) => new TextDecoder().decode(bytes.slice(at, at + 4));
  if (tag(8) !== "WAVE") return undefined;
  for (let at = 12; at + 16 <= bytes.byteLength;) {
    if (tag(at) === "fmt ") return view.getUint32(at + 12, true);
    const size = view.getUint32(at + 4, true);
    at += 8 + size + (size % 2);
  }
  return undefined;
}

/** Decodes whatever the browser can, at `sampleRate` or else as near to its own as will work. */
export async function decode(file: File, sampleRate?: number): Promise<Audio> {
  const bytes = await file.arrayBuffer();
  sampleRate ??= Math.min(Math.max(wavRate(bytes) ?? MAX_RATE, MIN_RATE), MAX_RATE);
  const buffer = await new OfflineAudioContext(1, 1, sampleRate)
    .decodeAudioData(bytes)
    .catch((cause: unknown) => {
      throw new Error(`${file.name} is not audio that this browser can read`, { cause });
    });
  const channels = buffer.numberOfChannels;
  const samples = new Float32Array(buffer.length * channels);
  for (let channel = 0; channel < channels; channel++) {
    const plane = buffer.getChannelData(channel);
    for (let i = 0; i < plane.length; i++) samples[i * channels + channel] = plane[i];
  }
  return { sampleRate, channels, samples };
}

/** A 16-bit WAV file. */
export function encode({ sampleRate, channels, samples }: Audio): Blob {
  const pcm = new Int16Array(samples.length);
  for (let i = 0; i < pcm.length; i++) {
    pcm[i] = Math.min(Math.max(Math.round(samples[i] * 32_768), -32_768), 32_767);
  }
  const frameBytes = channels * pcm.BYTES_PER_ELEMENT;
  const header = [
    "RIFF",
    Uint32Array.of(36 + pcm.byteLength),
    "WAVEfmt ",
    Uint32Array.of(16),
    Uint16Array.of(1, channels),
    Uint32Array.of(sampleRate, sampleRate * frameBytes),
    Uint16Array.of(frameBytes, 16),
    "data",
    Uint32Array.of(pcm.byteLength),
  ];
  return new Blob([...header, pcm], { type: "audio/wav" });
}
