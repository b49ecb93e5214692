"""Scenes with a far end, as the shipped filters and echo suppressor leave them."""

import subprocess
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
from numpy.random import Generator
from tqdm import tqdm

from ..corpus import Corpus, Shelf
from ..echo import echo_of, half_cancelled
from ..signals import FRAME, RATE, Signal, amplitude, at_unit_level, chance, samples, single
from ..sources import far_end
from .bank import BANDS
from .scenes import STRETCH, Mixer, Scene

LENGTH = 6 * STRETCH * FRAME


def _suppressed(extractor: Path, mic: Signal, far: Signal) -> Signal:
    """The linear output, and then each frame's gains."""
    with TemporaryFile() as audio, TemporaryFile() as output:
        np.concatenate([mic, mic, far], dtype=np.float32).tofile(audio)
        audio.seek(0)
        command = [str(extractor), f"rate={RATE}", "for=denoiser"]
        subprocess.run(command, stdin=audio, stdout=output, check=True)
        output.seek(0)
        return np.fromfile(output, np.float32)


def _call(rng: Generator, mixer: Mixer, extractor: Path) -> Signal:
    """The parts of a `Scene`, one after the other."""
    start = LENGTH if chance(rng, 0.12) else samples(rng.uniform(0, 4))
    talker = mixer.talker(LENGTH, start)
    far = far_end(rng, mixer.corpus, LENGTH)
    echo, _ = echo_of(rng, mixer.corpus, [far], 0.18, chance(rng, 0.35))
    echo_db = float(np.clip(rng.normal(2, 8), -25, 20))
    if chance(rng, 0.12):
        echo, echo_db = at_unit_level(half_cancelled(rng, echo)), rng.uniform(-22, 3)
    under_db = rng.uniform(20, 50) if chance(rng, 0.45) else rng.triangular(-3, 6, 25)
    mic = talker + mixer.noise(LENGTH, under_db) + echo * amplitude(echo_db)
    scale = amplitude(rng.uniform(-20, -3)) / float(np.abs(mic).max())
    parts = _suppressed(extractor, single(mic * scale), np.clip(far * amplitude(-26), -1, 1))
    parts[:LENGTH] /= scale
    return np.concatenate([talker, mic, parts])


class Calls:
    """They take long to simulate, so they are kept on disk."""

    def __init__(self, path: Path) -> None:
        self._calls = np.memmap(path, np.float16, "r").reshape(
            -1, LENGTH // FRAME * (3 * FRAME + BANDS)
        )

    @staticmethod
    def simulate(
        path: Path, sounds: tuple[Corpus, Shelf], extractor: Path, seed: int, count: int
    ) -> None:
        rng = np.random.default_rng([seed, sounds[0].is_validation])
        mixer, unfinished = Mixer(*sounds, rng, stock=64), path.with_suffix(".part")
        with unfinished.open("wb") as file:
            for _ in tqdm(range(count), desc=f"simulating {path.stem}", unit="call"):
                _call(rng, mixer, extractor).astype(np.float16).tofile(file)
        unfinished.replace(path)

    def scene(self, rng: Generator) -> Scene:
        call = single(self._calls[rng.integers(len(self._calls))])
        talker, mic, error, gains = np.split(call, [LENGTH, 2 * LENGTH, 3 * LENGTH])
        return Scene(talker, mic, error, gains.reshape(-1, BANDS))
