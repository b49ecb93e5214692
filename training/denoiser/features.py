"""The network's inputs, as `src/denoise/features.rs` and `enhancer.rs` compute them.

A level is the logarithm of a power, in units of 20 dB.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from .bank import ANALYSIS, BANDS, FREQUENCIES, HOP, PREVIEW
from .means import running_least, running_mean

CELL_FEATURES, FEATURE_LIMIT = 12, 3.0
#: The line enhancer serves the bands under 2 kHz, from their last few hops.
LOW_BANDS, LAGS = 16, 4
LOW_FEATURES = 3 * LAGS
#: The frames before a stretch that its lags reach into.
LEAD_FRAMES = 3

DB, POWER_FLOOR = 0.05, 1e-14
#: The shares by which each frame moves the recent power, the usual levels and the correlations.
RECENT_RATE, USUAL_RATE, CORRELATION_RATE = 0.2, 0.01, 0.5
#: The estimate of the noise is the least recent level. It rises by this much a frame, and faster
#: at first. It ignores the first frames, in which the filterbank fills.
NOISE_RISE, FILLING_FRAMES = 0.05 * DB, 4
#: No level is taken to lie further under the usual one.
RANGE = 60 * DB

#: What is carried from one stretch to the next. Each part is by something, stretch and cell.
State = dict[str, Tensor]
STATE_SHAPES = {"age": (1, 1), "whole": (1, 1), "correlations": (LOW_FEATURES, LOW_BANDS)}
STATE_SHAPES |= dict.fromkeys(("recent", "usual", "noise"), (1, BANDS))


@dataclass(frozen=True)
class Heard:
    """Stretches of what reaches the denoiser."""

    #: By stretch and sample: the microphone, and what the filters leave of it.
    mic: Tensor
    error: Tensor
    #: By frame, stretch and band: the echo suppressor's gains.
    echo_gains: Tensor
    #: By stretch and band: 0 above half the sample rate.
    has_band: Tensor
    #: By stretch: 0 for a filterbank that the line enhancer does not serve.
    is_enhanced: Tensor


@dataclass(frozen=True)
class Features:
    #: By feature, frame, stretch and cell.
    cells: Tensor
    low: Tensor
    #: The bands that each frame's outputs apply to: by part, frame, hop, stretch and band.
    bands: Tensor
    #: The low bands' past, turned to the present: by part, lag, and then the same.
    lagged: Tensor
    is_enhanced: Tensor


def _power(bands: Tensor) -> Tensor:
    return (bands[0] * bands[0]).addcmul_(bands[1], bands[1])


def _level(power: Tensor) -> Tensor:
    return (power + POWER_FLOOR).log() * (10 * DB / math.log(10))


def _blur_matrix() -> Tensor:
    """Blends each cell with its neighbours in its group of 16, as ¼, ½, ¼."""
    lanes, eye = torch.arange(16), torch.eye(16)
    group = eye / 2 + (eye[(lanes - 1).clamp(min=0)] + eye[(lanes + 1).clamp(max=15)]) / 4
    return torch.block_diag(*[group] * (BANDS // 16))  # type: ignore[no-untyped-call,no-any-return]


_BLUR = _blur_matrix()


def _follow(state: State, name: str, values: Tensor, rates: Tensor) -> Tensor:
    """The running means of `values`, which are by something, frame, stretch and cell."""
    means = running_mean(values, rates[None], state[name])
    state[name] = means[:, -1]
    return means


def _cell_features(
    state: State, error: Tensor, mic: Tensor, preview: Tensor, echo_gains: Tensor
) -> Tensor:
    """`error` and `mic` are powers by hop, and the others are by frame."""
    newest, power, mic = error[1::2], (error[::2] + error[1::2]) / 2, (mic[::2] + mic[1::2]) / 2
    # Digital silence is a mute, and says nothing about the room.
    is_live = (mic.mean(dim=2, keepdim=True) > POWER_FLOOR).float()
    age = is_live.cumsum(dim=0) + state["age"]
    state["age"] = age[-1:]
    start = 1 / age.clamp(min=1)
    usual_rates = is_live * start.clamp(min=USUAL_RATE)
    whole = _level(power.mean(dim=2, keepdim=True))
    usual_whole = _follow(state, "whole", whole[None], usual_rates)[0]
    recent = _follow(state, "recent", power[None], is_live * start.clamp(min=RECENT_RATE))[0]
    level, newest, recent, mic, preview = (
        _level(each).maximum(usual_whole - RANGE) for each in (power, newest, recent, mic, preview)
    )
    usual = _follow(state, "usual", level[None], usual_rates)[0]
    rises = is_live * (NOISE_RISE + 3 * DB * start + 1e3 * (age <= FILLING_FRAMES))
    noise = running_least(recent[None], rises[None], state["noise"])[0]
    state["noise"] = noise[-1:]

    over_noise, ahead = level - noise, preview - mic
    features = [
        level - usual_whole + 0.75,
        (level - usual) * 2,
        over_noise * 1.5 - 0.5,
        over_noise @ _BLUR * 1.5 - 0.5,
        (recent - noise) * 1.5 - 0.5,
        (level - recent) * 2,
        (level - level @ _BLUR) * 4,
        (newest - level) * 4,
        ahead * 2,
        ahead @ (_BLUR @ _BLUR) * 2,
        (mic - level) * 2,
        (1 - echo_gains) * 2,
    ]
    return torch.stack(features).clamp_(-FEATURE_LIMIT, FEATURE_LIMIT)


def _lagged(low: Tensor) -> Tensor:
    """The hops before each of `low` from hop `LAGS` on, turned as the band's centre turns."""
    lags = range(1, LAGS + 1)
    re, im = torch.stack([low[:, LAGS - lag : -lag] for lag in lags], dim=1)
    angles = (torch.tensor(lags)[:, None] * HOP * FREQUENCIES[:LOW_BANDS])[:, None, None]
    cos, sin = angles.cos().float(), angles.sin().float()
    return torch.stack([(re * cos).addcmul_(im, -sin), (re * sin).addcmul_(im, cos)])


