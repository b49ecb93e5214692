"""What every part of the simulator does to signals. All are 32-bit and at `RATE`."""

from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.signal
from numpy.random import Generator
from numpy.typing import NDArray

Signal = NDArray[np.float32]

RATE = 16_000
#: The network's step, 10 ms. Every call is a whole number of them.
FRAME = 160


def single(values: NDArray[np.generic]) -> Signal:
    return values.astype(np.float32, copy=False)


def samples(seconds: float) -> int:
    return round(seconds * RATE)


def amplitude(db: float) -> float:
    return float(10 ** (db / 20))


def chance(rng: Generator, probability: float) -> bool:
    return rng.random() < probability


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def pick(rng: Generator, **weights: float) -> str:
    """One of the names, drawn by its weight."""
    shares = np.array(list(weights.values()))
    return list(weights)[rng.choice(len(shares), p=shares / shares.sum())]


def silence(length: int) -> Signal:
    return np.zeros(length, np.float32)


def white(rng: Generator, length: int) -> Signal:
    return rng.standard_normal(length, np.float32)


def frame_powers(signal: Signal, frame: int = FRAME) -> Signal:
    frames = signal[: len(signal) // frame * frame].reshape(-1, frame)
    return single(np.einsum("ij,ij->i", frames, frames) / frame)


def active_rms(signal: Signal) -> float:
    """The level while the signal sounds: over the frames within 25 dB of its loudest."""
    powers = frame_powers(signal)
    return float(np.sqrt(powers[powers >= 0.003 * powers.max()].mean())) + 1e-12


def at_unit_level(signal: Signal) -> Signal:
    return signal / active_rms(signal)


def delayed(signal: Signal, delay: int) -> Signal:
    return np.concatenate([silence(delay), signal])[: len(signal)]


def add_at(track: Signal, start: int, sound: Signal) -> None:
    room = track[start : start + len(sound)]
    room += sound[: len(room)]


def faded(sound: Signal, seconds: float) -> Signal:
    """With both ends ramped over `seconds`."""
    ramp = np.linspace(0, 1, max(1, min(samples(seconds), len(sound) // 2)), dtype=np.float32)
    sound = sound.copy()
    sound[: len(ramp)] *= ramp
    sound[-len(ramp) :] *= ramp[::-1]
    return sound


def convolved(signal: Signal, response: Signal) -> Signal:
    size = scipy.fft.next_fast_len(len(signal) + len(response), real=True)
    product = scipy.fft.rfft(signal, size) * scipy.fft.rfft(response, size)
    return single(scipy.fft.irfft(product, size)[: len(signal)])


def replayed(source: Callable[[int], Signal], length: int, speed: float) -> Signal:
    """`length` samples of `source`, which gives any number, played at about this `speed`."""
    size = scipy.fft.next_fast_len(round(length * speed / 400)) * 400
    return single(scipy.fft.irfft(scipy.fft.rfft(source(size)), length))


def per_sample(per_frame: Signal) -> Signal:
    """Joins one value a frame by straight lines."""
    before = np.concatenate([per_frame[:1], per_frame[:-1]])
    ramp = np.arange(1, FRAME + 1, dtype=np.float32) / FRAME
    return single(before[:, None] + (per_frame - before)[:, None] * ramp).ravel()


def smoothed(per_frame: Signal, seconds: float) -> Signal:
    keep = np.exp(-FRAME / samples(seconds))
    return single(scipy.signal.lfilter([1 - keep], [1, -keep], per_frame))


def wander(rng: Generator, length: int, hz: float) -> Signal:
    """A smooth random curve of about unit size, which turns `hz` times a second."""
    frames = length // FRAME
    knots = rng.standard_normal(int(length / RATE * hz) + 3)
    curve = np.interp(np.linspace(0, length / RATE * hz, frames), np.arange(len(knots)), knots)
    return per_sample(smoothed(single(curve), min(0.2 / hz, 0.1)))


def tone_colour(rng: Generator, spread_db: float, low_hz: float, high_hz: float) -> Signal:
    """The minimum-phase response of a random equaliser that passes `low_hz` to `high_hz`."""
    size = 512
    hz = np.maximum(scipy.fft.rfftfreq(size, 1 / RATE), 10)
    knots = np.linspace(np.log(80), np.log(RATE / 2), rng.integers(2, 10))
    db = np.interp(np.log(hz), knots, rng.normal(0, spread_db, len(knots)))
    db -= 10 * np.log10((1 + (low_hz / hz) ** 4) * (1 + (hz / high_hz) ** 40))
    cepstrum = scipy.fft.irfft(np.maximum(db, -80) * np.log(10) / 20)
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return single(scipy.fft.irfft(np.exp(scipy.fft.rfft(cepstrum))))


_WINDOW = single(np.sin(np.pi * (np.arange(2 * FRAME) + 0.5) / (2 * FRAME)))


def spectrogram(signal: Signal) -> NDArray[np.complex64]:
    padded = np.pad(signal, FRAME).reshape(-1, FRAME)
    frames = np.concatenate([padded[:-1], padded[1:]], axis=1) * _WINDOW
    return scipy.fft.rfft(frames).astype(np.complex64, copy=False)


def from_spectrogram(spectra: NDArray[np.complexfloating]) -> Signal:
    frames = scipy.fft.irfft(spectra) * _WINDOW
    return single(frames[:-1, FRAME:] + frames[1:, :FRAME]).ravel()
