"""Draws whole calls. This is the suppressor's specification: it learns what these calls hold."""

from dataclasses import dataclass

import numpy as np
import scipy.signal
from numpy.random import Generator

from . import capture, sources
from .corpus import Corpus
from .echo import echo_of, half_cancelled, room
from .signals import (
    RATE,
    Signal,
    amplitude,
    at_unit_level,
    chance,
    convolved,
    delayed,
    frame_powers,
    log_uniform,
    per_sample,
    pick,
    samples,
    silence,
    single,
    smoothed,
    tone_colour,
    wander,
)

#: The share of calls in which the far end is first heard when it answers the talker.
HANDOVERS = 0.1
#: The share of the longer calls in which each side answers as the other stops.
CONVERSATIONS = 0.2
#: The share with a voice agent: a long call on a clean device, whose user seldom cuts in.
AGENT_CALLS = 0.07
#: The share with a device that has cancelled some of the echo itself.
PROCESSING_DEVICES = 0.1
#: The share in which the talker is so near the microphone that the echo is faint beside them.
CLOSE_TALKERS = 0.08


@dataclass(frozen=True)
class Call:
    #: The canceller's settings, by the names that `extract.rs` reads.
    settings: dict[str, int | str]
    mic: Signal
    #: Interleaved.
    far: Signal
    #: All that the microphone holds besides echo: what a perfect canceller would give.
    local: Signal
    #: For each 10 ms, whether the talker can be heard over the room's noise.
    talks: Signal
    #: The power by which the ear would judge this call's faults.
    loudness: float


def _settings(rng: Generator, delay: int) -> dict[str, int | str]:
    rate = int(pick(rng, **{"16000": 90, "8000": 4, "24000": 1, "32000": 2, "48000": 3}))
    others = {"inlms": 3, "sugiyama": 3, "npvss": 3, "npvss-ipnlms": 3, "nlms": 2}
    settings: dict[str, int | str] = {"rate": rate, "algorithm": pick(rng, kalman=86, **others)}
    bank = pick(rng, usual=86, low_latency=8, bands=3, decimation=3)
    usual_bands = rate // 250
    if bank == "low_latency":
        settings["low_latency"] = 1
    elif bank == "bands":
        settings["bands"] = int(usual_bands * rng.choice([0.5, 0.75, 1.5, 2]))
    elif bank == "decimation":
        settings["decimation"] = int(usual_bands * rng.uniform(0.75, 1.5))
    if chance(rng, 0.12):
        settings["tail_ms"] = int(log_uniform(rng, 40, 600))
    if chance(rng, 0.05):
        settings["delay_hint_ms"] = int(1000 * delay / RATE * rng.uniform(0.7, 1.05))
    return settings


def _at_rate(signal: Signal, rate: int, sharpness: int) -> Signal:
    """A blunt filter leaves images, which stand in for the sound above 8 kHz."""
    if rate == RATE:
        return signal
    if rate % RATE:
        return single(scipy.signal.resample_poly(signal, rate, RATE))
    factor = rate // RATE
    taps = single(scipy.signal.firwin(2 * sharpness * factor + 1, 1 / factor))
    finer = single(scipy.signal.upfirdn(taps * factor, signal, factor))
    return np.pad(finer, (0, factor))[sharpness * factor :][: factor * len(signal)]


def _talker(rng: Generator, corpus: Corpus, length: int, opens_call: bool) -> Signal:
    return _in_room(rng, corpus, sources.near_end(rng, corpus, length, opens_call))


def _in_room(rng: Generator, corpus: Corpus, talker: Signal) -> Signal:
    length = len(talker)
    if chance(rng, 0.05):
        # Breath, rustling, or a gate that opens on the room as they speak.
        is_open = smoothed(single(smoothed(frame_powers(talker), 0.05) > 0.003), 0.005)
        noise = sources.room_noise(rng, corpus, length) * amplitude(rng.uniform(-25, -3))
        talker = talker + noise * per_sample(is_open)
    if chance(rng, 0.4):
        return talker
    colour = tone_colour(rng, rng.uniform(0, 5), log_uniform(rng, 30, 300), RATE)
    if chance(rng, 0.7):
        colour = convolved(room(rng, corpus, rng.uniform(0, 20)), colour)
    return at_unit_level(convolved(talker, colour))


def _talker_over_echo_db(rng: Generator) -> float:
    """Most loudspeakers are nearer than the talker. A handset leaves a faint echo."""
    if chance(rng, CLOSE_TALKERS):
        return rng.uniform(5, 35)
    mean_db = 10 if chance(rng, 0.25) else -8
    return float(np.clip(rng.normal(mean_db, 9), -28, 30))


