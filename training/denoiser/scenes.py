"""Mixes voices and noises. This is the denoiser's specification: it learns what they hold."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..corpus import Corpus, Shelf
from ..signals import FRAME, Signal, amplitude, chance, faded, log_uniform, samples, silence
from .noises import noise
from .voices import voice

#: Every scene is a whole number of stretches, each of this many frames.
STRETCH = 160
#: The length of each voice and noise that is made.
SOUND = 4 * STRETCH * FRAME
#: Making a sound takes longer than mixing it, so each is used this often, with other partners.
USES = 5


@dataclass(frozen=True)
class Scene:
    #: What a perfect denoiser would give, at unit level.
    talker: Signal
    mic: Signal
    #: In a call with a far end: what the filters leave, and by frame the echo suppressor's gains.
    error: Signal | None = None
    echo_gains: Signal | None = None


class Mixer:
    def __init__(self, corpus: Corpus, clean: Shelf, rng: Generator, stock: int) -> None:
        """Keeps a `stock` of voices and of noises."""
        self.corpus, self._clean, self._rng, self._stock = corpus, clean, rng, stock
        self._voices: list[Signal] = []
        self._noises: list[Signal] = []

    def _from_stock(self, is_voice: bool) -> Signal:
        rng, sounds = self._rng, self._voices if is_voice else self._noises
        if len(sounds) >= self._stock // 4 and not chance(rng, 1 / USES):
            return sounds[rng.integers(len(sounds))]
        corpus = self.corpus
        new = voice(rng, corpus, self._clean, SOUND) if is_voice else noise(rng, corpus, SOUND)
        sounds[:] = [new, *sounds[: self._stock - 1]]
        return new

    def talker(self, length: int, start: int) -> Signal:
        """Turns of one or more voices, from `start` on."""
        rng, track = self._rng, silence(length)
        while start < length - FRAME:
            turn = self._from_stock(is_voice=True)[rng.integers(SOUND // 2) :][: length - start]
            if chance(rng, 0.25):
                turn = turn[: samples(log_uniform(rng, 0.3, 3))]
            track[start:][: len(turn)] = faded(turn, 0.02) * amplitude(rng.normal(0, 2))
            start += len(turn) + samples(log_uniform(rng, 0.02, 2))
        return track

    def noise(self, length: int, under_db: float) -> Signal:
        rng, sound = self._rng, self._from_stock(is_voice=False)
        track = np.resize(np.roll(sound, rng.integers(SOUND)), length) * amplitude(-under_db)
        if chance(rng, 0.1):
            # Another noise starts or stops.
            at = rng.integers(length)
            part = slice(at, None) if chance(rng, 0.7) else slice(at)
            other = np.resize(self._from_stock(is_voice=False), length)
            track[part] += other[part] * amplitude(rng.uniform(-5, 15) - max(under_db, 10))
        return track

    def scene(self) -> Scene:
        """One with no far end. A call's first seconds are the hardest, so most are short."""
        rng = self._rng
        stretches = rng.choice([2, 4, 8, 16, 32], p=[0.47, 0.32, 0.17, 0.03, 0.01])
        length = int(stretches) * STRETCH * FRAME
        waits = chance(rng, 0.6 if stretches > 8 else 0.2)
        start = int(rng.uniform(0, 0.8 * length if waits else samples(0.8)))
        talker = self.talker(length, 0 if chance(rng, 0.15) else start)
        under_db = rng.uniform(20, 60) if chance(rng, 0.12) else rng.triangular(-6, 5, 25)
        mic = talker + self.noise(length, under_db)
        if chance(rng, 0.06):
            at = 0 if chance(rng, 0.5) else rng.integers(length)
            muted = slice(at, at + samples(log_uniform(rng, 0.05, 1.5)))
            mic[muted] = talker[muted] = 0
        return Scene(talker, mic)
