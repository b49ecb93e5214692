"""`EchoControl`, in whole calls and frame by frame."""

import asyncio
from collections.abc import Iterator
from typing import Any

import numpy as np
import pytest
from loguru import logger
from pipecat.audio.filters.base_audio_filter import BaseAudioFilter
from pipecat.frames.frames import (
    FilterControlFrame,
    FilterEnableFrame,
    FilterUpdateSettingsFrame,
    Frame,
    InputAudioRawFrame,
    OutputAudioRawFrame,
)
from pipecat.tests.utils import run_test

from agent import END_S, GREETING_S, LAST_REPLY_S, REPLY_S, USER_S, USER_SPEECH, Record, hold_call
from demo import EFFECTS, FAR, MIC, RATE, Audio, added_db
from hushband import Canceller
from hushband.pipecat import EchoControl
from room import AIR_RATE, Playback
from virtual_time import run

PLAYBACKS = {
    # A chunk passes the reference only when most of it has been heard.
    "sound card": Playback(buffer_s=0.01, delay_s=0.003, clears=False),
    "websocket": Playback(buffer_s=0.06, delay_s=0.15, clears=True),
    "a second ahead": Playback(buffer_s=1, delay_s=0.1, clears=True),
    "unpaced": Playback(buffer_s=60, delay_s=0.05, clears=True),
}


@pytest.fixture
def warnings() -> Iterator[list[str]]:
    messages: list[str] = []
    sink = logger.add(messages.append, level="WARNING", filter="hushband")
    yield messages
    logger.remove(sink)


def assert_only_the_user_interrupts(call: Record) -> None:
    assert call.errors == []
    # The user pauses for breath, so they may be noticed twice.
    assert USER_S < call.interruptions_s[0] < USER_S + 1
    assert call.interruptions_s[-1] < USER_S + len(USER_SPEECH) / RATE + 0.2
    assert not call.room.played[round((USER_S + 1.2) * AIR_RATE) : round(REPLY_S * AIR_RATE)].any()
    # Each reply comes with a new delay, and some echo gets through until that is found.
    for start_s, end_s in ((REPLY_S, REPLY_S + 5.5), (LAST_REPLY_S, END_S - 0.5)):
        assert call.removed_db(start_s, end_s) > 10
        assert call.removed_db(start_s + 1, end_s) > 25


@pytest.mark.parametrize("playback", PLAYBACKS)
def test_without_echo_control_the_agent_interrupts_itself(playback: str) -> None:
    interruptions_s = hold_call(None, PLAYBACKS[playback]).interruptions_s
    for start_s in (GREETING_S, LAST_REPLY_S):
        assert any(start_s < time_s < start_s + 1.5 for time_s in interruptions_s)


@pytest.mark.parametrize("playback", PLAYBACKS)
def test_with_it_only_the_user_does(playback: str, warnings: list[str]) -> None:
    assert_only_the_user_interrupts(hold_call(EchoControl(), PLAYBACKS[playback]))
    assert warnings == []


def test_the_microphone_may_start_during_the_greeting() -> None:
    call = hold_call(EchoControl(), PLAYBACKS["websocket"], mic_start_s=2)
    assert_only_the_user_interrupts(call)


def send(echo: EchoControl, frames: list[Frame]) -> None:
    """Pass `frames` through the reference, and check that they all come out."""
    kinds = [type(frame) for frame in frames]
    run(run_test(echo.reference, frames_to_send=frames, expected_down_frames=kinds))


@pytest.mark.parametrize(("destination", "queued_ms"), [(None, 1_000), ("hall", 250)])
def test_the_reference_takes_one_destination_in_any_format(
    destination: str | None, queued_ms: int
) -> None:
    echo = EchoControl(destination=destination)
    asyncio.run(echo.filter.start(8_000))
    elsewhere = OutputAudioRawFrame(bytes(8_000), 16_000, 1)
    elsewhere.transport_destination = "hall"
    mono = OutputAudioRawFrame(bytes(24_000), 24_000, 1)
    send(echo, [mono, elsewhere, OutputAudioRawFrame(bytes(96_000), 48_000, 2)])
    assert echo.stats().queued_ms == pytest.approx(queued_ms, abs=20)


def test_none_stands_for_the_default_of_echo_control() -> None:
    echo = EchoControl(render_queue_ms=None)
    asyncio.run(echo.filter.start(RATE))
    send(echo, [OutputAudioRawFrame(bytes(2 * 30 * RATE), RATE, 1)])
    assert echo.stats().queued_ms == pytest.approx(30_000, abs=20)


