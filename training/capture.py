"""What a device does to its microphone's signal, and to its copy of the far end."""

import numpy as np
import scipy.ndimage
from numpy.random import Generator

from . import sources
from .corpus import Corpus
from .signals import (
    FRAME,
    RATE,
    Signal,
    active_rms,
    amplitude,
    chance,
    convolved,
    frame_powers,
    from_spectrogram,
    log_uniform,
    per_sample,
    pick,
    samples,
    single,
    smoothed,
    spectrogram,
    tone_colour,
    white,
)


def _noise_suppressed(rng: Generator, mic: Signal, local: Signal) -> tuple[Signal, Signal]:
    spectra = spectrogram(mic)
    power = scipy.ndimage.uniform_filter(np.abs(spectra) ** 2, (3, 3)).clip(1e-20)
    noise = np.quantile(power[::8], 0.15, axis=0) * log_uniform(rng, 2, 12)
    gain = single(np.maximum(1 - noise / power, amplitude(rng.uniform(-30, -8))))
    return from_spectrogram(spectra * gain), from_spectrogram(spectrogram(local) * gain)


def _gain_control(rng: Generator, mic: Signal, far: Signal) -> Signal:
    """One gain a frame."""
    powers = frame_powers(mic) / active_rms(mic) ** 2
    kind = pick(rng, levelling=5, gate=2, ducking=2)
    if kind == "levelling":
        level = np.maximum(smoothed(powers, 0.03), smoothed(powers, log_uniform(rng, 0.1, 3)))
        return single(np.maximum(level, log_uniform(rng, 0.02, 1)) ** -rng.uniform(0.15, 0.5))
    if kind == "gate":
        is_open = smoothed(powers, 0.03) > log_uniform(rng, 0.001, 0.05)
    else:
        is_open = smoothed(frame_powers(far), 0.1) < 0.05 * active_rms(far) ** 2
    closed = amplitude(rng.uniform(-40 if kind == "gate" else -18, -6))
    return smoothed(single(np.where(is_open, 1, closed)), log_uniform(rng, 0.005, 0.08))


def captured(
    rng: Generator, echo: Signal, local: Signal, far: Signal, is_processed: bool
) -> tuple[Signal, ...]:
    """The microphone's signal, the local sound in it, and the gain that each frame was given."""
    mic, gain = echo + local, np.ones(len(echo) // FRAME, np.float32)
    if chance(rng, 0.6 if is_processed else 0.15):
        mic, local = _noise_suppressed(rng, mic, local)
    if chance(rng, 0.15):
        gain *= _gain_control(rng, mic, far)
    if chance(rng, 0.06):
        start = rng.integers(len(gain))
        gain[start : start + rng.integers(30, 500)] *= rng.choice([0, log_uniform(rng, 1e-3, 0.03)])
    if chance(rng, 0.1):
        gain[: rng.integers(1, 40)] = 0
    curve = per_sample(gain)
    mic, local = mic * curve, local * curve
    if chance(rng, 0.1):
        cutoff = tone_colour(rng, 0, 20, log_uniform(rng, 3400, 7600))
        mic, local = convolved(mic, cutoff), convolved(local, cutoff)
    if chance(rng, 0.5):
        hiss = white(rng, len(mic)) * amplitude(rng.uniform(-105, -80))
        mic, local = mic + hiss, local + hiss
    limit = min(1, active_rms(mic) * rng.uniform(1.5, 5)) if chance(rng, 0.05) else 1
    local = local * (limit / np.maximum(np.abs(mic), limit))
    offset = rng.uniform(-0.05, 0.05) if chance(rng, 0.04) else 0
    return np.clip(mic, -limit, limit) + offset, local + offset, gain


def reference(rng: Generator, corpus: Corpus, far: Signal) -> Signal:
    """The far end as the canceller gets it, with what the loudspeaker never plays."""
    length = len(far)
    fault = pick(rng, none=55, faint_hiss=28, hiss=8, music=4, dropouts=2, colour=3)
    if fault in ("faint_hiss", "hiss"):
        db = rng.uniform(-35, -6) if fault == "hiss" else rng.uniform(-70, -35)
        far = far + sources.steady_noise(rng, length) * amplitude(db)
    elif fault == "music":
        far = far + sources.music(rng, corpus, length) * amplitude(rng.uniform(-15, 3))
    elif fault == "dropouts":
        far = far.copy()
        for start in rng.integers(length, size=rng.integers(1, 12)):
            far[start : start + samples(log_uniform(rng, 0.005, 0.1))] = 0
    elif fault == "colour":
        far = convolved(far, tone_colour(rng, 6, log_uniform(rng, 30, 300), RATE))
    return far + rng.uniform(-0.5, 0.5) * chance(rng, 0.04)
