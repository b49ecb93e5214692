"""The way from the far end's samples to the microphone: loudspeaker, room and clocks."""

import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.signal
from numpy.random import Generator

from .corpus import Corpus
from .signals import (
    FRAME,
    RATE,
    Signal,
    active_rms,
    amplitude,
    at_unit_level,
    chance,
    convolved,
    delayed,
    frame_powers,
    from_spectrogram,
    log_uniform,
    per_sample,
    pick,
    samples,
    silence,
    single,
    smoothed,
    spectrogram,
    tone_colour,
    wander,
    white,
)


def room(rng: Generator, corpus: Corpus, direct_db: float) -> Signal:
    """A response of unit energy, measured or made up. `direct_db` raises its direct sound."""
    if chance(rng, 0.6):
        response = corpus.rooms.whole(rng)
        first = int(np.argmax(np.abs(response) > 0.3))
        response = response[max(0, first - 16) :][:RATE]
        if chance(rng, 0.65):
            damping = -6.9 / samples(log_uniform(rng, 0.15, 1.5))
            response = response * np.exp(damping * np.arange(len(response), dtype=np.float32))
    else:
        reverberation = samples(log_uniform(rng, 0.8 if chance(rng, 0.12) else 0.1, 2))
        decay = np.arange(reverberation, dtype=np.float32) * (-6.9 / reverberation)
        noise = white(rng, len(decay))
        low = single(scipy.signal.lfilter([0.4], [1, -0.6], noise))
        response = low * np.exp(decay) + (noise - low) * np.exp(decay * rng.uniform(1, 2))
        response[16] += np.linalg.norm(response) * amplitude(rng.uniform(-10, 6))
    response[:56] *= amplitude(direct_db)
    return single(response / np.linalg.norm(response))


def device_colour(rng: Generator, corpus: Corpus) -> Signal:
    high_hz = log_uniform(rng, 3400, 7800) if chance(rng, 0.2) else RATE
    colour = tone_colour(rng, rng.uniform(0, 7), log_uniform(rng, 30, 700), high_hz)
    if corpus.devices and chance(rng, 0.3):
        device = corpus.devices.whole(rng)
        device = device[max(0, int(np.argmax(np.abs(device))) - 32) :][:1500]
        colour = convolved(np.pad(colour, (0, len(device))), device)
    return colour


def compressed(rng: Generator, sound: Signal) -> Signal:
    """A compressor or limiter, such as guards a small loudspeaker."""
    powers = frame_powers(sound)
    level = np.maximum(powers, smoothed(powers, log_uniform(rng, 0.02, 0.6)))
    over = np.maximum(level / (active_rms(sound) * amplitude(rng.uniform(-15, 5))) ** 2, 1)
    return sound * per_sample(single(over ** -rng.uniform(0.1, 0.5)))


def bent(rng: Generator, sound: Signal) -> Signal:
    """An amplifier or a cone at its limit."""
    sound = at_unit_level(sound)
    limit = log_uniform(rng, 1, 7)
    kind = pick(rng, soft=3, hard=2, lopsided=2, polynomial=2, sigmoid=2, crossover=0.5)
    if kind == "soft":
        return single(np.tanh(sound / limit))
    if kind == "hard":
        return np.clip(sound, -limit, limit)
    if kind == "lopsided":
        return np.clip(sound, -limit * 0.8, limit * rng.uniform(1, 5))
    if kind == "crossover":
        return sound - np.clip(sound, -0.2 / limit, 0.2 / limit)
    drive = np.clip(sound / (2 * limit), -1, 1)
    if kind == "polynomial":
        return single(drive * (1 + drive * (rng.uniform(-0.5, 0.5) - rng.uniform(0, 0.4) * drive)))
    drive = drive * (1 - rng.uniform(0, 0.3) * drive)
    slope = np.where(drive > 0, np.float32(rng.uniform(1, 3)), np.float32(rng.uniform(0.3, 2)))
    return single(np.tanh(drive * slope))


