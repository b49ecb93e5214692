"""The training loop, with checkpoints that resume."""

import copy
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from tqdm import tqdm

from .model import WEIGHT_LIMIT, Network
from .pruning import is_pruned, pruned
from .soap import Soap

#: The learning rate rises for some steps, stays, and falls to zero over the last share of them.
RATE, WARM_UP_STEPS, COOLING_SHARE = 3e-3, 100, 0.5
#: The echo network is pruned after this share of the steps. The rest win back what that costs.
DENSE_SHARE = 0.35
#: The result is the mean of the weights over about this many steps.
AVERAGE_STEPS = 200
CHECKPOINT_STEPS, VALIDATION_BATCHES = 1000, 48

Model = TypeVar("Model", bound=nn.Module)
#: Gives a model's loss on one batch after another, without end.
Losses = Callable[[Model, Generator], Iterator[Tensor]]


@torch.no_grad()
def validate(model: Model, losses: Losses[Model]) -> float:
    batches = islice(losses(model, np.random.default_rng(0)), VALIDATION_BATCHES)
    return float(np.mean([float(loss) for loss in batches]))


@torch.no_grad()
def _prune(network: Network, optimizer: Soap) -> None:
    for layer, kept in network.sparse_layers().items():
        layer.weight.copy_(pruned(layer.weight, optimizer.covariances(layer.weight), kept))


def trained(
    model: Model,
    splits: tuple[Losses[Model], Losses[Model]],
    checkpoint: Path,
    steps: int,
    seed: int,
) -> Model:
    """Trains on the first split up to step `steps`. Returns the checkpoint that did best on the
    second."""
    average, optimizer, done = copy.deepcopy(model), Soap(model), 0
    best: tuple[float, dict[str, Tensor]] = (np.inf, {})
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        done, best = saved["step"], saved["best"]
        model.load_state_dict(saved["model"])
        average.load_state_dict(saved["average"])
        optimizer = Soap(model)
        optimizer.load_state_dict(saved["optimizer"])
    batches = splits[0](model, np.random.default_rng([seed, done]))
    losses, remaining = [], range(done + 1, steps + 1)
    for step in tqdm(remaining, f"training {checkpoint.stem}", steps, initial=done, unit="step"):
        loss = next(batches)
        torch.autograd.backward(loss)
        losses.append(loss.item())
        # Relative to the loss, so that it suits every network.
        torch.nn.utils.clip_grad_norm_(model.parameters(), 3 * losses[-1], error_if_nonfinite=True)
        cooling = (steps + 1 - step) / (COOLING_SHARE * steps)
        optimizer.step(RATE * min(1, (optimizer.steps + 1) / WARM_UP_STEPS, cooling))
        with torch.no_grad():
            for mean, weights in zip(average.parameters(), model.parameters(), strict=True):
                weights.clamp_(-WEIGHT_LIMIT, WEIGHT_LIMIT)
                mean.lerp_(weights, max(1 / AVERAGE_STEPS, 10 / (optimizer.steps + 9)))
        is_due = step >= DENSE_SHARE * steps
        if isinstance(model, Network) and is_due and not is_pruned(model.summary.weight):
            _prune(model, optimizer)
            average, optimizer, best = copy.deepcopy(model), Soap(model), (np.inf, {})
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            validation = validate(average, splits[1])
            if validation < best[0]:
                best = validation, copy.deepcopy(average.state_dict())
            saved = {"model": model.state_dict(), "average": average.state_dict(), "step": step}
            saved |= {"optimizer": optimizer.state_dict(), "best": best}
            torch.save(saved, checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            tqdm.write(f"step {step}: loss {np.mean(losses):.5f}, validation {validation:.5f}")
            losses.clear()
    average.load_state_dict(best[1])
    return average