def _correlations(state: State, now: Tensor, lagged: Tensor) -> Tensor:
    """The real parts of each lag's running correlation, the imaginary parts, and the sizes."""
    products = [
        (now[0] * lagged[0]).addcmul_(now[1], lagged[1]),
        (now[1] * lagged[0]).addcmul_(now[0], lagged[1], value=-1),
        (_power(now) + _power(lagged)) / 2 + POWER_FLOOR,
    ]
    by_frame = torch.cat([each[:, ::2] + each[:, 1::2] for each in products])
    rates = torch.full((by_frame.shape[1], 1, 1), CORRELATION_RATE)
    re, im, power = _follow(state, "correlations", by_frame, rates).chunk(3)
    re, im = re / power, im / power
    return torch.cat([re, im, torch.hypot(re, im)])


@torch.no_grad()
def features_of(heard: Heard, state: State) -> Features:
    """Brings `state` up to date. A frame's outputs apply to its last hop and to the one after."""
    error = ANALYSIS.analyse(heard.error) * heard.has_band
    mic = _power(ANALYSIS.analyse(heard.mic)[:, LAGS:-1]) * heard.has_band
    newest = heard.mic[:, ANALYSIS.taps + (LAGS + 1) * HOP - PREVIEW.taps :]
    preview = _power(PREVIEW.analyse(newest, 2 * HOP)) * heard.has_band
    echo_gains = heard.echo_gains[LEAD_FRAMES:]
    cells = _cell_features(state, _power(error[:, LAGS:-1]), mic, preview, echo_gains)

    bands = error * heard.echo_gains.repeat_interleave(2, dim=0)[1:]
    low = bands[..., :LOW_BANDS] * heard.is_enhanced[:, None]
    lagged = _lagged(low)
    correlations = _correlations(state, low[:, LAGS:-1], lagged[:, :, :-1])
    return Features(
        cells,
        correlations,
        torch.unflatten(bands[:, LAGS + 1 :], 1, (-1, 2)),
        torch.unflatten(lagged[:, :, 1:], 2, (-1, 2)),
        heard.is_enhanced,
    )
