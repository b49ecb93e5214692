"""For the steps whose gradients are written out, since PyTorch's own would be slow."""

from typing import Protocol

from torch import Tensor


class Context(Protocol):
    """What a step's forward pass keeps for its backward pass."""

    saved_tensors: tuple[Tensor, ...]

    def save_for_backward(self, *tensors: Tensor) -> None: ...

    def mark_non_differentiable(self, *tensors: Tensor) -> None: ...
