"""Compare hushband with SpeexDSP and WebRTC AEC3 on a folder in the AEC Challenge layout.

    pip install --requirement tools/scripts/requirements.txt
    cargo build --release
    python tools/scripts/evaluate.py FOLDER --flags="--algorithm inlms"

A clip is NAME_mic.wav with its far end, NAME_lpb.wav, both mono. NAME says how it is scored:

    with "synthetic"  ERLE and PESQ against the talker, who is the microphone less NAME_echo.wav
    with "farend"     AECMOS for echo, and ERLE, over the second half
    with "nearend"    AECMOS for the talker's voice
    any other         double talk: AECMOS for echo and for the voice

Each figure is a mean over clips, and higher is better. ERLE is in dB. AECMOS, from 1 to 5, is a
model's estimate of what listeners would say. SpeexDSP is left out unless its library is installed.
"""

import argparse
import ctypes
import ctypes.util
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from statistics import fmean

import numpy as np
import pesq
import soundfile
from numpy.typing import NDArray
from pywebrtc_audio import EchoCanceller
from scipy import signal
from speechmos.aecmos import AECMOS

Samples = NDArray[np.float64]

RELEASE_PROGRAM = Path(__file__).resolve().parents[2] / "target/release/hushband"
COLUMNS = (
    "far-end echo",
    "far-end ERLE",
    "double-talk echo",
    "double-talk voice",
    "near-end voice",
    "synthetic ERLE",
    "synthetic PESQ",
)

# AECMOS and wideband PESQ work at this rate, and AECMOS takes less than 20 s.
SCORING_HZ = 16_000
AECMOS_SAMPLES = 20 * SCORING_HZ - 1
# ERLE leaves out the bass, or a high-pass filter would count as cancelling.
ERLE_FROM_HZ = 200
# So that one output of pure silence cannot carry the mean.
MAX_ERLE_DB = 60.0

AEC3_LATENCY_MS = {16_000: 8, 32_000: 9, 48_000: 9}
# The same as hushband's default.
SPEEX_TAIL_MS = 256
# Requests from speex_echo.h and speex_preprocess.h.
SPEEX_ECHO_SET_SAMPLING_RATE = 24
SPEEX_PREPROCESS_SET_NOISE_SUPPRESS = 18
SPEEX_PREPROCESS_SET_ECHO_STATE = 24


@dataclass(frozen=True)
class Clip:
    name: str
    rate_hz: int
    mic: Samples
    far: Samples
    # Known for synthetic clips only.
    echo: Samples | None = None


# Returns an output that lines up with the microphone.
Canceller = Callable[[Clip], Samples]


def load(mic_path: Path) -> Clip:
    name = mic_path.name.removesuffix("_mic.wav")
    parts = ["mic", "lpb", "echo"] if "synthetic" in name else ["mic", "lpb"]
    tracks, rates = [], set()
    for path in (mic_path.with_name(f"{name}_{part}.wav") for part in parts):
        if not path.is_file():
            sys.exit(f"{path} is missing")
        samples, rate_hz = soundfile.read(path)
        rates.add(rate_hz)
        if samples.ndim != 1 or len(samples) < rate_hz or len(rates) > 1:
            sys.exit(f"{path} must be mono, at least 1 s long and at the microphone's rate")
        tracks.append(samples)
    length = min(map(len, tracks))
    return Clip(name, rates.pop(), *(track[:length] for track in tracks))


def convert(samples: Samples, from_hz: int, to_hz: int) -> Samples:
    return np.asarray(signal.resample_poly(samples, to_hz, from_hz), np.float64)


