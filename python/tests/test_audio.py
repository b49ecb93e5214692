"""Every type, shape and layout of audio gives the same samples."""

import array
import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

import hushband
from demo import FAR, MIC, RATE, Audio, floats

MONO_MIC, MONO_FAR = MIC[:RATE], FAR[:RATE]
STEREO_MIC = np.stack([MONO_MIC, MIC[RATE : 2 * RATE]], axis=1)
TRIPLE_FAR = FAR[: 3 * RATE].reshape(3, RATE).T.copy()


def unaligned(audio: Audio) -> Audio:
    return np.frombuffer(b"\0" + audio.tobytes(), audio.dtype, offset=1).reshape(audio.shape)


def field_of_records(audio: Audio) -> Audio:
    records = np.zeros(audio.shape, [("flag", np.uint8), ("sample", audio.dtype)])
    records["sample"] = audio
    return records["sample"]


LAYOUTS: dict[str, Callable[[Audio], Audio]] = {
    "by columns": np.asfortranarray,
    "every other": lambda audio: np.repeat(audio, 2, axis=0)[::2],
    "backwards": lambda audio: np.flip(np.flip(audio).copy()),
    "swapped bytes": lambda audio: audio.astype(audio.dtype.newbyteorder()),
    "unaligned": unaligned,
    "field of records": field_of_records,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64])
@pytest.mark.parametrize("pair", [(MONO_MIC, MONO_FAR), (STEREO_MIC, TRIPLE_FAR)])
def test_layout_does_not_matter(layout: str, dtype: type, pair: tuple[Audio, Audio]) -> None:
    mic, far = (audio if dtype is np.int16 else floats(audio).astype(dtype) for audio in pair)
    before = mic.copy()
    expected = hushband.cancel(mic, far, RATE)
    clean = hushband.cancel(LAYOUTS[layout](mic), LAYOUTS[layout](far), RATE)
    np.testing.assert_array_equal(clean, expected)
    assert (clean.dtype, clean.shape, clean.flags.writeable) == (mic.dtype, mic.shape, True)
    np.testing.assert_array_equal(mic, before)


def test_channels_stay_apart() -> None:
    mic = np.stack([np.zeros_like(MONO_MIC), MONO_MIC], axis=1)
    clean = hushband.cancel(mic, np.zeros_like(MONO_FAR), RATE, suppression="off")
    assert np.abs(clean[:, 0]).max() <= 1
    assert np.corrcoef(clean[:, 1], MONO_MIC)[0, 1] > 0.9


def test_types_may_differ_and_the_microphones_wins() -> None:
    expected = hushband.cancel(floats(MONO_MIC), floats(MONO_FAR), RATE)
    wide = hushband.cancel(MONO_MIC / 32_768, MONO_FAR.tobytes(), RATE)
    np.testing.assert_array_equal(wide, expected.astype(np.float64), strict=True)
    column = hushband.cancel(MONO_MIC[:, None], MONO_FAR / 32_768, RATE)
    rounded = np.rint(expected * 32_768).astype(np.int16)
    np.testing.assert_array_equal(column, rounded[:, None], strict=True)


@pytest.mark.parametrize(
    "wrap",
    [bytes, bytearray, memoryview, lambda raw: ctypes.create_string_buffer(raw, len(raw))],
)
def test_bytes_are_interleaved_16_bit_samples(wrap: Callable[[bytes], Any]) -> None:
    mic, far = wrap(STEREO_MIC.tobytes()), wrap(TRIPLE_FAR.tobytes())
    clean = hushband.cancel(mic, far, RATE, mic_channels=2, far_channels=3)
    assert clean == hushband.cancel(STEREO_MIC, TRIPLE_FAR, RATE).tobytes()


def test_a_typed_buffer_is_read_by_its_type() -> None:
    mic: Any = array.array("f", floats(MONO_MIC))
    expected = hushband.cancel(floats(MONO_MIC), MONO_FAR, RATE)
    np.testing.assert_array_equal(hushband.cancel(mic, MONO_FAR.data, RATE), expected)


def test_nothing_in_gives_nothing_out() -> None:
    assert hushband.cancel(b"", b"", RATE) == b""
    assert hushband.cancel(STEREO_MIC[:0], MONO_FAR, RATE).shape == (0, 2)


def test_samples_that_are_not_finite_count_as_silence() -> None:
    damaged, silenced = floats(MONO_MIC), floats(MONO_MIC)
    damaged[5_000:5_003], silenced[5_000:5_003] = [np.nan, np.inf, -np.inf], 0
    np.testing.assert_array_equal(
        hushband.cancel(damaged, MONO_FAR, RATE), hushband.cancel(silenced, MONO_FAR, RATE)
    )


def test_floats_may_use_headroom() -> None:
    loud = floats(MONO_MIC) * np.float32(4 / np.abs(floats(MONO_MIC)).max())
    assert np.abs(hushband.cancel(loud, b"", RATE, suppression="off")).max() > 2