def test_the_microphone_may_be_cut_anywhere() -> None:
    echo, audio = EchoControl(mic_channels=2, mic_delay_ms=0), MIC[:RATE].tobytes()

    async def listen() -> bytes:
        await echo.filter.start(RATE)
        cuts = range(0, len(audio), 333)
        return b"".join([await echo.filter.filter(audio[cut : cut + 333]) for cut in cuts])

    _, capture = Canceller(RATE, mic_channels=2).split()
    assert asyncio.run(listen()) == capture.process(audio)


@pytest.mark.parametrize(
    ("control", "setter", "value"),
    [
        (FilterEnableFrame(True), "set_bypass", False),
        (FilterEnableFrame(False), "set_bypass", True),
        (FilterUpdateSettingsFrame({"suppression": "off"}), "set_suppression", "off"),
    ],
)
def test_control_frames(control: FilterControlFrame, setter: str, value: object) -> None:
    echo, mic, far = EchoControl(mic_delay_ms=0), MIC[:RATE].tobytes(), FAR[:RATE].tobytes()

    async def listen() -> bytes:
        await echo.filter.start(RATE)
        await echo.filter.process_frame(control)
        await echo.filter.filter(b"")
        await echo.reference.queue_frame(OutputAudioRawFrame(far, RATE, 1))
        return await echo.filter.filter(mic)

    render, capture = Canceller(RATE).split()
    getattr(capture, setter)(value)
    render.push(far)
    assert run(listen()) == capture.process(mic)


@pytest.mark.parametrize("is_by_frame", [False, True])
@pytest.mark.parametrize(("name", "value", "mic", "range_db"), EFFECTS)
def test_the_stages_after_the_echo(
    is_by_frame: bool, name: str, value: Any, mic: Audio, range_db: tuple[float, float]
) -> None:
    echo = EchoControl(**({} if is_by_frame else {name: value}))

    async def listen() -> bytes:
        await echo.filter.start(RATE)
        if is_by_frame:
            await echo.filter.process_frame(FilterUpdateSettingsFrame({name: value, "other": 1}))
        return await echo.filter.filter(mic.tobytes())

    assert range_db[0] < added_db(mic, np.frombuffer(asyncio.run(listen()), np.int16)) < range_db[1]


def test_only_echo_cancelling_needs_the_reference(warnings: list[str]) -> None:
    echo = EchoControl(echo_cancellation=False)
    asyncio.run(echo.filter.start(RATE))
    assert (echo.stats().status, warnings) == ("disabled", [])
    asyncio.run(echo.filter.process_frame(FilterUpdateSettingsFrame({"echo_cancellation": True})))
    assert echo.stats().status != "disabled"
    assert "after transport.output()" in warnings[0]


class Recorder(BaseAudioFilter):
    def __init__(self) -> None:
        self.calls: list[object] = []

    async def start(self, sample_rate: int) -> None:
        self.calls.append(sample_rate)

    async def stop(self) -> None:
        self.calls.append("stop")

    async def process_frame(self, frame: FilterControlFrame) -> None:
        self.calls.append(frame)

    async def filter(self, audio: bytes) -> bytes:
        self.calls.append(audio)
        return b"filtered"


def test_the_next_filter_gets_the_cleaned_microphone() -> None:
    recorder, control, audio = Recorder(), FilterEnableFrame(True), MIC[:RATE].tobytes()
    echo = EchoControl(next_filter=recorder, mic_delay_ms=0)

    async def listen() -> None:
        await echo.filter.start(RATE)
        await echo.filter.process_frame(control)
        assert await echo.filter.filter(audio) == b"filtered"
        await echo.filter.stop()

    asyncio.run(listen())
    assert recorder.calls == [RATE, control, Canceller(RATE).split()[1].process(audio), "stop"]


def test_wrong_wiring_draws_one_warning_each(warnings: list[str]) -> None:
    asyncio.run(EchoControl().filter.start(RATE))
    send(EchoControl(), [OutputAudioRawFrame(bytes(640), RATE, 1) for _ in range(2)])
    send(EchoControl(), [InputAudioRawFrame(bytes(640), RATE, 2)])
    causes = ["after transport.output()", "audio_in_filter", "mic_channels=2"]
    assert all(cause in warning for cause, warning in zip(causes, warnings, strict=True))


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [("tail_ms", 1, ValueError), ("whole_hops", True, TypeError), ("next_filter", 1, TypeError)],
)
def test_wrong_settings_are_refused_at_once(name: str, value: Any, error: type[Exception]) -> None:
    with pytest.raises(error, match=name):
        EchoControl(**{name: value})
