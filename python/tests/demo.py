"""The demo call, and Rust's own result on it."""

import subprocess
import wave
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Audio = NDArray[Any]

ROOT = Path(__file__).resolve().parents[2]
RATE = 16_000


def read(name: str) -> NDArray[np.int16]:
    with wave.open(str(ROOT / "demo" / f"{name}.wav")) as file:
        return np.frombuffer(file.readframes(file.getnframes()), np.int16)


MIC, FAR, NEAR = read("mic"), read("far"), read("near")


def seconds(start: float, end: float) -> slice:
    return slice(round(start * RATE), round(end * RATE))


FAR_ALONE, BOTH = seconds(3, 7), seconds(7, 12.5)


def floats(audio: Audio) -> NDArray[np.float32]:
    return (audio / 32_768).astype(np.float32)


def db_over(louder: Audio, quieter: Audio) -> float:
    """The ratio of two energies."""
    energies = [np.sum(np.square(audio, dtype=np.float64)) + 1e-9 for audio in (louder, quieter)]
    return float(10 * np.log10(energies[0] / energies[1]))


# Two seconds of what the stages after the echo remove.
HISS = np.random.default_rng(1).normal(0, 300, 2 * RATE).astype(np.int16)
HUM = (3_000 * np.sin(2 * np.pi * 50 * np.arange(2 * RATE) / RATE)).astype(np.int16)
# For each setting that can change in mid-call: a value, a microphone with no echo, and the range of
# dB by which the last second then comes out louder.
EFFECTS: list[tuple[str, Any, Audio, tuple[float, float]]] = [
    ("noise_suppression", "strong", HISS, (-100, -8)),
    ("high_pass", True, HUM, (-100, -15)),
    ("gain_control", True, NEAR[seconds(7, 14)] // 10, (12, 35)),
]


def added_db(mic: Audio, out: Audio) -> float:
    return db_over(out[-RATE:], mic[-RATE:])


def in_rust(mic: Audio, far: Audio, *settings: str, profile: str = "dev") -> tuple[Audio, float]:
    """Run `reference/`, and return its output and its seconds for a call."""
    command = ["cargo", "run", "--quiet", "--profile", profile]
    command += ["--package", "hushband-python-reference", "--", mic.dtype.name, *settings]
    done = subprocess.run(
        command, cwd=ROOT, input=mic.tobytes() + far.tobytes(), capture_output=True, check=False
    )
    if done.returncode:
        raise RuntimeError(done.stderr.decode())
    return np.frombuffer(done.stdout, mic.dtype), float(done.stderr.split()[-1])
