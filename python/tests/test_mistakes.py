"""A mistake names its argument and cause, and consumes nothing."""

import contextlib
import random
from typing import Any

import numpy as np
import pytest

import hushband
from demo import FAR, MIC, RATE
from hushband import Canceller

CHUNK = MIC[RATE : RATE + 160]

WRONG_AUDIO: list[tuple[Any, type[Exception], str]] = [
    (None, TypeError, "must be a NumPy array or bytes, not NoneType"),
    (CHUNK.tolist(), TypeError, "must be a NumPy array or bytes, not list"),
    ("mic.wav", TypeError, "must be a NumPy array or bytes, not str"),
    (CHUNK.astype(np.int32), TypeError, "has dtype int32"),
    (CHUNK.astype(np.uint8), TypeError, "has dtype uint8"),
    (CHUNK.astype(np.complex64), TypeError, "has dtype complex64"),
    (CHUNK.astype(object), TypeError, "has dtype object"),
    (np.array(0.5), ValueError, "has 0 dimensions"),
    (CHUNK.reshape(160, 1, 1), ValueError, "has 3 dimensions"),
    (CHUNK[None], ValueError, r"has shape \(1, 160\), which looks like \(channels, frames\)"),
    (np.stack([CHUNK] * 2, axis=1), ValueError, r"has shape \(160, 2\), .* set \w+_channels"),
    (np.zeros((160, 0)), ValueError, r"has shape \(160, 0\)"),
    (np.linspace(0, 9_000.5, 160), ValueError, "reaches 9000.5.* divide them by 32768"),
    (np.arange(160.0) % 4, ValueError, "reaches 3, .* divide them by 32768"),
    (bytes(321), ValueError, "has 321 bytes"),
]


@pytest.mark.parametrize(("wrong", "error", "cause"), WRONG_AUDIO)
def test_wrong_audio(wrong: Any, error: type[Exception], cause: str) -> None:
    aec = Canceller(RATE)
    render, capture = Canceller(RATE).split()
    for call in (aec.process, aec.process_with_linear, aec.process_recording):
        with pytest.raises(error, match=f"^mic {cause}"):
            call(wrong, CHUNK)
        with pytest.raises(error, match=f"^far {cause}"):
            call(CHUNK, wrong)
    with pytest.raises(error, match=f"^far {cause}"):
        render.push(wrong)
    with pytest.raises(error, match=f"^mic {cause}"):
        capture.process(wrong)

    mic, far = MIC[:RATE], FAR[:RATE]
    expected = Canceller(RATE).process(mic, far)
    np.testing.assert_array_equal(aec.process(mic, far), expected)
    render.push(far)
    np.testing.assert_array_equal(capture.process(mic), expected)


def test_lengths_and_channels_that_do_not_fit() -> None:
    with pytest.raises(ValueError, match="far has 100 samples, but needs 160"):
        Canceller(RATE).process(CHUNK, CHUNK[:100])
    stereo = Canceller(RATE, mic_channels=2)
    with pytest.raises(ValueError, match=r"one channel.*mic.reshape\(-1, 2\)"):
        stereo.process(CHUNK, CHUNK[:80])
    with pytest.raises(ValueError, match="mic has 3 samples, which do not divide among 2"):
        stereo.process(bytes(6), bytes(2))
    with pytest.raises(ValueError, match="whole hops of 80 frames"):
        Canceller(RATE, whole_hops=True).process(CHUNK[:90], CHUNK[:90])


def test_recordings_that_would_be_misread() -> None:
    with pytest.raises(ValueError, match=r"far has shape \(2, 160\).* pass far.T"):
        hushband.cancel(CHUNK, np.stack([CHUNK] * 2), RATE)
    with pytest.raises(ValueError, match=r"mic has shape \(80, 2\), but must be"):
        hushband.cancel(CHUNK.reshape(80, 2), CHUNK, RATE, mic_channels=1)
    with pytest.raises(ValueError, match="mic_channels is 10, but must be from 1 to 8"):
        hushband.cancel(CHUNK.reshape(16, 10), CHUNK, RATE)
    with pytest.raises(ValueError, match=r"render_rate is 48000.* resample far to 16000"):
        hushband.cancel(CHUNK, CHUNK, RATE, render_rate=48_000)


@pytest.mark.parametrize(
    ("name", "value", "error", "cause"),
    [
        ("sample_rate", 96_000, ValueError, "is 96000, but must be from 8000 to 48000"),
        ("sample_rate", 16e3, TypeError, "must be an int, not float"),
        ("sample_rate", None, TypeError, "must be an int, not NoneType"),
        ("tail_ms", -1, ValueError, "must not be negative"),
        ("tail_ms", 2**32 + 128, ValueError, "is far too large"),
        ("bands", 2**70, ValueError, "is far too large"),
        ("target_level_dbfs", 3, ValueError, "is 3, but must be from -50 to -6"),
        ("gain_control", "on", TypeError, "must be a bool, not str"),
        ("mic_channels", True, TypeError, "must be an int, not bool"),
        ("low_latency", "no", TypeError, "must be a bool, not str"),
        ("algorithm", "best", ValueError, 'named "best": choose from .*kalman'),
        ("suppression", 2, TypeError, "must be a str, not int"),
        ("tail", 128, TypeError, "choose from .*tail_ms"),
    ],
)
def test_wrong_settings(name: str, value: Any, error: type[Exception], cause: str) -> None:
    settings: dict[str, Any] = {"sample_rate": RATE, name: value}
    with pytest.raises(error, match=f"{name}.*{cause}"):
        Canceller(**settings)
    with pytest.raises(error, match=f"{name}.*{cause}"):
        hushband.cancel(CHUNK, CHUNK, **settings)


def test_numpy_numbers_are_settings_too() -> None:
    settings: dict[str, Any] = {"sample_rate": np.int64(RATE), "low_latency": np.True_}
    assert Canceller(**settings).config == Canceller(RATE, low_latency=True).config


def test_a_split_canceller_points_to_its_halves() -> None:
    aec = Canceller(RATE)
    aec.split()
    for call in (aec.split, aec.stats, lambda: aec.process(CHUNK, CHUNK)):
        with pytest.raises(ValueError, match="has been split"):
            call()


def test_no_call_panics_whatever_its_arguments() -> None:
    values: list[Any] = [wrong for wrong, _, _ in WRONG_AUDIO]
    values += [CHUNK, CHUNK, b"", 0, 1, 2, -1, 8_000, 2**32 - 1, 2**63, 2**64 - 1, True, "\ud800"]
    aec = Canceller(RATE)
    render, capture = Canceller(RATE).split()
    calls = [
        getattr(target, name)
        for target in (aec, render, capture)
        for name in dir(target)
        if not name.startswith("_") and name != "split" and callable(getattr(target, name))
    ]
    choose = random.Random(1)
    for _ in range(10_000):
        with contextlib.suppress(TypeError, ValueError):
            choose.choice(calls)(*choose.choices(values, k=choose.randrange(3)))
    for name in hushband.Settings.__annotations__:
        for value in values:
            with contextlib.suppress(TypeError, ValueError):
                Canceller(RATE, **{name: value}).split()
    assert aec.process(CHUNK, CHUNK).shape == capture.process(CHUNK).shape == CHUNK.shape
