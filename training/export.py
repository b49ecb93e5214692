"""Writes the weights as `src/suppress/network` lays them out, and outputs to test it against."""

import copy
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from .examples import CELL_FEATURES, CELLS, FRAME_FEATURES
from .model import Detector, Network
from .pruning import TILE_OUTPUTS, tiles_of

#: A 16-bit weight and a 16-bit input count in steps of one over these.
WEIGHT_STEPS, INPUT_STEPS = 4096, 2048
TILE_BYTES = 4 * TILE_OUTPUTS
PROBE_FRAMES = 30


def _sparse(layer: nn.Linear, kept: int | None = None) -> bytes:
    """For each vector of outputs: the numbers of its `kept` pairs of inputs, its biases, and its
    tiles, by pair, output and input."""
    spare = -layer.out_features % TILE_OUTPUTS
    weights = nn.functional.pad(layer.weight * WEIGHT_STEPS, (0, 0, 0, spare))
    biases = nn.functional.pad(layer.bias * WEIGHT_STEPS * INPUT_STEPS, (0, spare))
    written = b""
    for tiles, bias in zip(tiles_of(weights), biases.view(-1, TILE_OUTPUTS), strict=True):
        pairs = tiles.abs().sum(dim=(1, 2)).argsort(descending=True)[:kept].sort().values
        written += bytes(pairs.tolist()).ljust(TILE_BYTES, b"\0")
        written += bias.numpy().astype("<i4").tobytes()
        written += tiles[pairs].numpy().astype("<i2").tobytes()
    return written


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
    tiled = [_sparse(layer, kept) for layer, kept in big.sparse_layers().items()]
    tiled += map(_sparse, (big.talker, small.lstm.gates, small.talker))
    floats = map(_floats, (big.encoder, big.head, big.gain, small.encoder))
    weights = b"".join([*tiled, *floats])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "weights.bin").write_bytes(weights + bytes(-len(weights) % TILE_BYTES))

    cells = _probe(CELL_FEATURES * CELLS).view(PROBE_FRAMES, 1, CELL_FEATURES, CELLS)
    inputs = cells.permute(2, 0, 1, 3), _probe(FRAME_FEATURES)[:, None]
    gains, talker, _ = big(*inputs, torch.zeros(1, big.STATE_SIZE), slice(None))
    detected, _ = small(*inputs, torch.zeros(1, small.STATE_SIZE))
    outputs = torch.cat([gains[:, 0], talker, detected], dim=1)
    (folder / "pytorch_outputs.bin").write_bytes(outputs.numpy().astype("<f4").tobytes())
