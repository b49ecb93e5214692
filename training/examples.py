"""What the network sees and should give in each call, as the shipped Rust code measures it."""

import json
import subprocess
import zlib
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from . import calls
from .simulator import Call

#: As in `src/suppress/`.
CELLS, CELL_FEATURES, FRAME_FEATURES, FEATURE_STEPS = 64, 16, 16, 42
#: Magnitudes are compared at this power, much as the ear does.
COMPRESSION = 0.3
#: Every call is a whole number of stretches, each of this many frames.
STRETCH = 160
#: A talker counts for this many frames after a sound, which bridges the gaps in a word.
HANGOVER = 15

_FEATURES = [("cells", "i1", (CELL_FEATURES, CELLS)), ("frame", "i1", FRAME_FEATURES)]
_RECORD = np.dtype([*_FEATURES, ("powers", "f4", (3, CELLS))])
#: The targets are the compressed magnitudes of error and local sound, and the cosine between them.
EXAMPLE = np.dtype([*_FEATURES, ("targets", "f2", (3, CELLS)), ("talks", "f2"), ("is_first", "i2")])

Examples = NDArray[np.void]


def build_extractor(profile: str) -> Path:
    command = ["cargo", "build", "--profile", profile, "--example", "extract"]
    command += ["--features", "unstable-training", "--message-format", "json-render-diagnostics"]
    built = subprocess.run(command, cwd=Path(__file__).parent, stdout=subprocess.PIPE, check=True)
    messages = map(json.loads, built.stdout.splitlines())
    return next(Path(message["executable"]) for message in messages if message.get("executable"))


def of_call(extractor: Path, call: Call) -> Examples:
    settings = [f"{name}={value}" for name, value in call.settings.items()]
    # Files are several times faster than pipes.
    with TemporaryFile() as audio, TemporaryFile() as output:
        np.concatenate([call.mic, call.local, call.far], dtype=np.float32).tofile(audio)
        audio.seek(0)
        subprocess.run([extractor, *settings], stdin=audio, stdout=output, check=True)
        output.seek(0)
        records = np.fromfile(output, _RECORD)
    # A hop that does not divide the call leaves its last frame out.
    if len(records) < len(call.talks):
        records = records.take(np.arange(len(call.talks)), mode="clip")
    examples = np.zeros(len(records), EXAMPLE)
    examples["cells"], examples["frame"] = records["cells"], records["frame"]
    magnitudes = np.sqrt(records["powers"][:, :2] / np.float32(call.loudness))
    product = records["powers"][:, 2] / np.float32(call.loudness)
    examples["targets"][:, :2] = magnitudes**COMPRESSION
    examples["targets"][:, 2] = (product / (magnitudes.prod(axis=1) + 1e-20)).clip(-1, 1)
    # The filterbank delays the talker by a frame.
    examples["talks"][1:] = np.convolve(call.talks, np.ones(HANGOVER))[: len(examples) - 1] > 0
    examples["is_first"][0] = 1
    return examples


def extracted(extractor: Path, paths: list[Path], folder: Path) -> Examples:
    """All calls' examples, one after the other. They are kept in `folder` for this extractor."""
    key = zlib.crc32(extractor.read_bytes() + "".join(map(str, paths)).encode())
    path = folder / f"{paths[0].parent.name}-{key:08x}.examples"
    if not path.exists():
        unfinished = path.with_suffix(".part")
        with unfinished.open("wb") as file:
            for call in tqdm(paths, desc=f"extracting {paths[0].parent.name}", unit="call"):
                of_call(extractor, calls.load(call)).tofile(file)
        unfinished.replace(path)
    return np.asarray(np.memmap(path, EXAMPLE, "r"))
