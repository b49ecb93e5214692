"""Cuts calls into stretches, and carries the network's state from each stretch to the next."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from .examples import FEATURE_STEPS, STRETCH, Examples

#: The share of stretches that start with no memory, as when the suppressor is switched on.
SWITCHED_ON = 0.02
#: Each listener hears a call moved up or down by as many cells, so no call is learned by heart.
SHIFTS = (-2, -1, -1, 0, 0, 0, 1, 1, 2, 3)


def _shifted(stretch: Examples, cells: int) -> Examples:
    """The cells at the edge that is left stay as they were."""
    moved = stretch.copy()
    if cells:
        to, source = slice(abs(cells), None), slice(-abs(cells))
        to, source = (to, source) if cells > 0 else (source, to)
        for name in ("cells", "targets"):
            moved[name][..., to] = stretch[name][..., source]
    return moved


@dataclass(frozen=True)
class Batch:
    #: By feature, frame, stretch and cell.
    cells: Tensor
    #: By frame, stretch and feature.
    frame: Tensor
    #: By target, frame, stretch and cell.
    targets: Tensor
    #: By frame and stretch.
    talks: Tensor

    @classmethod
    def of(cls, stretches: Examples) -> "Batch":
        """`stretches` are by stretch and frame."""

        def tensor(name: str, *axes: int) -> Tensor:
            return torch.from_numpy(stretches[name].transpose(axes).copy()).float()

        return cls(
            tensor("cells", 2, 1, 0, 3).div_(FEATURE_STEPS),
            tensor("frame", 1, 0, 2).div_(FEATURE_STEPS),
            tensor("targets", 2, 1, 0, 3),
            tensor("talks", 1, 0),
        )


class Listeners:
    """Each follows a random call from its start. There are many more than a batch takes, so that
    one batch has little in common with the next."""

    def __init__(self, examples: Examples, count: int, state_size: int, rng: Generator) -> None:
        self._stretches = examples.reshape(-1, STRETCH)
        self._is_first = np.append(self._stretches["is_first"][:, 0] != 0, True)
        self._starts = np.flatnonzero(self._is_first[:-1])
        self._places = rng.choice(self._starts, count)
        self._shifts = rng.choice(SHIFTS, count)
        self._states = torch.zeros(count, state_size)
        self._rng = rng

    def draw(self, size: int) -> tuple[Batch, Tensor]:
        """The next stretch of `size` listeners, and their states."""
        self._drawn = self._rng.choice(len(self._places), size, replace=False)
        places = self._places[self._drawn]
        remembers = ~self._is_first[places] & (self._rng.random(size) > SWITCHED_ON)
        states = self._states[self._drawn] * torch.from_numpy(remembers)[:, None]
        fresh = self._rng.choice(self._starts, size)
        self._places[self._drawn] = np.where(self._is_first[places + 1], fresh, places + 1)
        heard = zip(places, self._shifts[self._drawn], strict=True)
        stretches = [_shifted(self._stretches[place], shift) for place, shift in heard]
        return Batch.of(np.stack(stretches)), states

    def remember(self, states: Tensor) -> None:
        """Takes the states at the end of the stretches last drawn."""
        self._states[self._drawn] = states.detach()
