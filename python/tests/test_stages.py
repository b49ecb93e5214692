"""Noise suppression, gain control, the high-pass filter, and calls without echo cancelling."""

from typing import Any

import numpy as np
import pytest

import hushband
from demo import EFFECTS, FAR, FAR_ALONE, MIC, NEAR, RATE, Audio, added_db, db_over, seconds
from hushband import Canceller


@pytest.mark.parametrize(("name", "value", "mic", "range_db"), EFFECTS)
def test_a_stage_works_by_keyword_and_by_setter(
    name: str, value: Any, mic: Audio, range_db: tuple[float, float]
) -> None:
    aec, (_, capture), far = Canceller(RATE), Canceller(RATE).split(), np.zeros_like(mic)
    for call in (aec, capture):
        getattr(call, f"set_{name}")(value)
    by_keyword = hushband.cancel(mic, far, RATE, **{name: value})
    for out in (by_keyword, aec.process(mic, far), capture.process(mic)):
        assert range_db[0] < added_db(mic, out) < range_db[1]
    assert not range_db[0] < added_db(mic, hushband.cancel(mic, far, RATE)) < range_db[1]


def test_the_gain_follows_the_target_and_is_in_the_stats() -> None:
    mic, gains_db = NEAR[seconds(7, 14)], []
    for target in (-40, -30):
        aec = Canceller(RATE, gain_control=True, target_level_dbfs=target, echo_cancellation=False)
        out = aec.process_recording(mic)
        gains_db.append(aec.stats().gain_db)
        assert added_db(mic, out) == pytest.approx(gains_db[-1], abs=1.5)
    assert gains_db[1] - gains_db[0] == pytest.approx(10, abs=1)


def test_without_echo_cancelling_no_far_end_is_needed() -> None:
    out = hushband.cancel(MIC, None, RATE, echo_cancellation=False)
    assert abs(db_over(MIC[FAR_ALONE], out[FAR_ALONE])) < 0.5
    np.testing.assert_array_equal(out, hushband.cancel(MIC, FAR, RATE, echo_cancellation=False))
    aec = Canceller(RATE, echo_cancellation=False, mic_channels=2, far_channels=3)
    stereo = MIC[:RATE].reshape(-1, 2)
    assert aec.process(stereo).shape == aec.process_with_linear(stereo)[1].shape == stereo.shape
    with pytest.raises(TypeError, match="unless echo_cancellation=False"):
        Canceller(RATE).process(MIC)


def test_echo_cancelling_stops_and_starts_in_a_call() -> None:
    aec, mic, far = Canceller(RATE), MIC[seconds(0, 6)], FAR[seconds(0, 6)]
    aec.set_echo_cancellation(False)
    assert abs(added_db(mic, aec.process_recording(mic, far))) < 0.5
    assert aec.stats().status == "disabled"
    aec.set_echo_cancellation(True)
    assert added_db(mic, aec.process_recording(mic, far)) < -20
