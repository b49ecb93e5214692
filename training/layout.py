"""Writes layers as `src/neural` reads them."""

import copy
from typing import TypeVar

import torch
from torch import Tensor, nn

from .pruning import TILE_OUTPUTS, tiles_of

#: A 16-bit weight and a 16-bit input count in steps of one over these.
WEIGHT_STEPS, INPUT_STEPS = 4096, 2048
TILE_BYTES = 4 * TILE_OUTPUTS
#: The vectors of outputs that a dense layer sums at once.
DENSE_VECTORS = 4

Model = TypeVar("Model", bound=nn.Module)


def rounded(model: Model) -> Model:
    model = copy.deepcopy(model).requires_grad_(False)
    for values in model.parameters():
        values.mul_(WEIGHT_STEPS).round_().div_(WEIGHT_STEPS)
    return model


def _in_steps(layer: nn.Linear) -> tuple[Tensor, Tensor]:
    """By vector of outputs: its tiles and its biases."""
    spare = -layer.out_features % TILE_OUTPUTS
    weights = nn.functional.pad(layer.weight * WEIGHT_STEPS, (0, 0, 0, spare))
    biases = nn.functional.pad(layer.bias * WEIGHT_STEPS * INPUT_STEPS, (0, spare))
    return tiles_of(weights), biases.view(-1, TILE_OUTPUTS)


def _bytes(values: Tensor, kind: str) -> bytes:
    return values.numpy().astype(kind).tobytes()


def sparse(layer: nn.Linear, kept: int | None = None) -> bytes:
    """For each vector of outputs: the numbers of its `kept` pairs of inputs, its biases, and its
    tiles, by pair, output and input."""
    written = b""
    for tiles, biases in zip(*_in_steps(layer), strict=True):
        pairs = tiles.abs().sum(dim=(1, 2)).argsort(descending=True)[:kept].sort().values
        written += bytes(pairs.tolist()).ljust(TILE_BYTES, b"\0")
        written += _bytes(biases, "<i4") + _bytes(tiles[pairs], "<i2")
    return written


def dense(layer: nn.Linear) -> bytes:
    """For each few vectors of outputs: their biases, and their tiles by pair and then vector."""
    blocks = zip(*(torch.split(part, DENSE_VECTORS) for part in _in_steps(layer)), strict=True)
    return b"".join(_bytes(b, "<i4") + _bytes(tiles.transpose(0, 1), "<i2") for tiles, b in blocks)


def floats(layer: nn.Module) -> bytes:
    return b"".join(_bytes(values, "<f4") for values in layer.parameters())


def joined(layers: list[bytes]) -> bytes:
    """Padded to whole tiles."""
    weights = b"".join(layers)
    return weights + bytes(-len(weights) % TILE_BYTES)
