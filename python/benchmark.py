"""Times a call with 10 ms of the demo: in Rust, from Python, and in pywebrtc-audio.

It needs requirements.txt and a release build of the package, and fails if a call from Python costs
more than twice what it does in Rust.
"""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pywebrtc_audio

import hushband

sys.path.insert(0, str(Path(__file__).parent / "tests"))
from demo import FAR, MIC, RATE, Audio, floats, in_rust

ROUNDS = 15
CHUNK_FRAMES = RATE // 100
LARGEST_RATIO = 2

Process = Callable[[Any, Any], object]


def whole() -> Process:
    return hushband.Canceller(RATE).process


def halves() -> Process:
    render, capture = hushband.Canceller(RATE).split()

    def process(mic: Audio, far: Audio) -> Audio:
        render.push(far)
        return capture.process(mic)

    return process


def webrtc() -> Process:
    return pywebrtc_audio.EchoCanceller(RATE).process


def timer(make: Callable[[], Process], form: Callable[[Audio], object]) -> Callable[[], float]:
    """Return a function that plays the demo and gives the mean seconds of a call."""
    cuts = [slice(start, start + CHUNK_FRAMES) for start in range(0, len(MIC), CHUNK_FRAMES)]
    chunks: Sequence[tuple[object, object]] = [(form(MIC[cut]), form(FAR[cut])) for cut in cuts]

    def play() -> float:
        process, start = make(), time.perf_counter()
        for mic, far in chunks:
            process(mic, far)
        return (time.perf_counter() - start) / len(chunks)

    return play


def main() -> int:
    ours = {
        "hushband, int16": timer(whole, lambda chunk: chunk),
        "hushband, float32": timer(whole, floats),
        "hushband, float64": timer(whole, lambda chunk: chunk / 32_768),
        "hushband, bytes": timer(whole, lambda chunk: chunk.tobytes()),
        "hushband, strided int16": timer(whole, lambda chunk: chunk.repeat(2)[::2]),
        "hushband, both halves": timer(halves, lambda chunk: chunk),
    }
    timers = {
        "Rust": lambda: in_rust(MIC, FAR, profile="release")[1],
        **ours,
        "pywebrtc-audio, int16": timer(webrtc, lambda chunk: chunk),
    }
    # In turns, so that a busy moment does not fall on one alone.
    rounds = [{name: play() for name, play in timers.items()} for _ in range(ROUNDS)]
    best = {name: min(times[name] for times in rounds) for name in timers}
    print("| call | µs | times Rust's |\n| --- | --- | --- |")
    for name, call_s in best.items():
        print(f"| {name} | {call_s * 1e6:.1f} | {call_s / best['Rust']:.2f} |")
    return int(max(best[name] for name in ours) > LARGEST_RATIO * best["Rust"])


if __name__ == "__main__":
    sys.exit(main())
