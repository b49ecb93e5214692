"""What is said and played at either end of a call, and the noise around it. All at unit level."""

import numpy as np
import scipy.signal
from numpy.random import Generator

from .corpus import Corpus
from .signals import (
    FRAME,
    RATE,
    Signal,
    add_at,
    amplitude,
    at_unit_level,
    chance,
    convolved,
    faded,
    frame_powers,
    log_uniform,
    pick,
    samples,
    silence,
    single,
    tone_colour,
    wander,
    white,
)

Range = tuple[float, float]


def in_turns(rng: Generator, sound: Signal, start_s: float, on_s: Range, off_s: Range) -> Signal:
    """Cuts an unbroken sound into turns with pauses between."""
    track, at = silence(len(sound)), samples(start_s)
    while at < len(sound) - FRAME:
        turn = sound[at : at + samples(log_uniform(rng, *on_s))]
        gain = amplitude(rng.normal(0, 2))
        add_at(track, at, faded(turn, log_uniform(rng, 0.004, 0.04)) * gain)
        at += len(turn) + samples(log_uniform(rng, *off_s))
    return track


def speech(rng: Generator, corpus: Corpus, length: int) -> Signal:
    """One talker, or two after each other. Now and then it is a machine's."""
    if chance(rng, 0.12):
        return buzzing_voice(rng, length)
    talk = at_unit_level(corpus.speech.stretch(rng, length))
    if chance(rng, 0.3):
        change = int(rng.integers(length - FRAME))
        talk[change:] = at_unit_level(corpus.speech.stretch(rng, length - change))
    return talk


def buzzing_voice(rng: Generator, length: int) -> Signal:
    """Pulses or hiss through random formants, in syllables: a crude speech synthesiser."""
    pitch_hz = log_uniform(rng, 85, 280) * np.exp(0.12 * wander(rng, length, 3))
    pulses = single(np.diff(np.floor(np.cumsum(pitch_hz, dtype=float) / RATE), prepend=0))
    track, at = silence(length), 0
    while at < length - FRAME:
        sound = pulses[at : at + samples(rng.uniform(0.08, 0.35))]
        sound = white(rng, len(sound)) if chance(rng, 0.2) else sound
        sound = sound + 0.003 * white(rng, len(sound))
        syllable = silence(len(sound))
        for order, hz in enumerate(rng.uniform([250, 900, 2200], [900, 2300, 4500])):
            formant = scipy.signal.iirpeak(hz, hz / rng.uniform(60, 300), RATE)
            syllable += scipy.signal.lfilter(*formant, sound) * rng.uniform(0.3, 1) ** order
        gain = amplitude(rng.normal(0, 4))
        add_at(track, at, faded(at_unit_level(syllable), rng.uniform(0.01, 0.1)) * gain)
        at += len(sound) + samples(log_uniform(rng, 0.005, 0.3))
    return at_unit_level(track)


def note(rng: Generator, length: int, hz: float, harmonics: int) -> Signal:
    time = np.arange(length) / RATE
    vibrato = rng.uniform(0, 0.004) * np.sin(2 * np.pi * rng.uniform(4, 7) * time) / (2 * np.pi)
    phase = single(2 * np.pi * (hz * (time + vibrato * chance(rng, 0.4)) % 1))
    slope, sound = rng.uniform(0.5, 2), silence(length)
    for order in range(1, max(1, min(harmonics, int(0.48 * RATE / hz))) + 1):
        sound += np.sin(order * phase) * (order**-slope * amplitude(rng.normal(0, 2)))
    return sound


def held_notes(rng: Generator, length: int) -> Signal:
    """A singer, an instrument or a whistle."""
    harmonics = 1 if chance(rng, 0.4) else int(rng.integers(2, 14))
    key_hz = log_uniform(rng, 110, 2500 if harmonics == 1 else 700)
    longest_s, track, at = log_uniform(rng, 0.5, 20), silence(length), 0
    while at < length - FRAME:
        size = min(samples(longest_s * rng.uniform(0.4, 1)), length - at)
        sound = note(rng, size, key_hz * 2 ** (rng.integers(10) / 12), harmonics)
        add_at(track, at, faded(sound, log_uniform(rng, 0.01, 0.1)))
        at += size
    return at_unit_level(track)


def beeps(rng: Generator, length: int) -> Signal:
    """An alarm, a ringback tone or a chime: one sound, again and again."""
    size = samples(log_uniform(rng, 0.06, 2))
    beep = silence(size)
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        beep += note(rng, size, log_uniform(rng, 300, 6000), rng.choice([1, 1, 1, 3, 6]))
    if chance(rng, 0.5):
        beep *= np.exp(np.linspace(0, -rng.uniform(1, 6), size, dtype=np.float32))
    beep = faded(beep, log_uniform(rng, 0.002, 0.05))
    track, period = silence(length), size + samples(log_uniform(rng, 0.05, 4))
    for start in range(samples(rng.uniform(0, 1.5)), length, period):
        add_at(track, start, beep)
    return at_unit_level(track)


def music(rng: Generator, corpus: Corpus, length: int) -> Signal:
    return at_unit_level(corpus.music.stretch(rng, length))


