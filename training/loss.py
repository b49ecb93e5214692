"""How wrong the gains and the talker's probability are."""

from collections.abc import Iterator
from itertools import count

from numpy.random import Generator
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, logsigmoid

from .batches import Batch, Listeners
from .examples import COMPRESSION, STRETCH, Examples
from .model import Detector, Network

#: The share of the error that counts phase. It takes what is not the local sound to zero.
#: In a pause that is welcome, since comfort noise fills in.
COMPLEX_IN_TALK, COMPLEX_IN_PAUSE = 0.2, 0.5
#: Too much sound counts this much more than too little: under a talker, and where nothing masks it.
EXCESS_IN_TALK, EXCESS_IN_PAUSE = 2.0, 5.0
#: Under a talker, this share of the weight goes by the local sound's level: a note fills few cells.
PEAK_SHARE = 0.4
#: A stretch's error that is not worth chasing.
NEGLIGIBLE = 0.003
#: Of the talker's loss beside that of the gains.
TALKER_WEIGHT = 0.04
#: Neighbouring frames teach much the same, so only one in this many has its gains scored.
SCORED_EVERY = 4
BATCH, LISTENERS = 20, 512


def _gain_loss(logits: Tensor, targets: Tensor, talks: Tensor) -> Tensor:
    error, local, cosine = targets
    output = (logsigmoid(logits) * COMPRESSION).exp() * error
    excess = output - local
    extra = EXCESS_IN_PAUSE - 1 + (EXCESS_IN_TALK - EXCESS_IN_PAUSE) * talks
    prominence = local.square() / (local.square().mean(dim=(0, 2), keepdim=True) + 1e-9)
    weights = 1 + PEAK_SHARE * talks * (prominence - 1) + extra * (excess.detach() > 0)
    share = COMPLEX_IN_PAUSE + (COMPLEX_IN_TALK - COMPLEX_IN_PAUSE) * talks
    out_of_phase = (1 - cosine) * local * (2 * share)
    by_stretch: Tensor = (weights * excess.square() + out_of_phase * output).mean(dim=(0, 2))
    # The root keeps a few hopeless stretches from outweighing the many that can be got right.
    return (by_stretch + NEGLIGIBLE).sqrt().mean()


def _loss_of(
    model: Network | Detector, batch: Batch, state: Tensor, step: int
) -> tuple[Tensor, Tensor]:
    """The loss, and the state after the batch."""
    if isinstance(model, Detector):
        talker, state = model(batch.cells[:, ::2], batch.frame[::2], state)
        return binary_cross_entropy_with_logits(talker, batch.talks[::2]), state
    scored = slice(step % SCORED_EVERY, None, SCORED_EVERY)
    gains, talker, state = model(batch.cells, batch.frame, state, scored)
    gain_loss = _gain_loss(gains, batch.targets[:, scored], batch.talks[scored, :, None])
    talker_loss = binary_cross_entropy_with_logits(talker, batch.talks)
    return gain_loss + TALKER_WEIGHT * talker_loss, state


def losses_on(examples: Examples, model: Network | Detector, rng: Generator) -> Iterator[Tensor]:
    """One for each batch, without end."""
    # With few calls, more listeners would never get past their openings.
    most = min(LISTENERS, max(BATCH, int(examples["is_first"][::STRETCH].sum()) // 4))
    listeners = Listeners(examples, most, model.STATE_SIZE, rng)
    for step in count():
        loss, state = _loss_of(model, *listeners.draw(BATCH), step)
        listeners.remember(state)
        yield loss
