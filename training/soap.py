"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of Shampoo's preconditioner.

On matrices this small it costs little more than Adam.
"""

from typing import Any

import torch
from torch import Tensor, nn

from .options import in_fewer_bits
from .pruning import TILE_OUTPUTS, is_pruned

MOMENTUM, SQUARES_KEEP, WEIGHT_DECAY = 0.95, 0.99, 0.05
#: Steps between two updates of the bases.
REFRESH = 20


class _Moments:
    """Of the gradient of a matrix."""

    def __init__(self, shape: torch.Size) -> None:
        self.mean = torch.zeros(shape)
        self.squares = torch.zeros_like(self.mean)
        self.covariances = [torch.zeros(size, size) for size in self.mean.shape]
        self.bases = [torch.eye(size) for size in self.mean.shape]

    def direction(self, gradient: Tensor, step: int) -> Tensor:
        left, right = self.bases
        self.mean.lerp_(gradient, 1 - MOMENTUM)
        with in_fewer_bits():
            now, mean = (left.T @ each @ right for each in (gradient, self.mean))
        self.squares.lerp_(now.float().square(), 1 - SQUARES_KEEP)
        spread = (self.squares / (1 - SQUARES_KEEP**step)).sqrt() + 1e-12
        turned = (mean / spread / (1 - MOMENTUM**step)).clamp(-3, 3)
        for axis, side in enumerate((gradient, gradient.T)):
            self.covariances[axis].addmm_(side, side.T, beta=SQUARES_KEEP)
            if step % REFRESH == 1:
                self._refresh(axis)
        with in_fewer_bits():
            return left @ turned @ right.T

    def _refresh(self, axis: int) -> None:
        """One step of the power method, with the strongest directions first."""
        covariance, basis = self.covariances[axis], self.bases[axis]
        covariance = covariance / (covariance.trace() + 1e-30) + 1e-7 * torch.eye(len(basis))
        product = covariance @ basis
        order = (basis * product).sum(dim=0).argsort(descending=True)
        self.squares = self.squares.index_select(axis, order)
        self.bases[axis] = torch.linalg.qr(product[:, order]).Q


def _matrix(parameter: Tensor) -> Tensor:
    return parameter.view(len(parameter), -1)


def _full_parts(parameter: Tensor) -> list[tuple[slice, slice | Tensor]]:
    """The rows and columns of each matrix that pruning has left whole."""
    if not is_pruned(parameter):
        return [(slice(None), slice(None))]
    vectors = [slice(at, at + TILE_OUTPUTS) for at in range(0, len(parameter), TILE_OUTPUTS)]
    return [(rows, parameter[rows].any(dim=0).nonzero()[:, 0]) for rows in vectors]


class Soap:
    """Weights that were pruned before this was made stay zero."""

    def __init__(self, model: nn.Module) -> None:
        self._parameters = list(model.parameters())
        self._parts = [(whole, at) for whole in self._parameters for at in _full_parts(whole)]
        self._moments = [_Moments(_matrix(whole)[at].shape) for whole, at in self._parts]
        self.steps = 0

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self.steps += 1
        for parameter in self._parameters:
            parameter.mul_(1 - rate * WEIGHT_DECAY * (parameter.dim() > 1))
        for (parameter, at), moments in zip(self._parts, self._moments, strict=True):
            assert parameter.grad is not None
            direction = moments.direction(_matrix(parameter.grad)[at], self.steps)
            _matrix(parameter)[at] -= rate * direction
        for parameter in self._parameters:
            parameter.grad = None

    def covariances(self, parameter: Tensor) -> list[Tensor]:
        """Of an unpruned parameter's gradient, over its rows and over its columns."""
        index = [whole is parameter for whole, _ in self._parts].index(True)
        return self._moments[index].covariances

    def state_dict(self) -> dict[str, Any]:
        return {"steps": self.steps, "moments": [vars(moments) for moments in self._moments]}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.steps = state["steps"]
        for moments, saved in zip(self._moments, state["moments"], strict=True):
            vars(moments).update(saved)
