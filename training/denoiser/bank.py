"""The shipped filterbank at 16 kHz. Bands are by real or imaginary part, hop, stretch and band."""

import ast
from pathlib import Path

import torch
from torch import Tensor

from .gradients import Context

BANDS, HOP, DELAY = 64, 80, 319
PERIOD = 2 * BANDS
#: The centre of each band, in radians a sample.
FREQUENCIES = torch.pi * (torch.arange(BANDS, dtype=torch.float64) + 0.5) / BANDS
#: The preview's window rises over this many of the newest samples, and falls over the rest.
PREVIEW_TAPS, PREVIEW_RISE = 256, 40


def _table(name: str) -> Tensor:
    path = Path(__file__).parents[2] / f"src/filterbank/tables/standard_{name}.txt"
    text = path.read_text()
    return torch.tensor(ast.literal_eval(text[text.index("[") :]))


def _preview_window() -> Tensor:
    age = torch.arange(PREVIEW_TAPS) + 0.5
    share = torch.minimum(age / PREVIEW_RISE, (PREVIEW_TAPS - age) / (PREVIEW_TAPS - PREVIEW_RISE))
    return (share * torch.pi / 2).sin().square()


def _carriers(times: Tensor) -> Tensor:
    angles = times[:, None] * FREQUENCIES
    return torch.stack([angles.cos(), angles.sin()]).float()


class Filters:
    """One complex filter a band: a window, oldest sample first, times the band's carrier."""

    def __init__(self, window: Tensor, origin: int) -> None:
        self.taps = len(window)
        # Odd stacking negates every other period.
        self._window = window * (1 - 2 * (torch.arange(self.taps) // PERIOD % 2))
        self._carriers = _carriers(origin - torch.arange(PERIOD))

    def analyse(self, samples: Tensor, hop: int = HOP) -> Tensor:
        """The bands of every whole window in `samples`, which are by stretch."""
        windows = samples.unfold(1, self.taps, hop).transpose(0, 1)
        folded = windows.new_zeros(*windows.shape[:2], PERIOD)
        for part, window in zip(
            torch.split(windows, PERIOD, 2), torch.split(self._window, PERIOD), strict=True
        ):
            folded.addcmul_(part, window)
        bands = folded.new_empty(2, *folded.shape[:2], BANDS)
        for part, carriers in zip(bands, self._carriers, strict=True):
            torch.mm(folded.flatten(0, 1), carriers, out=part.flatten(0, 1))
        return bands

    def overlap_add(self, bands: Tensor) -> Tensor:
        """The transpose of `analyse`."""
        _, hops, stretches, _ = bands.shape
        (re, im), (cos, sin) = bands.flatten(1, 2), self._carriers
        period = (re @ cos.T).addmm_(im, sin.T).view(hops, stretches, PERIOD).transpose(0, 1)
        periods = torch.cat([period, period[..., :HOP]], dim=2)
        samples = bands.new_zeros(stretches, hops + self.taps // HOP, HOP)
        for age, window in enumerate(torch.split(self._window, HOP)):
            part = periods[..., age * HOP % PERIOD :][..., : len(window)]
            samples[:, age : age + hops, : len(window)].addcmul_(part, window)
        return samples.flatten(1)[:, : (hops - 1) * HOP + self.taps]


def _analysis(prototype: Tensor) -> Filters:
    return Filters((prototype / prototype.norm()).flip(0), len(prototype) - 1)


def _synthesis() -> Filters:
    analysis, synthesis = _table("analysis"), _table("synthesis")
    peak = analysis[: DELAY + 1] @ synthesis[: DELAY + 1].flip(0) / analysis.norm()
    return Filters(synthesis * HOP / (BANDS * peak), DELAY)


ANALYSIS, SYNTHESIS = _analysis(_table("analysis")), _synthesis()
PREVIEW = _analysis(_preview_window())


class _Synthesis(torch.autograd.Function):
    @staticmethod
    def forward(_: Context, bands: Tensor) -> Tensor:
        return SYNTHESIS.overlap_add(bands)

    @staticmethod
    def backward(_: Context, *gradients: Tensor) -> Tensor:
        return SYNTHESIS.analyse(gradients[0])


def synthesised(bands: Tensor) -> Tensor:
    """The first sample stands for the input `DELAY` before the newest of the first hop."""
    samples: Tensor = _Synthesis.apply(bands)  # type: ignore[no-untyped-call]
    return samples
