"""Recordings, streams and statistics."""

import dataclasses
import pickle
from itertools import pairwise

import numpy as np
import pytest

import hushband
from demo import BOTH, FAR, FAR_ALONE, MIC, NEAR, RATE, db_over, floats, in_rust, seconds
from hushband import Canceller


def test_cancel_removes_the_echo_and_lines_up_with_the_talker() -> None:
    clean = hushband.cancel(MIC, FAR, RATE)
    assert db_over(MIC[FAR_ALONE], clean[FAR_ALONE]) > 25
    assert db_over(NEAR[BOTH], clean[BOTH] - NEAR[BOTH].astype(float)) > 6


@pytest.mark.parametrize("as_floats", [False, True])
def test_the_samples_equal_rusts(as_floats: bool) -> None:
    mic, far = (floats(MIC), floats(FAR)) if as_floats else (MIC, FAR)
    expected, _ = in_rust(mic, far)
    aec = Canceller(RATE)
    np.testing.assert_array_equal(aec.process(mic, far), expected)
    late = aec.latency_samples
    np.testing.assert_array_equal(hushband.cancel(mic, far, RATE)[:-late], expected[late:])


def test_settings_and_saturation_equal_rusts() -> None:
    mic = np.clip(MIC * 20.0, -32_768, 32_767).astype(np.int16)
    expected, _ = in_rust(mic, FAR, "inlms", "gentle", "128")
    aec = Canceller(RATE, algorithm="inlms", suppression="gentle", tail_ms=128)
    np.testing.assert_array_equal(aec.process(mic, FAR), expected)
    assert (expected.min(), expected.max()) == (-32_768, 32_767)


def test_chunks_may_have_any_length() -> None:
    cuts = sorted([0, 0, 1, *np.random.default_rng(1).integers(RATE, size=99), RATE])
    aec = Canceller(RATE)
    pieces = [aec.process(MIC[start:end], FAR[start:end]) for start, end in pairwise(cuts)]
    whole = Canceller(RATE).process(MIC[:RATE], FAR[:RATE])
    np.testing.assert_array_equal(np.concatenate(pieces), whole)


@pytest.mark.parametrize("far_frames", [0, RATE // 2, 2 * RATE])
def test_a_recordings_far_end_may_be_shorter_or_longer(far_frames: int) -> None:
    mic, far = MIC[:RATE], FAR[:far_frames]
    fitted = np.pad(far, (0, RATE))[:RATE]
    np.testing.assert_array_equal(
        hushband.cancel(mic, far, RATE), hushband.cancel(mic, fitted, RATE)
    )


def test_the_linear_output_is_that_without_suppression() -> None:
    mic, far = MIC[: 2 * RATE], FAR[: 2 * RATE]
    out, linear = Canceller(RATE).process_with_linear(mic, far)
    np.testing.assert_array_equal(out, Canceller(RATE).process(mic, far))
    np.testing.assert_array_equal(linear, Canceller(RATE, suppression="off").process(mic, far))


def test_stats_and_the_echo_path_describe_the_room() -> None:
    aec = Canceller(RATE)
    assert (aec.stats().status, aec.stats().delay_ms) == ("far end silent", None)
    aec.process_recording(MIC[seconds(0, 6)], FAR)
    stats = aec.stats()
    assert (stats.status, stats.far_end_active) == ("cancelling", True)
    assert stats.delay_ms == pytest.approx(60, abs=10)
    assert stats.erle_db > 15
    assert pickle.loads(pickle.dumps(stats)) == stats
    assert dataclasses.asdict(stats)["overflows"] == 0

    response = aec.echo_path()
    assert np.argmax(np.abs(response)) * 1000 / RATE == pytest.approx(60, abs=10)
    assert len(response) * 1000 / RATE > 50 + 256


def test_the_talkers_probability_tells_speech_from_echo() -> None:
    aec, probability = Canceller(RATE), np.zeros(len(MIC))
    for start in range(0, len(MIC), 800):
        chunk = slice(start, start + 800)
        aec.process(MIC[chunk], FAR[chunk])
        probability[chunk] = aec.stats().near_end_probability
    assert 0 <= probability[FAR_ALONE].mean() < 0.5 < probability[BOTH].mean() <= 1


@pytest.mark.parametrize("is_split", [False, True])
def test_suppression_and_bypass_change_in_a_call_and_reset_undoes_them(is_split: bool) -> None:
    mic, far, heard = MIC[: 2 * RATE], FAR[: 2 * RATE], seconds(0.1, 2)
    aec = Canceller(RATE)
    halves = aec.split() if is_split else None
    control = halves[1] if halves else aec

    def process() -> np.ndarray:
        if halves:
            halves[0].push(far)
            return halves[1].process(mic)[heard]
        return aec.process(mic, far)[heard]

    usual = process()
    control.reset()
    control.set_suppression("off")
    assert db_over(process(), usual) > 3
    control.set_bypass(True)
    assert abs(db_over(process(), mic[heard])) < 0.5
    control.reset()
    np.testing.assert_array_equal(process(), usual)


def test_every_setting_reaches_the_canceller() -> None:
    settings: hushband.Settings = {
        "algorithm": "npvss",
        "suppression": "strong",
        "noise_suppression": "gentle",
        "gain_control": True,
        "target_level_dbfs": -30,
        "high_pass": True,
        "echo_cancellation": False,
        "tail_ms": 100,
        "max_delay_ms": 400,
        "delay_hint_ms": 50,
        "mic_delay_ms": 30,
        "mic_channels": 2,
        "far_channels": 3,
        "bands": 32,
        "decimation": 16,
        "low_latency": True,
        "whole_hops": True,
        "render_rate": 44_100,
        "render_queue_ms": 700,
    }
    aec = Canceller(8_000, **settings)
    assert aec.config == {"sample_rate": 8_000, **settings}
    assert aec.hop_samples == 16
    assert Canceller(**aec.config).config == aec.config


def test_none_stands_for_the_default() -> None:
    assert Canceller(RATE, tail_ms=None, algorithm=None).config == Canceller(RATE).config
