"""Folders of speech, noise, music, rooms and devices, decoded once and drawn from at random."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile
from numpy.random import Generator
from tqdm import tqdm

from .signals import FRAME, RATE, Signal, frame_powers, single

SUFFIXES = {".flac", ".mp3", ".ogg", ".opus", ".wav"}
#: One file in this many is kept for validation.
HELD_OUT = 12


class CorpusError(Exception):
    """A folder cannot be trained on."""


def _read(path: Path) -> Signal:
    try:
        sound, rate = soundfile.read(path, dtype="float32", always_2d=True)
    except soundfile.LibsndfileError as error:
        raise CorpusError(f"{path} cannot be read: {error.error_string}") from error
    mono = single(scipy.signal.resample_poly(sound[:, 0], RATE, rate))
    if len(mono) < FRAME or not np.isfinite(mono).all() or not mono.any():
        raise CorpusError(f"{path} is silent, shorter than 10 ms, or not finite")
    return single(mono / np.abs(mono).max())


def _without_long_pauses(speech: Signal) -> Signal:
    """The simulator places the pauses itself, and must know where the talker is."""
    powers = frame_powers(speech)
    is_loud = powers > 0.003 * np.quantile(powers, 0.95)
    is_kept = scipy.signal.convolve(is_loud.astype(float), np.ones(25), "same") > 0.5
    return speech[: len(powers) * FRAME].reshape(-1, FRAME)[is_kept].ravel()


class Shelf:
    """The sounds of one folder, on one side of the split."""

    def __init__(
        self, folder: Path, cache: Path, validation: bool, is_speech: bool = False
    ) -> None:
        paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES)
        if len(paths) < 2:
            raise CorpusError(f"{folder} needs at least two audio files, one of them to validate")
        listing = "".join(f"{path.resolve()} {path.stat().st_size}" for path in paths)
        stem = cache / f"{folder.name}-{zlib.crc32(listing.encode()):08x}"
        audio, index = stem.with_suffix(".f16"), stem.with_suffix(".npy")
        if not index.exists():
            cache.mkdir(parents=True, exist_ok=True)
            lengths = []
            with audio.open("wb") as file:
                for path in tqdm(paths, desc=f"decoding {folder.name}", unit="file"):
                    sound = _without_long_pauses(_read(path)) if is_speech else _read(path)
                    file.write(sound.astype(np.float16).tobytes())
                    lengths.append(len(sound))
            np.save(index, np.cumsum([0, *lengths]))
        whole = np.asarray(np.memmap(audio, np.float16, "r"))
        sounds = np.split(whole, np.load(index)[1:-1])
        self._sounds = [s for at, s in enumerate(sounds) if (at % HELD_OUT == 1) == validation]
        durations = np.array([len(sound) for sound in self._sounds])
        self._shares = durations / durations.sum()

    def whole(self, rng: Generator) -> Signal:
        """Any file, each as likely as the next."""
        return single(self._sounds[rng.integers(len(self._sounds))])

    def stretch(self, rng: Generator, length: int) -> Signal:
        """From anywhere in a file that is drawn by its duration, and looped if it is too short."""
        sound = self._sounds[rng.choice(len(self._sounds), p=self._shares)]
        start = rng.integers(len(sound))
        parts = sound[start : start + length], sound[: min(start, length)]
        return single(np.resize(np.concatenate(parts), length))


@dataclass(frozen=True)
class Corpus:
    speech: Shelf
    noise: Shelf
    music: Shelf
    rooms: Shelf
    #: Responses of loudspeakers and microphones. They may be left out.
    devices: Shelf | None
    is_validation: bool

    @classmethod
    def open(cls, folder: Path, cache: Path, validation: bool) -> "Corpus":
        def shelf(name: str) -> Shelf:
            return Shelf(folder / name, cache, validation, is_speech=name == "speech")

        devices = shelf("devices") if (folder / "devices").is_dir() else None
        speech, noise, music, rooms = map(shelf, ("speech", "noise", "music", "rooms"))
        return cls(speech, noise, music, rooms, devices, validation)
