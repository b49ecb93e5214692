"""Writes the weights as `src/suppress/network` lays them out, and outputs to test it against."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from .examples import CELL_FEATURES, CELLS, FRAME_FEATURES
from .layout import floats, joined, rounded, sparse
from .model import Detector, Network

PROBE_FRAMES = 30


def _probe(count: int) -> Tensor:
    """Inputs that the test in Rust can make too, by frame."""
    frames, places = np.ogrid[:PROBE_FRAMES, :count]
    return torch.from_numpy((places * places + 7 * frames * places + frames) % 61 / 30 - 1).float()


def export(network: Network, detector: Detector, folder: Path) -> None:
    big, small = rounded(network), rounded(detector)
    tiled = [sparse(layer, kept) for layer, kept in big.sparse_layers().items()]
    tiled += map(sparse, (big.talker, small.lstm.gates, small.talker))
    in_floats = map(floats, (big.encoder, big.head, big.gain, small.encoder))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "weights.bin").write_bytes(joined([*tiled, *in_floats]))

    cells = _probe(CELL_FEATURES * CELLS).view(PROBE_FRAMES, 1, CELL_FEATURES, CELLS)
    inputs = cells.permute(2, 0, 1, 3), _probe(FRAME_FEATURES)[:, None]
    gains, talker, _ = big(*inputs, torch.zeros(1, big.STATE_SIZE), slice(None))
    detected, _ = small(*inputs, torch.zeros(1, small.STATE_SIZE))
    outputs = torch.cat([gains[:, 0], talker, detected], dim=1)
    (folder / "pytorch_outputs.bin").write_bytes(outputs.numpy().astype("<f4").tobytes())
