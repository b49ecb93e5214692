"""Cuts scenes into stretches, and carries the denoiser's state from each stretch to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, max_pool1d

from ..corpus import Corpus, Shelf
from ..options import in_fewer_bits
from ..signals import FRAME, Signal, chance
from .bank import ANALYSIS, BANDS, DELAY, HOP, SYNTHESIS, synthesised
from .calls import Calls
from .features import LAGS, LEAD_FRAMES, Heard, State, features_of
from .loss import error_of
from .model import Denoiser, filtered, first_state
from .scenes import STRETCH, Mixer, Scene

BATCH, LISTENERS = 12, 96
#: The shares of scenes with a far end, at 8 kHz, and with a filterbank that has no line enhancer.
CALLS, NARROWBAND, UNENHANCED = 0.17, 0.03, 0.03
TALKER_WEIGHT = 0.02
#: The samples before a stretch that its first lags reach into.
LEAD = ANALYSIS.taps + (LAGS - 1) * HOP


def _padded(values: Signal, start: int, end: int, fill: float = 0) -> Signal:
    part = np.full((end - start, *values.shape[1:]), fill, np.float32)
    known = values[max(start, 0) : end]
    part[max(-start, 0) :][: len(known)] = known
    return part


@dataclass
class Listener:
    scene: Scene
    bands: int = BANDS
    is_enhanced: bool = True
    frame: int = 0
    state: State = field(default_factory=lambda: first_state(1))

    def advance(self, frames: int) -> list[Signal]:
        """The talker in the next `frames`, and then the fields of `Heard`."""
        scene, start, end = self.scene, self.frame, self.frame + frames
        self.frame = end
        error = scene.mic if scene.error is None else scene.error
        gains = np.ones((0, BANDS), np.float32) if scene.echo_gains is None else scene.echo_gains
        span = start * FRAME - LEAD, end * FRAME + HOP
        return [
            *(_padded(sound, *span) for sound in (scene.talker, scene.mic, error)),
            _padded(gains, start - LEAD_FRAMES, end, fill=1),
            (np.arange(BANDS) < self.bands).astype(np.float32),
            np.array(self.is_enhanced, np.float32),
        ]


def heard_by(listeners: list[Listener], frames: int) -> tuple[Tensor, Heard]:
    """The talkers in the next `frames`, and what reaches the denoiser."""
    parts = zip(*(listener.advance(frames) for listener in listeners), strict=True)
    talker, mic, error, gains, *bank = (torch.from_numpy(np.stack(part)) for part in parts)
    return talker, Heard(mic, error, gains.transpose(0, 1).contiguous(), *bank)


def _loss(model: Denoiser, listeners: list[Listener]) -> Tensor:
    states = [listener.state for listener in listeners]
    state = {name: torch.cat([each[name] for each in states], dim=1) for name in states[0]}
    talker, heard = heard_by(listeners, STRETCH)
    features = features_of(heard, state)
    with in_fewer_bits():
        outputs = model(features, state)
    for at, listener in enumerate(listeners):
        listener.state = {name: part[:, [at]].detach() for name, part in state.items()}
    # The first samples lack the hops before the stretch.
    whole = slice(SYNTHESIS.taps, STRETCH * FRAME)
    output = synthesised(filtered(features, outputs))[:, whole]
    talker = talker[:, LEAD + FRAME - 1 - DELAY :][:, : STRETCH * FRAME]
    is_loud = torch.unflatten(talker, 1, (-1, FRAME)).square().mean(dim=2) > 0.01
    # A talker counts for 0.15 s after a sound, which bridges the gaps in a word.
    talks = max_pool1d(is_loud.float(), 15, stride=1).T
    talker_error = binary_cross_entropy_with_logits(outputs.talker[14:], talks)
    return error_of(output, talker[:, whole]) + TALKER_WEIGHT * talker_error


def _narrowband(scene: Scene) -> Scene:
    spectra = np.fft.rfft([scene.talker, scene.mic])
    spectra[:, int(0.48 * spectra.shape[1]) :] = 0
    return Scene(*np.fft.irfft(spectra).astype(np.float32))


@dataclass(frozen=True)
class Course:
    """The scenes on one side of the split."""

    corpus: Corpus
    clean: Shelf
    calls: Calls

    def losses(self, model: Denoiser, rng: Generator) -> Iterator[Tensor]:
        """One for each batch, without end. There are many more listeners than a batch takes, so
        that one batch has little in common with the next."""
        count = BATCH if self.corpus.is_validation else LISTENERS
        mixer = Mixer(self.corpus, self.clean, rng, stock=2 * count)

        def listener() -> Listener:
            if chance(rng, CALLS):
                return Listener(self.calls.scene(rng))
            if chance(rng, NARROWBAND):
                return Listener(_narrowband(mixer.scene()), bands=BANDS // 2)
            return Listener(mixer.scene(), is_enhanced=not chance(rng, UNENHANCED))

        listeners = [listener() for _ in range(count)]
        while True:
            drawn = rng.choice(count, BATCH, replace=False)
            yield _loss(model, [listeners[at] for at in drawn])
            for at in drawn:
                if listeners[at].frame * FRAME >= len(listeners[at].scene.mic):
                    listeners[at] = listener()
