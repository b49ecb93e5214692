"""Writes the weights as `src/denoise` lays them out, and outputs to test it against."""

from pathlib import Path

import numpy as np
import torch

from ..layout import dense, floats, joined, rounded, sparse
from ..signals import FRAME, single
from .bank import BANDS
from .course import Listener, heard_by
from .features import LOW_BANDS, features_of
from .model import Denoiser, filtered, first_state, gains_of
from .scenes import Scene

#: Of so many frames, one in so many is saved.
PROBE_FRAMES, PROBE_STRIDE = 120, 12


def _probe() -> Scene:
    """A scene that the test in Rust can make too: a mute, then noise, a gliding voice and echo."""
    at = np.arange(PROBE_FRAMES * FRAME)
    noise = (at * at * 7 + at * 13) % 8191 / 4095 - 1
    phase = 0.055 * at + 6e-7 * at * at
    voice = sum(np.sin(order * phase) / order for order in range(1, 20))
    error = (0.02 * noise + 0.1 * voice * np.sin(at / 900).clip(max=0)) * (at >= 500)
    frames, bands = np.ogrid[:PROBE_FRAMES, :BANDS]
    gains = np.where(frames < 80, 1, (frames + bands) % 5 / 4)
    return Scene(
        single(error), single(error * (1 + (at >= 80 * FRAME))), single(error), single(gains)
    )


def export(trained: Denoiser, folder: Path) -> None:
    model = rounded(trained)
    layers = [*map(dense, (model.summary, model.lstm.gates, model.advice)), sparse(model.talker)]
    layers += map(floats, (model.encoder, model.low_encoder, model.head, model.memory))
    layers += map(floats, (model.judge, model.gains, model.low, model.taps))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "weights.bin").write_bytes(joined(layers))

    state = first_state(1)
    features = features_of(heard_by([Listener(_probe())], PROBE_FRAMES)[1], state)
    outputs = model(features, state)
    low = filtered(features, outputs)[:, ::2, :, :LOW_BANDS]
    parts = features.cells, gains_of(outputs), outputs.talker[None, ..., None].sigmoid(), low
    by_frame = torch.cat([part.transpose(0, 1).flatten(1) for part in parts], dim=1)
    saved = by_frame[PROBE_STRIDE - 1 :: PROBE_STRIDE].numpy().astype("<f4")
    (folder / "pytorch_outputs.bin").write_bytes(saved.tobytes())