def _panned(rng: Generator, far: Signal) -> list[Signal]:
    left = per_sample(smoothed(single(wander(rng, len(far), 0.5)[::160] > 0), 0.05))
    left = single(0.5 + (left - 0.5) * rng.uniform(0.2, 1))
    return [far * left, far * (1 - left)]


def simulate(rng: Generator, corpus: Corpus) -> Call:
    is_agent = chance(rng, AGENT_CALLS)
    # A call's first seconds are the hardest, so some calls have nothing else.
    is_opening = not is_agent and chance(rng, 0.45)
    length = samples(3.2 if is_opening else 25.6 if is_agent else rng.choice([9.6, 12.8, 19.2]))
    has_talker = chance(rng, 0.6 if is_opening else 0.35 if is_agent else 0.87)
    opens_call = chance(rng, 0.15)
    has_echo = is_agent or chance(rng, 0.62 if is_opening else 0.88)
    if is_opening or not has_echo:
        has_talker, opens_call = has_talker or not has_echo, chance(rng, 0.4 if has_echo else 0.85)

    talker = _talker(rng, corpus, length, opens_call) if has_talker else silence(length)
    far = (sources.replies if is_agent else sources.far_end)(rng, corpus, length)
    if has_talker and not is_opening and chance(rng, CONVERSATIONS):
        far, talker = sources.conversation(rng, corpus, length)
        talker = _in_room(rng, corpus, talker)
    elif has_talker and chance(rng, HANDOVERS):
        # The talker opens the call, and the far end answers as they stop.
        answer = int(rng.uniform(0.2, 0.6) * length)
        far = delayed(far, answer)
        talker = _talker(rng, corpus, length, opens_call=True)
        talker[answer + samples(rng.uniform(-0.4, 0.1)) :][: samples(rng.uniform(2, 6))] = 0
    elif has_talker and chance(rng, 0.04):
        # The other side has no canceller, and sends the talker back.
        returned = convolved(delayed(talker, samples(rng.uniform(0.08, 0.6))), room(rng, corpus, 6))
        far[: rng.integers(length)] = 0
        far += at_unit_level(returned) * amplitude(rng.uniform(-15, 3))
    if chance(rng, 0.3):
        high_hz = log_uniform(rng, 3400, 7800) if chance(rng, 0.3) else RATE
        far = at_unit_level(convolved(far, tone_colour(rng, 4, log_uniform(rng, 30, 300), high_hz)))
    channels = _panned(rng, far) if chance(rng, 0.04) else [far]
    echo, delay = silence(length), 0
    if has_echo:
        is_clean = chance(rng, 0.85 if is_agent else 0.3)
        echo, delay = echo_of(rng, corpus, channels, 0.35 if is_opening else 0.18, is_clean)

    talker_db = _talker_over_echo_db(rng) if has_echo else 0.0
    is_processed = has_echo and chance(rng, PROCESSING_DEVICES)
    if is_processed:
        echo, talker_db = at_unit_level(half_cancelled(rng, echo)), rng.uniform(-3, 22)
    noise_db = min(rng.uniform(-62, -20) + max(talker_db, 0), talker_db - rng.uniform(5, 20))
    talker = talker * amplitude(talker_db)
    noise = sources.room_noise(rng, corpus, length) * amplitude(noise_db)
    audible = max(0.003 * amplitude(talker_db) ** 2, amplitude(noise_db) ** 2)
    if chance(rng, 0.08):
        noise += sources.keystrokes(rng, length) * amplitude(rng.uniform(-20, 5))
    scale = amplitude(rng.uniform(-45, -16) - max(talker_db, 0))
    sounds = echo * scale, single(talker + noise) * scale
    mic, local, gain = capture.captured(rng, *sounds, far, is_processed)

    settings = _settings(rng, delay) | {"far_channels": len(channels)}
    far_scale, sharpness = amplitude(rng.uniform(-42, -15)), int(rng.choice([1, 2, 10]))
    references = [np.clip(capture.reference(rng, corpus, c) * far_scale, -1, 1) for c in channels]
    mic, local, *references = (
        _at_rate(signal, int(settings["rate"]), sharpness) for signal in (mic, local, *references)
    )
    return Call(
        settings,
        mic,
        np.stack(references, axis=1).ravel(),
        local,
        talks=single((frame_powers(talker) > audible) & (gain > 0.03)),
        loudness=(scale * amplitude(0.7 * talker_db)) ** 2,
    )
