"""The network and the filter that it steers. `src/denoise` runs the same ones."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn.functional import relu6

from ..model import Lstm, in_each_cell
from .bank import BANDS
from .features import CELL_FEATURES, LAGS, LOW_BANDS, LOW_FEATURES, STATE_SHAPES, Features, State
from .means import running_mean

#: What each cell tells the recurrent layer, what a low one tells it besides, and what each hears.
CODES, LOW_CODES, ADVICE = 3, 4, 4
UNITS, HEAD_UNITS, CELL_MEMORIES, LOW_UNITS = 128, 16, 8, 24
#: A sigmoid never reaches 1, so it is stretched.
OVERSHOOT = 1.05


@dataclass(frozen=True)
class Outputs:
    #: Logits, by hop of a frame, frame, stretch and cell.
    gains: Tensor
    #: For each lag the share of its correlation, then the real and imaginary part of a free tap.
    taps: Tensor
    #: Logits, by frame and stretch.
    talker: Tensor


def first_state(stretches: int) -> State:
    shapes = STATE_SHAPES | {"lstm": (1, 2 * UNITS), "cells": (CELL_MEMORIES, BANDS)}
    return {name: torch.zeros(rows, stretches, cells) for name, (rows, cells) in shapes.items()}


class Denoiser(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.Linear(CELL_FEATURES, CODES)
        self.low_encoder = nn.Linear(LOW_FEATURES + CELL_FEATURES, LOW_CODES)
        self.summary = nn.Linear(CODES * BANDS + LOW_CODES * LOW_BANDS, UNITS)
        self.lstm = Lstm(UNITS, UNITS)
        self.advice = nn.Linear(UNITS, ADVICE * BANDS)
        self.talker = nn.Linear(UNITS, 1)
        self.head = nn.Linear(CELL_FEATURES + ADVICE, HEAD_UNITS)
        self.memory = nn.Linear(HEAD_UNITS, 2 * CELL_MEMORIES)
        self.judge = nn.Linear(HEAD_UNITS + CELL_MEMORIES, HEAD_UNITS)
        self.gains = nn.Linear(HEAD_UNITS, 2)
        self.low = nn.Linear(LOW_FEATURES + HEAD_UNITS, LOW_UNITS)
        self.taps = nn.Linear(LOW_UNITS, 3 * LAGS + 2)
        with torch.no_grad():
            self.encoder.bias.fill_(0.5)
            self.low_encoder.bias.fill_(0.5)
            # Memories that last from a frame to half a second.
            self.memory.bias[CELL_MEMORIES:] = torch.linspace(0, -4, CELL_MEMORIES)
            self.taps.weight.mul_(0.1)
            self.taps.bias.zero_()

    def forward(self, features: Features, state: State) -> Outputs:
        """Brings `state` up to date."""
        kind = torch.bfloat16 if torch.is_autocast_enabled("cpu") else torch.float32
        cells, low = features.cells.to(kind), features.low.to(kind)
        codes = relu6(in_each_cell(self.encoder, cells))
        low_codes = relu6(in_each_cell(self.low_encoder, low, cells[..., :LOW_BANDS]))
        summary = relu6(self.summary(torch.cat([*codes, *low_codes], dim=2)))
        memory, after = self.lstm(summary, state["lstm"][0])
        state["lstm"] = after[None].float()
        known = summary + memory

        advice = self.advice(known).unflatten(2, (ADVICE, BANDS)).permute(2, 0, 1, 3)
        head = in_each_cell(self.head, cells, advice).relu()
        values, rates = in_each_cell(self.memory, head).chunk(2)
        memories = running_mean(values, rates.sigmoid(), state["cells"])
        state["cells"] = memories[:, -1].detach().float()
        judged = in_each_cell(self.judge, head, memories).relu()
        gains = in_each_cell(self.gains, judged).float()
        hidden = in_each_cell(self.low, low, judged[..., :LOW_BANDS]).relu()
        taps, low_gains = in_each_cell(self.taps, hidden).float().tensor_split([3 * LAGS])
        gains = gains + nn.functional.pad(low_gains, (0, BANDS - LOW_BANDS))
        return Outputs(gains, taps, self.talker(known)[..., 0].float())


def gains_of(outputs: Outputs) -> Tensor:
    return (outputs.gains.sigmoid() * OVERSHOOT).clamp(max=1)


def filtered(features: Features, outputs: Outputs) -> Tensor:
    """The bands that come out, by part, hop, stretch and band."""
    bands, lagged = features.bands, features.lagged
    gains = gains_of(outputs).transpose(0, 1)
    shares, free_re, free_im = outputs.taps[:, :, None].chunk(3)
    re, im, size = features.low[:, :, None].chunk(3)
    re, im = shares * re + free_re, shares * im + free_im
    past = [re * lagged[0] - im * lagged[1], re * lagged[1] + im * lagged[0]]
    low = bands[..., :LOW_BANDS]
    # Each share comes out of the present hop's, so a steady tone keeps its level.
    enhanced = low * (1 - (shares * size).sum(dim=0)) + torch.stack([p.sum(dim=0) for p in past])
    enhanced = enhanced * gains[..., :LOW_BANDS]
    before, after = (each.square().sum(dim=0) + 1e-12 for each in (low, enhanced))
    enhanced = enhanced * (before / after).clamp(max=1).sqrt()
    high = bands[..., LOW_BANDS:] * gains[..., LOW_BANDS:]
    return torch.cat([enhanced, high], dim=4).flatten(1, 2)