def in_frames(samples: Samples, rate_hz: int) -> Samples:
    """Rows of 10 ms, with enough silence at the end to flush a canceller."""
    size = rate_hz // 100
    rows = -(-len(samples) // size) + 4
    return np.pad(samples, (0, rows * size - len(samples))).reshape(rows, size)


def run_hushband(program: Path, flags: str, clip: Clip) -> Samples:
    with tempfile.TemporaryDirectory() as folder:
        mic, far, out = (Path(folder, f"{part}.wav") for part in ("mic", "far", "out"))
        # Floats, so that the output is not rounded to 16 bits.
        soundfile.write(mic, clip.mic, clip.rate_hz, subtype="FLOAT")
        soundfile.write(far, clip.far, clip.rate_hz, subtype="FLOAT")
        command = [str(program), "cancel", f"--mic={mic}", f"--far={far}", f"--out={out}"]
        # With a shift given, the program looks no further ahead than a live call can.
        command.append("--far-shift-ms=0")
        result = subprocess.run(command + shlex.split(flags), capture_output=True, text=True)
        if result.returncode != 0:
            sys.exit(f"hushband failed on {clip.name}: {result.stderr.strip()}")
        return np.asarray(soundfile.read(out)[0])


def run_aec3(clip: Clip) -> Samples:
    """AEC3 with its defaults, at the clip's rate if it has that one."""
    rate_hz = clip.rate_hz
    if rate_hz not in AEC3_LATENCY_MS:
        rate_hz = 16_000 if rate_hz < 16_000 else 48_000
    mic, far = (
        in_frames(convert(track, clip.rate_hz, rate_hz), rate_hz).ravel().astype(np.float32)
        for track in (clip.mic, clip.far)
    )
    late = np.asarray(EchoCanceller(rate_hz).process(mic, far), np.float64)
    out = late[AEC3_LATENCY_MS[rate_hz] * rate_hz // 1000 :]
    return convert(out, rate_hz, clip.rate_hz)[: len(clip.mic)]


def run_speex(speex: ctypes.CDLL, clip: Clip, *, suppress: bool) -> Samples:
    """SpeexDSP's filter and, if asked, its echo suppressor without noise reduction."""
    full_scale = np.iinfo(np.int16).max
    mic, far = (
        (in_frames(track, clip.rate_hz).clip(-1, 1) * full_scale).round().astype(np.int16)
        for track in (clip.mic, clip.far)
    )
    out, size = np.empty_like(mic), mic.shape[1]

    speex.speex_echo_state_init.restype = ctypes.c_void_p
    speex.speex_preprocess_state_init.restype = ctypes.c_void_p
    taps = SPEEX_TAIL_MS * clip.rate_hz // 1000
    canceller = ctypes.c_void_p(speex.speex_echo_state_init(size, taps))
    suppressor = ctypes.c_void_p(speex.speex_preprocess_state_init(size, clip.rate_hz))
    rate_hz, no_reduction_db = ctypes.c_int(clip.rate_hz), ctypes.c_int(0)
    speex.speex_echo_ctl(canceller, SPEEX_ECHO_SET_SAMPLING_RATE, ctypes.byref(rate_hz))
    for request, value in (
        (SPEEX_PREPROCESS_SET_ECHO_STATE, canceller),
        (SPEEX_PREPROCESS_SET_NOISE_SUPPRESS, ctypes.byref(no_reduction_db)),
    ):
        speex.speex_preprocess_ctl(suppressor, request, value)

    for heard, played, cleaned in zip(mic, far, out, strict=True):
        speex.speex_echo_cancellation(canceller, heard.ctypes, played.ctypes, cleaned.ctypes)
        if suppress:
            speex.speex_preprocess_run(suppressor, cleaned.ctypes)
    speex.speex_preprocess_state_destroy(suppressor)
    speex.speex_echo_state_destroy(canceller)

    # The suppressor is a frame late.
    aligned = out[1:] if suppress else out
    return np.asarray(aligned.ravel()[: len(clip.mic)] / full_scale, np.float64)


def erle_db(echo: Samples, residual: Samples, rate_hz: int) -> float:
    """Over the second half, when a canceller has had time to learn."""
    sections = signal.butter(4, ERLE_FROM_HZ, "highpass", fs=rate_hz, output="sos")
    before, after = (
        np.square(signal.sosfilt(sections, track[len(track) // 2 :])).sum() + 1e-20
        for track in (echo, residual)
    )
    return min(float(10 * np.log10(before / after)), MAX_ERLE_DB)


@cache
def aecmos_model() -> AECMOS:
    return AECMOS("aecmos_16kHz")


def aecmos(clip: Clip, out: Samples, scenario: str, start: int = 0) -> tuple[float, float]:
    """The scores for echo and for the voice, from sample `start` on."""
    tracks = {
        key: convert(track[start:], clip.rate_hz, SCORING_HZ)[:AECMOS_SAMPLES].clip(-1, 1)
        for key, track in (("lpb", clip.far), ("mic", clip.mic), ("enh", out))
    }
    scores = aecmos_model()(tracks, scenario)
    return scores["echo_mos"], scores["deg_mos"]


def measure(clip: Clip, out: Samples) -> dict[str, float]:
    length, rate_hz = len(out), clip.rate_hz
    if clip.echo is not None:
        talker = clip.mic - clip.echo
        pair = (convert(track, rate_hz, SCORING_HZ) for track in (talker, out))
        # Where PESQ finds no speech it returns a negative code, which counts as the worst score.
        quality = pesq.pesq(SCORING_HZ, *pair, "wb", on_error=pesq.PesqError.RETURN_VALUES)
        return {
            "synthetic ERLE": erle_db(clip.echo, out - talker, rate_hz),
            "synthetic PESQ": max(quality, 1.0),
        }
    if "farend" in clip.name:
        return {
            "far-end echo": aecmos(clip, out, "st", length // 2)[0],
            "far-end ERLE": erle_db(clip.mic, out, rate_hz),
        }
    if "nearend" in clip.name:
        return {"near-end voice": aecmos(clip, out, "nst")[1]}
    # As in the challenge, a long clip is rated on the last half of what follows its first 15 s.
    rated = (length - 15 * rate_hz) // 2 if length > 30 * rate_hz else length
    echo, voice = aecmos(clip, out, "dt", length - rated)
    return {"double-talk echo": echo, "double-talk voice": voice}


def cancellers(program: Path, flag_sets: list[str]) -> dict[str, Canceller]:
    found: dict[str, Canceller] = {"untouched microphone": lambda clip: clip.mic}
    if library := ctypes.util.find_library("speexdsp"):
        speex = ctypes.CDLL(library)
        found["SpeexDSP, linear"] = partial(run_speex, speex, suppress=False)
        found["SpeexDSP"] = partial(run_speex, speex, suppress=True)
    else:
        print("SpeexDSP is left out: libspeexdsp is not installed", file=sys.stderr)
    found["WebRTC AEC3"] = run_aec3
    for flags in flag_sets:
        found[f"hushband {flags}".strip()] = partial(run_hushband, program, flags)
    return found


def print_table(results: dict[str, list[dict[str, float]]], order: tuple[str, ...]) -> None:
    """In Markdown, without the columns that no clip has."""
    any_row = next(iter(results.values()))
    columns = [column for column in order if any(column in clip for clip in any_row)]
    table = [[f"clips: {len(any_row)}", *columns]]
    for name, clips in results.items():
        means = (fmean(clip[column] for clip in clips if column in clip) for column in columns)
        table.append([name, *(f"{mean:.2f}" for mean in means)])
    widths = [max(map(len, cells)) for cells in zip(*table, strict=True)]
    table.insert(1, ["-" * width for width in widths])
    for row in table:
        print("|", " | ".join(map(str.ljust, row, widths)), "|")


def with_program_arguments(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Adds the options for running hushband, and reads the command line."""
    parser.add_argument(
        "--flags",
        action="append",
        help='for `hushband cancel`, as in --flags="--linear". Each use adds a row',
    )
    parser.add_argument(
        "--program", type=Path, default=RELEASE_PROGRAM, help="default: the release build"
    )
    arguments = parser.parse_args()
    if not arguments.program.is_file():
        sys.exit(f"{arguments.program} is missing: run `cargo build --release`")
    arguments.program = arguments.program.resolve()
    return arguments


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="searched with its subfolders")
    arguments = with_program_arguments(parser)
    paths = sorted(arguments.folder.rglob("*_mic.wav"))
    if not paths:
        sys.exit(f"{arguments.folder} holds no *_mic.wav")

    systems = cancellers(arguments.program, arguments.flags or [""])
    results: dict[str, list[dict[str, float]]] = {name: [] for name in systems}
    for number, path in enumerate(paths, 1):
        print(f"{number}/{len(paths)} {path.name}", file=sys.stderr)
        try:
            clip = load(path)
        except soundfile.LibsndfileError as error:
            sys.exit(str(error))
        for name, cancel in systems.items():
            results[name].append(measure(clip, cancel(clip)))
    print_table(results, COLUMNS)


if __name__ == "__main__":
    main()
