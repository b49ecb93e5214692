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
from .soap import Soap

BATCH, LISTENERS = 20, 512
#: The learning rate rises for some steps, stays, and falls to zero over the last share of them.
RATE, WARM_UP_STEPS, COOLING_SHARE = 3e-3, 100, 0.5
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


def trained(
    model: Model, examples: tuple[Examples, Examples], checkpoint: Path, steps: int, seed: int
) -> Model:
    """Trains on the first `examples` up to step `steps`, and reports the loss on the second."""
    average, optimizer, done = copy.deepcopy(model), Soap(model), 0
    parts: dict[str, torch.nn.Module | Soap] = {
        "model": model,
        "average": average,
        "optimizer": optimizer,
    }
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        done = saved["step"]
        model.load_state_dict(saved["model"])
        average.load_state_dict(saved["average"])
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
        optimizer.step(RATE * min(1, step / WARM_UP_STEPS, cooling))
        with torch.no_grad():
            for mean, weights in zip(average.parameters(), model.parameters(), strict=True):
                weights.clamp_(-WEIGHT_LIMIT, WEIGHT_LIMIT)
                mean.lerp_(weights, max(1 / AVERAGE_STEPS, 10 / (step + 9)))
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            saved = {name: part.state_dict() for name, part in parts.items()} | {"step": step}
            torch.save(saved, checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            validation = validate(average, examples[1])
            tqdm.write(f"step {step}: loss {np.mean(losses):.5f}, validation {validation:.5f}")
            losses.clear()
    return average