def jingles(rng: Generator, corpus: Corpus, length: int) -> Signal:
    """The openings of pieces of music, which for short files are whole chimes."""
    track, at = silence(length), samples(rng.uniform(0, 1))
    while at < length:
        jingle = faded(corpus.music.whole(rng)[: samples(log_uniform(rng, 0.3, 4))], 0.005)
        add_at(track, at, jingle)
        at += len(jingle) + samples(log_uniform(rng, 0.3, 4))
    return at_unit_level(track)


def keystrokes(rng: Generator, length: int) -> Signal:
    track, at = silence(length), int(rng.integers(length // 2))
    end, gap_s = at + samples(rng.uniform(2, 10)), log_uniform(rng, 0.08, 0.6)
    envelope = single(np.exp(-np.arange(samples(0.08)) / samples(log_uniform(rng, 0.002, 0.015))))
    while at < min(end, length):
        add_at(track, at, white(rng, len(envelope)) * envelope * amplitude(rng.normal(0, 3)))
        at += samples(gap_s * rng.uniform(0.6, 1.5))
    return at_unit_level(convolved(track, tone_colour(rng, rng.uniform(0, 6), 50, RATE)))


def steady_noise(rng: Generator, length: int) -> Signal:
    """From hiss to rumble."""
    pole = rng.choice([0, rng.uniform(0.3, 0.9), rng.uniform(0.9, 0.995)])
    noise = single(scipy.signal.lfilter([1.0], [1.0, -float(pole)], white(rng, length)))
    return noise / float(np.sqrt(frame_powers(noise).mean()))


def room_noise(rng: Generator, corpus: Corpus, length: int) -> Signal:
    noise = steady_noise(rng, length)
    if chance(rng, 0.45):
        real = at_unit_level(corpus.noise.stretch(rng, length))
        noise = real + noise * amplitude(rng.uniform(-30, -5))
    if chance(rng, 0.08):
        hum = note(rng, length, log_uniform(rng, 40, 130), int(rng.integers(1, 6)))
        noise += hum * amplitude(rng.uniform(-10, 15))
    if chance(rng, 0.08):
        noise[rng.integers(length) :] *= amplitude(rng.uniform(-20, 15))
    return noise


def far_end(rng: Generator, corpus: Corpus, length: int) -> Signal:
    kind = pick(rng, monologue=42, turns=32, music=11, beeps=6, jingles=3, noise=3, silence=2)
    if kind == "beeps":
        return beeps(rng, length)
    if kind == "jingles":
        return jingles(rng, corpus, length)
    if kind == "silence":
        return silence(length)
    start_s = 0 if chance(rng, 0.4) else log_uniform(rng, 0.05, 1.5)
    if chance(rng, 0.15):
        start_s = rng.uniform(0, 0.6 * length / RATE)
    if kind in ("music", "noise"):
        sound = music(rng, corpus, length) if kind == "music" else room_noise(rng, corpus, length)
        return in_turns(rng, sound, start_s, (5, 60), (0.5, 3))
    on_s, off_s = ((3, 30), (0.1, 0.8)) if kind == "monologue" else ((0.6, 5), (0.2, 2.5))
    if chance(rng, 0.12):
        # A voice agent, which is silent between its replies.
        on_s, off_s = (1.5, 5), (2, 10)
    talk = in_turns(rng, speech(rng, corpus, length), start_s, on_s, off_s)
    behind = pick(rng, nothing=52, noise=38, music=10)
    if behind == "noise":
        talk += room_noise(rng, corpus, length) * amplitude(rng.uniform(-60, -15))
    elif behind == "music":
        talk += music(rng, corpus, length) * amplitude(rng.uniform(-20, 0))
    return talk


def replies(rng: Generator, corpus: Corpus, length: int) -> Signal:
    """A voice agent's, with digital silence between them."""
    return in_turns(rng, speech(rng, corpus, length), rng.uniform(0, 1), (1.5, 12), (0.05, 3))


def conversation(rng: Generator, corpus: Corpus, length: int) -> list[Signal]:
    """The far end and the talker, who answer each other after a short gap or a little early."""
    voices = [speech(rng, corpus, length) for _ in range(2)]
    tracks = [silence(length) for _ in voices]
    at, side = samples(rng.uniform(0, 0.5)), int(chance(rng, 0.2))
    while at < length - FRAME:
        turn = voices[side][at : at + samples(log_uniform(rng, 0.5, 3 if side else 5))]
        add_at(tracks[side], at, faded(turn, log_uniform(rng, 0.004, 0.04)))
        at += max(len(turn) + samples(rng.uniform(-0.3, 0.6)), FRAME)
        side = 1 - side
    return tracks


def near_end(rng: Generator, corpus: Corpus, length: int, opens_call: bool) -> Signal:
    """The local talker, singer or player."""
    start_s = rng.uniform(0.5, 0.75 * length / RATE)
    start_s = rng.choice([0, rng.uniform(0, 0.6)]) if opens_call else start_s
    kind = pick(rng, monologue=32, turns=32, words=20, notes=13, music=3)
    if kind in ("notes", "music"):
        sound = held_notes(rng, length) if kind == "notes" else music(rng, corpus, length)
        return in_turns(rng, sound, start_s, (3, 30), (0.3, 2))
    talk = speech(rng, corpus, length)
    if kind == "monologue":
        return in_turns(rng, talk, start_s, (3, 20), (0.2, 1.5))
    if kind == "turns":
        return in_turns(rng, talk, start_s * 0.7, (0.8, 4), (0.4, 3))
    return in_turns(rng, talk, start_s * 0.6, (0.2, 1), (0.8, 3.5))
