"""Simulated calls on disk, so that new filters or features need no new simulation."""

import json
from pathlib import Path

import numpy as np
from tqdm import tqdm

from .corpus import Corpus
from .signals import single
from .simulator import Call, simulate

_SIGNALS = ("mic", "far", "local", "talks")


def _save(call: Call, path: Path) -> None:
    mic, far, local, talks = (getattr(call, name).astype(np.float16) for name in _SIGNALS)
    notes = json.dumps([call.settings, call.loudness])
    unfinished = path.with_suffix(".part")
    with unfinished.open("wb") as file:
        np.savez(file, mic=mic, far=far, local=local, talks=talks, notes=notes)
    unfinished.replace(path)


def load(path: Path) -> Call:
    with np.load(path) as saved:
        settings, loudness = json.loads(str(saved["notes"]))
        mic, far, local, talks = (single(saved[name]) for name in _SIGNALS)
    return Call(settings, mic, far, local, talks, loudness)


def simulated(corpus: Corpus, folder: Path, seed: int, count: int) -> list[Path]:
    """The files of `count` calls. Those that `folder` lacks are simulated."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{seed}-{number:06}.npz" for number in range(count)]
    missing = [(number, path) for number, path in enumerate(paths) if not path.exists()]
    for number, path in tqdm(missing, desc=f"simulating {folder.name}", unit="call"):
        _save(simulate(np.random.default_rng([seed, corpus.is_validation, number]), corpus), path)
    return paths
