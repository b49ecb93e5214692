"""What the denoiser must remove: recorded noises, and made ones of the kinds that they lack."""

import numpy as np
import scipy.signal
from numpy.random import Generator

from ..corpus import Corpus
from ..echo import room
from ..signals import (
    RATE,
    Signal,
    add_at,
    amplitude,
    at_unit_level,
    chance,
    convolved,
    log_uniform,
    pick,
    replayed,
    samples,
    silence,
    single,
    tone_colour,
    wander,
    white,
)
from ..sources import music, steady_noise


def _at_unit_power(noise: Signal) -> Signal:
    return noise / (float(noise.std()) + 1e-12)


def _recorded(rng: Generator, corpus: Corpus, length: int) -> Signal:
    speed = 1 if chance(rng, 0.3) else log_uniform(rng, 0.7, 1.5)
    return replayed(lambda size: corpus.noise.stretch(rng, size), length, speed)


def _babble(rng: Generator, corpus: Corpus, length: int) -> Signal:
    crowd = silence(length)
    for _ in range(int(log_uniform(rng, 5, 20))):
        crowd += at_unit_level(corpus.speech.stretch(rng, length)) * amplitude(rng.normal(0, 2))
    return convolved(crowd, room(rng, corpus, rng.uniform(-20, 0)))


def _hum(rng: Generator, _: Corpus, length: int) -> Signal:
    """Mains, or a fan or motor with the air that it moves."""
    is_mains = chance(rng, 0.4)
    hz = rng.choice([50, 60, 100, 120]) if is_mains else log_uniform(rng, 20, 400)
    drift = 0 if is_mains else log_uniform(rng, 0.0003, 0.02) * wander(rng, length, 0.5)
    cycles = np.cumsum(np.full(length, hz / RATE) * (1 + drift))
    orders = np.arange(1, int(min(log_uniform(rng, 2, 120), 0.45 * RATE / hz)) + 1)
    sizes = orders ** -rng.uniform(0, 1.5) * np.exp(rng.normal(0, 1, len(orders)))
    period = np.fft.irfft(np.append(0, sizes * np.exp(7j * rng.random(len(orders)))), 1 << 14)
    tones = _at_unit_power(single(period[(cycles % 1 * len(period)).astype(int)]))
    return tones + steady_noise(rng, length) * amplitude(rng.uniform(-30, 0 if is_mains else 15))


def _gusts(rng: Generator, _: Corpus, length: int) -> Signal:
    """Wind, traffic or water: noises of different colours that swell and fade."""
    total = silence(length)
    for _layer in range(rng.integers(1, 3)):
        colour = tone_colour(rng, rng.uniform(2, 10), 10, RATE)
        swell = rng.uniform(0.2, 1) * wander(rng, length, log_uniform(rng, 0.3, 12))
        total += _at_unit_power(convolved(steady_noise(rng, length), colour)) * np.exp(swell)
    return total


def _strike(rng: Generator, rings: bool, decay_s: float, hz: float) -> Signal:
    """One impact: a few modes that ring, or a burst of noise around `hz`."""
    time = np.arange(min(samples(6 * decay_s) + 8, RATE), dtype=np.float32) / RATE
    burst = scipy.signal.lfilter(*scipy.signal.butter(2, hz, fs=RATE), white(rng, len(time)))
    sound = _at_unit_power(single(burst * np.exp(-time / (0.002 if rings else decay_s))))
    for _ in range(rng.integers(1, 7) if rings else 0):
        mode = np.sin(time * (2 * np.pi * min(hz * log_uniform(rng, 0.4, 2.5), 0.49 * RATE)))
        sound += mode * np.exp(-time / (decay_s * rng.uniform(0.3, 1))) * rng.uniform(0.5, 4)
    return sound


def _impacts(rng: Generator, corpus: Corpus, length: int) -> Signal:
    """Keys, clicks, dishes, steps, or the patter of many small things."""
    rate_hz, decay_s, hz = {
        "clicks": ((1, 12), (0.0005, 0.015), (1500, 7500)),
        "dishes": ((0.7, 6), (0.01, 0.15), (1200, 6000)),
        "thumps": ((0.7, 4), (0.01, 0.08), (80, 2000)),
        "patter": ((10, 400), (0.0003, 0.01), (800, 7500)),
    }[kind := pick(rng, clicks=3, dishes=3, thumps=2, patter=3)]
    count, spread = log_uniform(rng, *rate_hz) * length / RATE, rng.uniform(0.3, 1.3)
    rings = kind == "dishes" or chance(rng, 0.25)
    track, decay, centre = silence(length), log_uniform(rng, *decay_s), log_uniform(rng, *hz)
    strikes = [_strike(rng, rings, decay * rng.uniform(0.5, 1.5), centre) for _ in range(8)]
    for at in rng.integers(length, size=int(count) + 1):
        add_at(track, at, strikes[at % len(strikes)] * float(np.exp(rng.normal(0, spread))))
    if chance(rng, 0.6):
        track = convolved(track, room(rng, corpus, rng.uniform(-5, 15)))
    return _at_unit_power(track) + steady_noise(rng, length) * amplitude(rng.uniform(-40, -5))


def _steady(rng: Generator, _: Corpus, length: int) -> Signal:
    return steady_noise(rng, length)


def _one_noise(rng: Generator, corpus: Corpus, length: int) -> Signal:
    kinds = [_recorded, _impacts, _babble, _gusts, _steady, _hum, music]
    kind = kinds[rng.choice(len(kinds), p=[0.55, 0.16, 0.08, 0.08, 0.06, 0.05, 0.02])]
    noise = kind(rng, corpus, length)
    high_hz = log_uniform(rng, 3400, 7800) if chance(rng, 0.08) else RATE
    colour = tone_colour(rng, rng.uniform(0, 8), log_uniform(rng, 10, 200), high_hz)
    return _at_unit_power(convolved(noise, colour))


def noise(rng: Generator, corpus: Corpus, length: int) -> Signal:
    """At unit power."""
    sound = _one_noise(rng, corpus, length)
    if chance(rng, 0.3):
        sound += _one_noise(rng, corpus, length) * amplitude(rng.uniform(-15, 0))
    return _at_unit_power(sound)