def rattling(rng: Generator, sound: Signal) -> Signal:
    """With the buzz of a loose case, which grows faster than the sound."""
    sound = at_unit_level(sound)
    buzz = np.maximum(np.abs(sound) - rng.uniform(0, 2.5), 0) * white(rng, len(sound))
    return sound + at_unit_level(buzz) * amplitude(rng.uniform(-35, -12))


def _field(rng: Generator, shape: tuple[int, ...]) -> Signal:
    """Random values of unit spread over time and frequency, in patches of a random size."""
    size = (int(log_uniform(rng, 1, 30)), int(log_uniform(rng, 1, 40)))
    noise = rng.standard_normal(shape, np.float32)
    return single(scipy.ndimage.uniform_filter(noise, size) * float(np.prod(size)) ** 0.5)


def smeared(rng: Generator, sound: Signal, depth: float) -> Signal:
    """With random gains and phases over time and frequency. A little is a codec or a multiband
    limiter. At a `depth` of 1 no steady phase is left, as behind another canceller."""
    spectra = spectrogram(sound)
    turn = _field(rng, spectra.shape) * (depth * 3 * rng.random() ** (1 - depth))
    gain = np.exp(_field(rng, spectra.shape) * (min(depth, 0.5) * rng.uniform(0.3, 2)))
    return from_spectrogram(spectra * gain * (np.cos(turn) + 1j * np.sin(turn)))


def half_cancelled(rng: Generator, echo: Signal) -> Signal:
    """What a device's own canceller lets through: patches of the echo, most at its onsets."""
    if chance(rng, 0.7):
        echo = smeared(rng, echo, log_uniform(rng, 0.1, 1))
    spectra = spectrogram(echo)
    power = scipy.ndimage.uniform_filter(np.abs(spectra) ** 2, (2, 5)).clip(1e-12)
    rate = log_uniform(rng, 0.02, 0.3)
    lately = scipy.signal.lfilter([rate], [1, rate - 1], power, axis=0)
    onsets = (rate * power / lately) ** rng.uniform(0, 0.6)
    patches = np.exp(_field(rng, spectra.shape) * rng.uniform(0, 1.2))
    return from_spectrogram(spectra * single(onsets * patches))


def loudspeaker(rng: Generator, sound: Signal) -> Signal:
    if chance(rng, 0.35):
        sound = compressed(rng, sound)
    if chance(rng, 0.3):
        sound = convolved(sound, tone_colour(rng, 5, log_uniform(rng, 50, 500), RATE))
    if chance(rng, 0.65):
        sound = bent(rng, sound)
    if chance(rng, 0.2):
        sound = rattling(rng, sound)
    if chance(rng, 0.25):
        sound = smeared(rng, sound, log_uniform(rng, 0.02, 0.3))
    return sound


