"""Writes the weights as `src/suppress/network` lays them out, and outputs to test it against."""

import copy
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from .examples import CELL_FEATURES, CELLS, FRAME_FEATURES
from .model import Detector, Network

#: A 16-bit weight counts in steps of one over this.
WEIGHT_STEPS = 4096
PROBE_FRAMES = 30


def _dense(layer: nn.Linear, block: int) -> bytes:
    """By block of outputs, pair of inputs, output and input. The first pair adds to the bias."""
    rows = torch.cat([layer.bias[:, None], 0 * layer.bias[:, None], layer.weight], dim=1)
    rows = nn.functional.pad(rows, (0, 0, 0, -len(rows) % block))
    steps = (rows * WEIGHT_STEPS).round().view(len(rows) // block, block, -1, 2)
    return steps.transpose(1, 2).numpy().astype("<i2").tobytes()


def _floats(layer: nn.Module) -> bytes:
    return b"".join(values.numpy().astype("<f4").tobytes() for values in layer.parameters())


def _rounded(model: nn.Module) -> nn.Module:
    model = copy.deepcopy(model).requires_grad_(False)
    for values in model.parameters():
        values.mul_(WEIGHT_STEPS).round_().div_(WEIGHT_STEPS)
    return model


def _probe(count: int) -> Tensor:
    """Inputs that the test in Rust can make too, by frame."""
    frames, places = np.ogrid[:PROBE_FRAMES, :count]
    return torch.from_numpy((places * places + 7 * frames * places + frames) % 61 / 30 - 1).float()


def export(network: Network, detector: Detector, folder: Path) -> None:
    big, small = _rounded(network), _rounded(detector)
    assert isinstance(big, Network) and isinstance(small, Detector)
    dense = [_dense(layer, 48) for layer in (big.summary, big.lstm.gates, big.advice)]
    dense += [_dense(big.talker, 16), _dense(small.lstm.gates, 48), _dense(small.talker, 16)]
    floats = map(_floats, (big.encoder, big.head, big.gain, small.encoder))
    weights = b"".join([*dense, *floats])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "weights.bin").write_bytes(weights + bytes(-len(weights) % 64))

    cells = _probe(CELL_FEATURES * CELLS).view(PROBE_FRAMES, 1, CELL_FEATURES, CELLS)
    inputs = cells.permute(2, 0, 1, 3), _probe(FRAME_FEATURES)[:, None]
    gains, talker, _ = big(*inputs, torch.zeros(1, big.STATE_SIZE), slice(None))
    detected, _ = small(*inputs, torch.zeros(1, small.STATE_SIZE))
    outputs = torch.cat([gains[:, 0], talker, detected], dim=1)
    (folder / "pytorch_outputs.bin").write_bytes(outputs.numpy().astype("<f4").tobytes())
