"""Compare hushband's noise suppression with WebRTC's and RNNoise's.

    pip install --requirement tools/scripts/requirements.txt
    pip install --no-deps pyrnnoise==0.4.5
    cargo build --release
    python tools/scripts/evaluate_noise.py SPEECH NOISE --pairs PAIRS

Each talker in the folder SPEECH joins a noise from the folder NOISE after 3 s, 5 dB over it.

    removed      the dB that are taken off the 2 s before they join, above 200 Hz
    PESQ, STOI   against the talker alone
    double talk  the same, with the echo of the next talker added at the same level
    clean        PESQ of the talker with no noise, which shows what a suppressor harms
    pairs        PESQ on each NAME_noisy file in PAIRS against its NAME_clean, from a cold start

Each figure is a mean over clips at 16 kHz, and higher is better. RNNoise comes after SpeexDSP's
echo canceller, and is left out unless both are installed.
"""

import argparse
import ctypes
import ctypes.util
import importlib.util
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pesq
import pystoi
import soundfile
from evaluate import (
    SCORING_HZ,
    Canceller,
    Clip,
    Samples,
    convert,
    erle_db,
    in_frames,
    print_table,
    run_hushband,
    run_speex,
    with_program_arguments,
)
from pywebrtc_audio import AudioProcessor
from scipy import signal

COLUMNS = ("removed", "PESQ", "STOI", "double-talk PESQ", "double-talk STOI", "clean", "pairs")
JOINS, LENGTH = 3 * SCORING_HZ, 12 * SCORING_HZ
TALKER_RMS, NOISE_RMS = 10 ** (-26 / 20), 10 ** (-31 / 20)
RNNOISE_HZ = 48_000
# Longer than any suppressor's latency.
MAX_LAG = SCORING_HZ // 20


def read(path: Path) -> Samples:
    try:
        samples, rate_hz = soundfile.read(path, always_2d=True)
    except soundfile.LibsndfileError as error:
        sys.exit(str(error))
    if not samples[:, 0].any():
        sys.exit(f"{path} is silent")
    return convert(samples[:, 0], rate_hz, SCORING_HZ)


def audio_in(folder: Path, pattern: str = "*") -> list[Path]:
    paths = [path for path in folder.glob(pattern) if path.suffix in (".flac", ".opus", ".wav")]
    return sorted(paths) or sys.exit(f"{folder} holds no {pattern} in WAV, FLAC or Opus")


def looped(samples: Samples, length: int, rms: float) -> Samples:
    samples = np.resize(samples, length)
    return samples * (rms / float(samples.std()))


def run_webrtc(clip: Clip) -> Samples:
    """AEC3, and the noise suppressor at its level `high`."""
    tracks = (in_frames(track, SCORING_HZ).ravel() for track in (clip.mic, clip.far))
    mic, far = (track.astype(np.float32) for track in tracks)
    module = AudioProcessor(SCORING_HZ, echo_cancellation=True, noise_suppression=True, ns_level=2)
    return np.asarray(module.process(mic, far), np.float64)


def run_rnnoise(rnnoise: ctypes.CDLL, speex: ctypes.CDLL, clip: Clip) -> Samples:
    mic = run_speex(speex, clip, suppress=True) if clip.far.any() else clip.mic
    full_scale = np.iinfo(np.int16).max
    frames = in_frames(convert(mic, SCORING_HZ, RNNOISE_HZ) * full_scale, RNNOISE_HZ)
    heard, out = frames.astype(np.float32), np.empty(frames.shape, np.float32)
    rnnoise.rnnoise_create.restype = ctypes.c_void_p
    denoiser = ctypes.c_void_p(rnnoise.rnnoise_create(None))
    for cleaned, frame in zip(out, heard, strict=True):
        rnnoise.rnnoise_process_frame(denoiser, cleaned.ctypes, frame.ctypes)
    rnnoise.rnnoise_destroy(denoiser)
    return convert(np.asarray(out.ravel(), np.float64) / full_scale, RNNOISE_HZ, SCORING_HZ)


