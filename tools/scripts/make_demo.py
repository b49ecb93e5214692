"""Make the demo call in demo/: two synthetic voices in a simulated meeting room.

The first run downloads two Piper voices from Hugging Face. Everything random is seeded.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnxruntime
import pyroomacoustics
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from piper import PiperVoice, SynthesisConfig
from scipy import signal
from scipy.io import wavfile

Samples = NDArray[np.float64]
Position = tuple[float, float, float]

DEMO = Path(__file__).resolve().parents[2] / "demo"
SEED = 7
RATE_HZ = 16_000
# Three files of this length stay under 1.5 MB.
LENGTH_S = 15.5
SENTENCE_GAP_S = 0.15

ROOM_M = (5.2, 4.1, 2.7)
MICROPHONE_M = (2.3, 1.8, 0.8)
LOUDSPEAKER_M = (1.6, 2.1, 0.95)
TALKER_M = (2.8, 1.4, 1.15)
# Sabine's formula is approximate in a box: this input gives a decay time of about 0.3 s.
SABINE_RT60_S = 0.3
# From a sample of far.wav to its direct sound in mic.wav: device buffers and air.
ECHO_DELAY_S = 0.06

# RMS levels while the source is active. The echo is as loud as the local talker.
FAR_DBFS = -22.0
ECHO_DBFS = -26.0
NEAR_DBFS = -26.0
NOISE_DBFS = -72.0


@dataclass(frozen=True)
class Turn:
    """Who says what, and when."""

    voice: str
    start_s: float
    end_s: float
    text: str


FAR_TURN = Turn(
    "ljspeech",
    0.1,
    12.5,
    "Good morning, everyone, and thanks for joining the call. "
    "The new bridge should open in March, just as we planned. "
    "We still have to choose the lights, finish the cycle path, "
    "and measure how much the deck moves in a strong wind.",
)
NEAR_TURN = Turn(
    "john",
    7.0,
    15.2,
    "Sorry to jump in, but the paint has not arrived yet. "
    "The supplier now says Thursday, so could we move the inspection to the following week?",
)


def load_voice(name: str) -> PiperVoice:
    """A medium-quality US English voice, with its sampling noise seeded."""
    model = f"en/en_US/{name}/medium/en_US-{name}-medium.onnx"
    paths = [hf_hub_download("rhasspy/piper-voices", file) for file in (model, f"{model}.json")]
    onnxruntime.set_seed(SEED)
    return PiperVoice.load(paths[0], paths[1])


def trim(speech: Samples) -> Samples:
    """Drop the lead-in and tail that are 46 dB or more below the peak."""
    audible = np.flatnonzero(np.abs(speech) > 0.005 * np.abs(speech).max())
    return speech[audible[0] : audible[-1] + 1]


def say(turn: Turn, length_scale: float) -> Samples:
    """The turn's sentences in a row; a larger `length_scale` is slower."""
    config = SynthesisConfig(length_scale=length_scale, normalize_audio=False)
    pieces: list[Samples] = []
    for sentence in load_voice(turn.voice).synthesize(turn.text, config):
        speech = sentence.audio_float_array.astype(np.float64)
        pieces.append(trim(signal.resample_poly(speech, RATE_HZ, sentence.sample_rate)))
        pieces.append(np.zeros(round(SENTENCE_GAP_S * RATE_HZ)))
    return np.concatenate(pieces[:-1])


def track(turn: Turn) -> Samples:
    """The turn on the call's timeline, paced to end within 0.1 s of its slot."""
    length_scale = 1.0
    for _ in range(8):
        speech = say(turn, length_scale)
        duration_s = len(speech) / RATE_HZ
        if abs(turn.start_s + duration_s - turn.end_s) <= 0.1:
            print(f"{turn.voice}: length scale {length_scale:.2f}, {duration_s:.2f} s")
            start = round(turn.start_s * RATE_HZ)
            return np.pad(speech, (start, round(LENGTH_S * RATE_HZ) - start - len(speech)))
        length_scale *= (turn.end_s - turn.start_s) / duration_s
    raise SystemExit(f"the text for {turn.voice} does not fit its slot")


def room_response(source: Position, delay_s: float) -> Samples:
    """The image-source response at the microphone, with its direct sound at `delay_s`."""
    absorption, order = pyroomacoustics.inverse_sabine(SABINE_RT60_S, ROOM_M)
    walls = pyroomacoustics.Material(absorption)
    room = pyroomacoustics.ShoeBox(ROOM_M, fs=RATE_HZ, materials=walls, max_order=order)
    room.add_source(source)
    room.add_microphone(MICROPHONE_M)
    room.compute_rir()
    response = np.asarray(room.rir[0][0], dtype=np.float64)
    rt60_s = pyroomacoustics.experimental.measure_rt60(response, RATE_HZ, decay_db=30)
    print(f"source at {source} m: RT60 {rt60_s:.2f} s")
    shift = round(delay_s * RATE_HZ) - int(np.abs(response).argmax())
    return np.pad(response, (shift, 0)) if shift >= 0 else response[-shift:]


def at_level(samples: Samples, dbfs: float, start_s: float, end_s: float) -> Samples:
    """Scale to an RMS level, measured between two times."""
    active = samples[round(start_s * RATE_HZ) : round(end_s * RATE_HZ)]
    return samples * float(10 ** (dbfs / 20) / np.sqrt(np.mean(active**2)))


def write(path: Path, samples: Samples) -> None:
    """Write 16-bit mono, refusing to clip."""
    pcm = np.round(samples * 32768)
    if np.abs(pcm).max() > 32767:
        raise SystemExit(f"{path.name} would clip: lower its level")
    wavfile.write(path, RATE_HZ, pcm.astype(np.int16))


def main() -> None:
    """Write far.wav, near.wav and mic.wav."""
    parser = argparse.ArgumentParser(description="Make the demo call's three WAV files.")
    parser.add_argument("--out", type=Path, default=DEMO, help="folder to write (default: demo/)")
    folder = parser.parse_args().out

    far = at_level(track(FAR_TURN), FAR_DBFS, FAR_TURN.start_s, FAR_TURN.end_s)
    echo = signal.fftconvolve(far, room_response(LOUDSPEAKER_M, ECHO_DELAY_S))[: len(far)]
    echo = at_level(echo, ECHO_DBFS, FAR_TURN.start_s, FAR_TURN.end_s)
    near = signal.fftconvolve(track(NEAR_TURN), room_response(TALKER_M, 0.005))[: len(far)]
    near = at_level(near, NEAR_DBFS, NEAR_TURN.start_s, NEAR_TURN.end_s)
    # Ventilation noise falls with frequency.
    white = np.random.default_rng(SEED).standard_normal(len(far))
    noise = at_level(signal.lfilter([1.0], [1.0, -0.8], white), NOISE_DBFS, 0.0, LENGTH_S)

    folder.mkdir(parents=True, exist_ok=True)
    write(folder / "far.wav", far)
    write(folder / "near.wav", near)
    write(folder / "mic.wav", echo + near + noise)


if __name__ == "__main__":
    main()
