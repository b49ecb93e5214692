"""The training loop, with checkpoints that resume."""

import copy
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from tqdm import tqdm

from .batches import Listeners
from .examples import Examples
from .loss import loss_of
from .model import WEIGHT_LIMIT, Detector, Network
from .pruning import is_pruned, pruned
from .soap import Soap

BATCH, LISTENERS = 20, 512
#: The learning rate rises for some steps, stays, and falls to zero over the last share of them.
RATE, WARM_UP_STEPS, COOLING_SHARE = 3e-3, 100, 0.5
#: The network is pruned after this share of the steps. The rest win back what that costs.
DENSE_SHARE = 0.35
#: The result is the mean of the weights over about this many steps.
AVERAGE_STEPS = 200
CHECKPOINT_STEPS = 1000

Model = TypeVar("Model", Network, Detector)


@torch.no_grad()
def validate(model: Model, examples: Examples) -> float:
    listeners = Listeners(examples, 2 * BATCH, model.STATE_SIZE, np.random.default_rng(0))
    losses = []
    for step in range(32):
        loss, state = loss_of(model, *listeners.draw(2 * BATCH), step)
        listeners.remember(state)
        losses.append(float(loss))
    return float(np.mean(losses))


@torch.no_grad()
def _prune(network: Network, optimizer: Soap) -> None:
    for layer, kept in network.sparse_layers().items():
        layer.weight.copy_(pruned(layer.weight, optimizer.covariances(layer.weight), kept))


def trained(
    model: Model, examples: tuple[Examples, Examples], checkpoint: Path, steps: int, seed: int
) -> Model:
    """Trains on the first `examples` up to step `steps`, and reports the loss on the second."""
    average, optimizer, done = copy.deepcopy(model), Soap(model), 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        done = saved["step"]
        model.load_state_dict(saved["model"])
        average.load_state_dict(saved["average"])
        optimizer = Soap(model)
        optimizer.load_state_dict(saved["optimizer"])
    rng = np.random.default_rng([seed, done])
    listeners = Listeners(examples[0], LISTENERS, model.STATE_SIZE, rng)
    losses, remaining = [], range(done + 1, steps + 1)
    for step in tqdm(remaining, f"training {checkpoint.stem}", steps, initial=done, unit="step"):
        loss, state = loss_of(model, *listeners.draw(BATCH), step)
        listeners.remember(state)
        torch.autograd.backward(loss)
        losses.append(loss.item())
        # Relative to the loss, so that it suits both networks.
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
            average, optimizer = copy.deepcopy(model), Soap(model)
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            saved = {"model": model.state_dict(), "average": average.state_dict(), "step": step}
            saved["optimizer"] = optimizer.state_dict()
            torch.save(saved, checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            validation = validate(average, examples[1])
            tqdm.write(f"step {step}: loss {np.mean(losses):.5f}, validation {validation:.5f}")
            losses.clear()
    return average