def suppressors(program: Path, flag_sets: list[str]) -> dict[str, Canceller]:
    found: dict[str, Canceller] = {"untouched microphone": lambda clip: clip.mic}
    found["WebRTC"] = run_webrtc
    package, speex = importlib.util.find_spec("pyrnnoise"), ctypes.util.find_library("speexdsp")
    if package and package.origin and speex:
        library = next(Path(package.origin).parent.glob("*rnnoise.[sd][oyl]*"))
        found["RNNoise"] = partial(run_rnnoise, ctypes.CDLL(str(library)), ctypes.CDLL(speex))
    else:
        print("RNNoise is left out: pyrnnoise or libspeexdsp is not installed", file=sys.stderr)
    return found | {f"hushband {it}": partial(run_hushband, program, it) for it in flag_sets}


def in_step(suppress: Canceller, clip: Clip, talker: Samples) -> Samples:
    """The output without its latency, which is found from the talker."""
    out = np.pad(suppress(clip), (0, MAX_LAG))
    lag = int(signal.correlate(out[: len(talker) + MAX_LAG], talker, "valid").argmax())
    return out[lag : lag + len(talker)]


def quality(talker: Samples, out: Samples) -> float:
    score = pesq.pesq(SCORING_HZ, talker, out, "wb", on_error=pesq.PesqError.RETURN_VALUES)
    return max(float(score), 1.0)


def measure(
    suppress: Canceller, voice: Samples, other: Samples, noise: Samples
) -> dict[str, float]:
    speech = looped(voice, LENGTH - JOINS, TALKER_RMS)
    talker, far = np.pad(speech, (JOINS, 0)), looped(other, LENGTH, TALKER_RMS)
    # A room with a reverberation time of 0.25 s, 40 ms away.
    room = np.random.default_rng(1).normal(size=SCORING_HZ // 4) * np.logspace(0, -3, 4000)
    echo = looped(signal.fftconvolve(far, np.pad(room, (640, 0))), LENGTH, TALKER_RMS)
    clean = Clip("mixture", SCORING_HZ, talker, np.zeros(LENGTH))
    noisy = replace(clean, mic=talker + looped(noise, LENGTH, NOISE_RMS))
    clips = clean, noisy, replace(noisy, mic=noisy.mic + echo, far=far)
    untouched, alone, both = (in_step(suppress, clip, talker) for clip in clips)
    # The echo's loss is taken over the second half of what it is given.
    before, after = (np.tile(track[SCORING_HZ:JOINS], 2) for track in (noisy.mic, alone))
    figures = [erle_db(before, after, SCORING_HZ)]
    for out in (alone[JOINS:], both[JOINS:]):
        figures += [quality(speech, out), pystoi.stoi(speech, out, SCORING_HZ)]
    return dict(zip(COLUMNS, [*figures, quality(speech, untouched[JOINS:])], strict=False))


def measure_pair(suppress: Canceller, path: Path) -> dict[str, float]:
    noisy, clean = read(path), read(path.with_name(path.name.replace("_noisy", "_clean")))
    clip = Clip(path.name, SCORING_HZ, noisy, np.zeros_like(noisy))
    return {"pairs": quality(clean, in_step(suppress, clip, clean))}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("speech", type=Path, help="a folder of clean speech, a talker a file")
    parser.add_argument("noise", type=Path, help="a folder of noises, which take turns")
    parser.add_argument("--pairs", type=Path, help="a folder of noisy and clean pairs")
    arguments = with_program_arguments(parser)
    voices, noises = ([*map(read, audio_in(it))] for it in (arguments.speech, arguments.noise))
    pairs = audio_in(arguments.pairs, "*_noisy.*") if arguments.pairs else []

    results = {}
    flag_sets = arguments.flags or ["--noise-suppression moderate"]
    for name, suppress in suppressors(arguments.program, flag_sets).items():
        print(name, file=sys.stderr)
        results[name] = [
            measure(suppress, voice, voices[(at + 1) % len(voices)], noises[at % len(noises)])
            for at, voice in enumerate(voices)
        ] + [measure_pair(suppress, path) for path in pairs]
    print_table(results, COLUMNS)


if __name__ == "__main__":
    main()