def through_room(rng: Generator, corpus: Corpus, sound: Signal, is_still: bool) -> Signal:
    """By one path, or by a blend of two while the device or someone near it moves."""
    length, colour = len(sound), device_colour(rng, corpus)
    direct_db = rng.choice([0, rng.uniform(0, 20)])

    def heard() -> Signal:
        response = np.pad(room(rng, corpus, direct_db), (0, len(colour)))
        return convolved(sound, convolved(response, colour))

    echo = heard()
    motion = pick(rng, none=200 if is_still else 35, slight=30, restless=20, moved=12)
    if motion == "none":
        return echo
    other = delayed(heard(), int(rng.integers(12)))
    if motion == "moved":
        change = single(np.arange(length // FRAME) > rng.integers(length // FRAME))
        return echo + (other - echo) * per_sample(smoothed(change, log_uniform(rng, 0.005, 0.7)))
    depth = log_uniform(rng, 0.01, 0.12) if motion == "slight" else log_uniform(rng, 0.12, 0.8)
    share = wander(rng, length, log_uniform(rng, 0.3, 5)) * depth
    return single(echo + other * share * np.clip(wander(rng, length, 0.3) + 1, 0.1, 1))


def with_drift(rng: Generator, echo: Signal) -> Signal:
    """Clocks that disagree, or a distance that keeps changing."""
    length, finer = len(echo), 4
    now = np.arange(length)
    lag = now * (rng.choice([-1, 1]) * log_uniform(rng, 5, 600) * 1e-6)
    if chance(rng, 0.3):
        lag = wander(rng, length, log_uniform(rng, 0.3, 2)) * log_uniform(rng, 0.1, 8)
    fine = scipy.fft.irfft(scipy.fft.rfft(echo), finer * length) * finer
    position = np.clip((now - lag) * finer, 0, len(fine) - 2)
    index = position.astype(np.int32)
    return single(fine[index] + (fine[index + 1] - fine[index]) * single(position - index))


def with_delay(rng: Generator, echo: Signal, delay: int) -> Signal:
    """The sound system's buffers: steady, with one jump, or slipping again and again."""
    kind = pick(rng, steady=80, jump=6, slips=8, restarts=6)
    if kind == "steady":
        return delayed(echo, delay)
    lag = np.full(len(echo), delay)
    if kind == "jump":
        lag[rng.integers(len(echo)) :] += samples(
            rng.choice([-1, 1]) * log_uniform(rng, 0.002, 0.3)
        )
    elif kind == "restarts":
        # A player that stops in each pause starts again a little earlier or later.
        is_loud = smoothed(frame_powers(echo), 0.03) > 0.001 * active_rms(echo) ** 2
        size = samples(log_uniform(rng, 0.002, 0.03))
        for frame in np.flatnonzero(is_loud[:-1] & ~is_loud[1:]):
            lag[frame * FRAME :] = delay + rng.integers(-size, size + 1)
    else:
        at, size, period_s = 0, samples(log_uniform(rng, 0.0005, 0.012)), log_uniform(rng, 0.5, 4)
        while (at := at + samples(period_s * rng.uniform(0.6, 1.4))) < len(echo):
            lag[at:] = delay + rng.integers(-size, size + 1)
    return single(echo.take(np.arange(len(echo)) - np.maximum(lag, 0), mode="clip"))


def echo_of(
    rng: Generator, corpus: Corpus, channels: list[Signal], late_share: float, is_clean: bool
) -> tuple[Signal, int]:
    """The echo at unit level, and its delay in samples. So large a share comes over 250 ms late."""
    length = len(channels[0])
    echo = silence(length)
    for channel in channels:
        played = channel if is_clean else loudspeaker(rng, channel)
        echo += through_room(rng, corpus, played, is_clean)
    if chance(rng, 0.04):
        second = at_unit_level(through_room(rng, corpus, channels[0], is_still=True))
        second = delayed(second, samples(rng.uniform(0.03, 0.3)))
        echo = at_unit_level(echo) + second * amplitude(rng.uniform(-10, 8))
    if chance(rng, 0.05):
        echo = smeared(rng, echo, 1)
    if chance(rng, 0.12 if is_clean else 0.35):
        echo = with_drift(rng, echo)
    span = pick(rng, short=0.08, usual=0.92 - late_share, long=late_share)
    delay_s = {"short": (0.0005, 0.015), "usual": (0.015, 0.25), "long": (0.25, 0.95)}[span]
    delay = samples(log_uniform(rng, *delay_s))
    echo = at_unit_level(with_delay(rng, echo, delay))

    change, at = pick(rng, none=76, volume=6, stops=9, pauses=5, starts=4), rng.integers(length)
    if change == "volume":
        echo[at:] *= amplitude(rng.uniform(-15, 15))
    elif change == "pauses":
        echo[at : at + samples(rng.uniform(1, 5))] = 0
    elif change != "none":
        echo[slice(at, None) if change == "stops" else slice(at)] = 0
    return echo, delay
