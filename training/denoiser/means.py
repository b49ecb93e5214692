"""Running values of tensors whose second axis is the frame."""

import torch
from torch import Tensor

from .gradients import Context


class _RunningMean(torch.autograd.Function):
    """Sums in 32 bits, whatever it is given: in fewer, a slow mean would stand still."""

    @staticmethod
    def forward(context: Context, values: Tensor, rates: Tensor, first: Tensor) -> Tensor:
        means, mean = values.to(torch.float32, copy=True), first.float()
        for rate, new in zip(rates.float().unbind(1), means.unbind(1), strict=True):
            mean = torch.lerp(mean, new, rate, out=new)
        means = means.to(values.dtype)
        context.save_for_backward(values, rates, first, means)
        return means

    @staticmethod
    def backward(context: Context, *gradients: Tensor) -> tuple[Tensor, Tensor, None]:
        values, rates, first, means = context.saved_tensors
        total = gradients[0].to(torch.float32, copy=True)
        totals, keeps = total.unbind(1), (1 - rates.float()).unbind(1)
        for frame in range(len(totals) - 1, 0, -1):
            totals[frame - 1].addcmul_(totals[frame], keeps[frame])
        total, steps = total.to(values.dtype), values.clone()
        steps[:, 0] -= first
        steps[:, 1:] -= means[:, :-1]
        return total * rates, steps.mul_(total), None


def running_mean(values: Tensor, rates: Tensor, mean: Tensor) -> Tensor:
    """From `mean` on, each frame moves the share `rates` of the way to its value."""
    means: Tensor = _RunningMean.apply(values, rates, mean)  # type: ignore[no-untyped-call]
    return means


def running_least(values: Tensor, rises: Tensor, least: Tensor) -> Tensor:
    """From `least` on, each frame rises by `rises`, but no further than to its value."""
    leasts = torch.empty_like(values)
    for value, rise, new in zip(values.unbind(1), rises.unbind(1), leasts.unbind(1), strict=True):
        least = torch.minimum(least + rise, value, out=new)
    return leasts
