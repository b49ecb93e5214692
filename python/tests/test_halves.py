"""`Render` and `Capture`, and threads."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hushband
from demo import FAR, FAR_ALONE, MIC, RATE, db_over, seconds
from hushband import Canceller

CALL = seconds(0, 7)


def test_the_halves_give_the_cancellers_output() -> None:
    aec = Canceller(RATE)
    render, capture = Canceller(RATE).split()
    render.push(FAR[: 2 * RATE])
    np.testing.assert_array_equal(
        capture.process_with_linear(MIC[: 2 * RATE]),
        aec.process_with_linear(MIC[: 2 * RATE], FAR[: 2 * RATE]),
    )
    np.testing.assert_array_equal(capture.echo_path(), aec.echo_path())
    for name in ("latency_samples", "hop_samples", "config"):
        assert getattr(capture, name) == getattr(aec, name)


def test_the_halves_work_from_two_threads() -> None:
    render, capture = Canceller(RATE).split()
    pushed, room = threading.Semaphore(0), threading.Semaphore(3)

    def play() -> None:
        for chunk in FAR[CALL].reshape(-1, 160):
            assert room.acquire(timeout=60)
            render.push(chunk)
            capture.stats()
            pushed.release()

    pieces = []
    with ThreadPoolExecutor() as pool:
        playing = pool.submit(play)
        for chunk in MIC[CALL].reshape(-1, 160):
            assert pushed.acquire(timeout=60)
            pieces.append(capture.process(chunk))
            room.release()
        playing.result()
    assert db_over(MIC[FAR_ALONE], np.concatenate(pieces)[FAR_ALONE]) > 20


def test_calls_on_one_object_take_turns() -> None:
    mic, far = MIC[:RATE], FAR[:RATE]
    shared, alone = Canceller(RATE), Canceller(RATE)
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda _: shared.process(mic, far).tobytes(), range(8))
    assert sorted(results) == sorted(alone.process(mic, far).tobytes() for _ in range(8))


@pytest.mark.parametrize("name", ["cancel", "process", "capture", "push"])
def test_other_threads_run_while_audio_is_processed(name: str) -> None:
    aec = Canceller(RATE)
    render, capture = Canceller(RATE, render_rate=48_000).split()
    calls: dict[str, Callable[[], object]] = {
        "cancel": lambda: hushband.cancel(MIC, FAR, RATE),
        "process": lambda: aec.process(MIC, FAR),
        "capture": lambda: capture.process(MIC),
        "push": lambda: render.push(FAR),
    }
    calls[name]()
    go, ran = threading.Event(), threading.Event()
    other = threading.Thread(target=lambda: ran.set() if go.wait() else None)
    # The other thread can now get the interpreter's lock only if this one lets go of it.
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(1_000)
    try:
        other.start()
        go.set()
        # A push to a full queue is brief, and a busy machine may let many pass.
        patience_s = time.monotonic() + 30
        while not ran.is_set() and time.monotonic() < patience_s:
            calls[name]()
        assert ran.is_set()
    finally:
        sys.setswitchinterval(usual_s)
        other.join()


def test_a_reply_after_discarded_audio_is_cancelled() -> None:
    render, capture = Canceller(RATE, render_queue_ms=10_000).split()
    render.push(np.concatenate([FAR[seconds(0, 4)], FAR[seconds(8, 11)]]))
    capture.process(MIC[seconds(0, 4)])
    render.discard_queued()
    render.push(FAR[seconds(4, 6)])
    assert db_over(MIC[seconds(4, 6)], capture.process(MIC[seconds(4, 6)])) > 20


def test_skip_keeps_the_far_end_in_step() -> None:
    render, capture = Canceller(RATE).split()
    render.push(FAR[seconds(0, 3)])
    capture.process(MIC[seconds(0, 1)])
    capture.skip(RATE)
    capture.process(MIC[seconds(2, 2.5)])
    assert capture.stats().queued_ms == pytest.approx(500, abs=20)


def test_free_frames_is_what_push_can_take() -> None:
    render, capture = Canceller(RATE, render_queue_ms=1_000).split()
    assert render.free_frames() >= RATE
    render.push(FAR[: render.free_frames()])
    assert (render.free_frames(), capture.stats().overflows) == (0, 0)
    render.push(FAR[:RATE])
    assert capture.stats().overflows == 1


def test_the_far_ends_format_can_change() -> None:
    render, capture = Canceller(RATE).split()
    render.set_format(48_000, 2)
    with pytest.raises(ValueError, match="channels is 9"):
        render.set_format(8_000, 9)
    assert (render.sample_rate, render.channels) == (48_000, 2)
    render.push(np.zeros((48_000, 2), np.float32))
    assert capture.stats().queued_ms == pytest.approx(1_000, abs=20)
