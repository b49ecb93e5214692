"""What the denoiser must keep. Every voice is made from clean speech."""

import numpy as np
import scipy.fft
from numpy.random import Generator
from numpy.typing import NDArray

from ..corpus import Corpus, Shelf
from ..echo import device_colour, room
from ..signals import (
    FRAME,
    RATE,
    Signal,
    add_at,
    amplitude,
    at_unit_level,
    chance,
    convolved,
    faded,
    from_spectrogram,
    log_uniform,
    per_sample,
    pick,
    replayed,
    samples,
    silence,
    single,
    smoothed,
    spectrogram,
    tone_colour,
    wander,
    white,
)
from ..sources import in_turns

_RING = single(0.15 * np.exp(np.arange(512) / -50))


def _formants(speech: Signal) -> Signal:
    """By frame and bin: the magnitudes without their harmonics."""
    cepstra = scipy.fft.irfft(np.log(np.abs(spectrogram(speech)) + 1e-5))
    cepstra[:, 26:-25] = 0
    return single(np.exp(scipy.fft.rfft(cepstra).real))


def _vowels(rng: Generator, formants: Signal, count: int) -> Signal:
    """Some of the frames that are loudest under 1.5 kHz."""
    loudest = np.argsort(formants[:, 4:30].sum(axis=1))[-len(formants) // 5 :]
    return single(formants[rng.choice(loudest, count)])


def _glottis(rng: Generator, pitch_hz: Signal, breath: float) -> Signal:
    """Pulses with a flat spectrum at this pitch, which is by frame, and some breath."""
    length = len(pitch_hz) * FRAME
    hz = per_sample(pitch_hz) * (1 + rng.uniform(0.001, 0.008) * wander(rng, length, 25))
    half_phase = single(np.pi * (np.cumsum(hz, dtype=float) / RATE % 1)) + 1e-4
    harmonics = np.floor(0.48 * RATE / hz)
    pulses = np.sin((2 * harmonics + 1) * half_phase) / np.sin(half_phase) - 1
    return single(pulses / np.sqrt(2 * harmonics) + breath * white(rng, length))


def _voiced(source: Signal, formants: Signal) -> Signal:
    return from_spectrogram(spectrogram(source) * formants)


def _whisper(rng: Generator, speech: Signal) -> Signal:
    whisper = _voiced(white(rng, len(speech)), _formants(speech))
    return convolved(whisper, tone_colour(rng, 2, rng.uniform(400, 1000), RATE))


def _sung_vowels(rng: Generator, speech: Signal, syllables: NDArray[np.int64]) -> Signal:
    """By frame and bin. A singer's formants are sharper, and may cluster near 3 kHz."""
    vowels = np.log(_vowels(rng, _formants(speech), len(syllables))[syllables])
    vowels = smoothed(vowels.T, 0.04).T * rng.uniform(1, 1.7)
    hz = np.linspace(0, RATE / 2, vowels.shape[1])
    ring = np.exp(-(((hz - rng.uniform(2500, 3400)) / rng.uniform(300, 700)) ** 2))
    vowels += rng.uniform(0, 3.5) * ring * chance(rng, 0.6)
    vowels -= rng.uniform(0, 2) * np.exp(-hz / 400) * chance(rng, 0.5)
    return single(np.exp(vowels) / np.linalg.norm(np.exp(vowels), axis=1, keepdims=True))


def _song(rng: Generator, speech: Signal) -> Signal:
    """Held vowels on a tune, with vibrato."""
    frames, note_s = len(speech) // FRAME + 1, log_uniform(rng, 0.2, 3)
    notes = np.cumsum(rng.random(frames) < FRAME / samples(note_s))
    semitones = smoothed(single(rng.integers(-5, 6, frames)[notes]), rng.uniform(0.01, 0.06))
    loudness = np.exp(
        rng.uniform(0, 0.15) * semitones + 0.3 * wander(rng, frames * FRAME, 2)[::FRAME]
    )
    hz = rng.uniform(4.5, 7) * (1 + 0.1 * wander(rng, frames * FRAME, 2)[::FRAME])
    semitones += rng.uniform(0.2, 1.2) ** 2 * np.sin(np.cumsum(hz) * (2 * np.pi * FRAME / RATE))
    semitones += 0.15 * wander(rng, frames * FRAME, 2)[::FRAME]
    pitch_hz = single(log_uniform(rng, 95, 650) * 2 ** (semitones[1:] / 12))
    vowels = _sung_vowels(rng, speech, notes * int(chance(rng, 0.5))) * loudness[:, None]
    song = _voiced(_glottis(rng, pitch_hz, log_uniform(rng, 0.01, 0.25)), single(vowels))
    # A throat rings after each pulse, which a filter without phase would not.
    song = convolved(song, tone_colour(rng, 2, 20, RATE) + white(rng, 512) * _RING)
    return in_turns(rng, song, 0, (3, 20), (0.2, 0.6))


def _laughter(rng: Generator, speech: Signal) -> Signal:
    """Speech, and bouts of short, breathy, falling vowels."""
    track, formants, at = speech.copy(), _formants(speech), samples(rng.uniform(0, 1))
    while at < len(track):
        pitch_hz, period = log_uniform(rng, 160, 550), int(rng.integers(15, 26))
        vowel, breath = _vowels(rng, formants, 1), log_uniform(rng, 0.1, 2)
        bout = silence(int(rng.integers(4, 12)) * period * FRAME)
        for number, start in enumerate(range(0, len(bout), period * FRAME)):
            fall = np.linspace(rng.uniform(1, 1.2), 0.9, int(period * rng.uniform(0.4, 0.8)))
            source = _glottis(rng, single(pitch_hz * 0.97**number * fall), breath)
            add_at(bout, start, faded(source, 0.025) * amplitude(rng.normal(-number, 2)))
        bout = at_unit_level(_voiced(bout + 0.05 * white(rng, len(bout)), vowel))
        track[at : at + len(bout)] = 0
        add_at(track, at, faded(bout, 0.02) * amplitude(rng.uniform(-4, 4)))
        at += len(bout) + samples(rng.uniform(0.3, 2))
    return track


def voice(rng: Generator, corpus: Corpus, clean: Shelf, length: int) -> Signal:
    """At unit level, as a microphone hears it. The room belongs to the voice, and is kept."""
    kind = pick(rng, adult=81, child=6, whisper=3, song=8, laughter=2)
    speed = rng.uniform(1.15, 1.45) if kind == "child" else float(np.exp(rng.normal(0, 0.07)))
    talk = at_unit_level(replayed(lambda size: clean.stretch(rng, size), length, speed))
    if change := {"whisper": _whisper, "song": _song, "laughter": _laughter}.get(kind):
        talk = change(rng, talk)
    high_hz = log_uniform(rng, 3400, 7800) if chance(rng, 0.1) else RATE
    colour = tone_colour(rng, rng.uniform(0, 5), log_uniform(rng, 20, 200), high_hz)
    if chance(rng, 0.08):
        colour = device_colour(rng, corpus)
    if chance(rng, 0.35):
        colour = convolved(room(rng, corpus, rng.uniform(0, 20)), colour)
    return at_unit_level(convolved(faded(talk, 0.01), colour))
