"""Keeps a Pipecat agent from hearing, and so interrupting, itself.

    echo = EchoControl()
    params = TransportParams(audio_in_filter=echo.filter)
    pipeline = Pipeline([transport.input(), ..., transport.output(), echo.reference])

This module needs the extra: pip install "hushband[pipecat]".
"""

import asyncio
from collections.abc import Mapping

try:
    from loguru import logger
    from pipecat.audio.filters.base_audio_filter import BaseAudioFilter
    from pipecat.frames.frames import (
        FilterControlFrame,
        FilterEnableFrame,
        FilterUpdateSettingsFrame,
        Frame,
        InputAudioRawFrame,
        InterruptionFrame,
        OutputAudioRawFrame,
    )
    from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
    from pipecat.transports.base_output import BaseOutputTransport
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f'hushband.pipecat needs Pipecat ({error}): pip install "hushband[pipecat]"',
        name=error.name,
    ) from error

# After Pipecat, so that on Python 3.10, which has neither, the message above is the one seen.
from typing import Unpack, cast

from . import Canceller, Settings, Stats

__all__ = ["EchoControl"]

_DEFAULTS: Settings = {
    # The output transport passes a chunk on once it is written, which can be when most of it has
    # been played. Pipecat's chunks are 40 ms long.
    "mic_delay_ms": 40,
    # A transport that does not pace its writes passes on a whole reply at once.
    "render_queue_ms": 60_000,
}
# A transport that is paced by its device is less far ahead than this, and plays what it has written
# in spite of an interruption. One that is further ahead clears its buffer.
_PACED_LEAD_MS = 200
_SAMPLE_BYTES = 2
_CHANGEABLE = ("suppression", "noise_suppression", "gain_control", "high_pass", "echo_cancellation")


class EchoControl:
    """An echo canceller for one Pipecat transport. Rates are taken from the pipeline.

    A `FilterEnableFrame` turns it off and on, and a `FilterUpdateSettingsFrame` can change
    "suppression", "noise_suppression", "gain_control", "high_pass" and "echo_cancellation".

    Args:
        next_filter: A filter to run on the cleaned microphone.
        destination: The output destination that the microphone hears, if not the default one.
        **settings: Those of `hushband.Canceller`, but for `render_rate` and `whole_hops`. Here
            `mic_delay_ms` is 40 by default and `render_queue_ms` 60,000. `mic_channels` must
            equal the transport's `audio_in_channels`.

    Attributes:
        filter: The transport's `audio_in_filter`.
        reference: The processor to put straight after `transport.output()`. It is not needed
            while `echo_cancellation` is False.
    """

    def __init__(
        self,
        *,
        next_filter: BaseAudioFilter | None = None,
        destination: str | None = None,
        **settings: Unpack[Settings],
    ) -> None:
        for name in ("sample_rate", "render_rate", "whole_hops"):
            if settings.get(name):
                raise TypeError(f"{name} cannot be set: the transport decides rates and chunks")
        if not isinstance(next_filter, BaseAudioFilter | None):
            kind = type(next_filter).__name__
            raise TypeError(f"next_filter must be a BaseAudioFilter, not {kind}")
        given = {name: value for name, value in settings.items() if value is not None}
        self._call = _Call(_DEFAULTS | cast(Settings, given))
        self.reference: FrameProcessor = _Reference(self._call, destination)
        self.filter: BaseAudioFilter = _Filter(self._call, self.reference, next_filter)

    def stats(self) -> Stats:
        """Return how the call is going."""
        return self._call.capture.stats()


class _Call:
    """The canceller that the filter and the reference share."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._warned: set[str] = set()
        self.mic_channels = settings.get("mic_channels") or 1
        self.is_running = False
        # Pipecat's usual rate. A wrong setting is then refused here, not inside the pipeline.
        self.prepare(16_000)

    def prepare(self, sample_rate: int) -> None:
        self.render, self.capture = Canceller(sample_rate, **self._settings).split()
        self._sample_rate = sample_rate
        self.cancels_echo = bool(self.capture.config["echo_cancellation"])
        self._has_heard = False
        self._first_played_s: float | None = None
        self._partial_frame = b""

    def change(self, settings: Mapping[str, object]) -> None:
        for name in _CHANGEABLE:
            if name in settings:
                getattr(self.capture, f"set_{name}")(settings[name])
        self.cancels_echo = bool(settings.get("echo_cancellation", self.cancels_echo))

    def play(self, frame: OutputAudioRawFrame) -> None:
        if not self.is_running:
            self.warn_once("echo.filter has not been started: pass it as audio_in_filter")
            return
        if self._first_played_s is None:
            self._first_played_s = asyncio.get_running_loop().time()
        self.render.set_format(frame.sample_rate, frame.num_channels)
        self.render.push(frame.audio)

    def interrupt(self) -> None:
        if self.capture.stats().queued_ms > _PACED_LEAD_MS:
            self.render.discard_queued()

    def clean(self, audio: bytes) -> bytes:
        if not self._has_heard and self._first_played_s is not None:
            # The agent began before the microphone did, as a greeting often does.
            unheard_s = asyncio.get_running_loop().time() - self._first_played_s
            self.capture.skip(int(unheard_s * self._sample_rate))
        self._has_heard = True
        # A socket can cut the stream anywhere, and an error here would end the transport's input.
        audio = self._partial_frame + audio
        end = len(audio) - len(audio) % (_SAMPLE_BYTES * self.mic_channels)
        self._partial_frame = audio[end:]
        return self.capture.process(audio[:end])

    def warn_once(self, mistake: str) -> None:
        if mistake not in self._warned:
            self._warned.add(mistake)
            logger.warning(f"hushband cannot cancel the echo, because {mistake}")


class _Filter(BaseAudioFilter):
    """Cleans the microphone."""

    def __init__(
        self, call: _Call, reference: FrameProcessor, next_filter: BaseAudioFilter | None
    ) -> None:
        self._call = call
        self._reference = reference
        self._next = next_filter

    async def start(self, sample_rate: int) -> None:
        self._call.prepare(sample_rate)
        self._call.is_running = True
        self._check_reference()
        if self._next:
            await self._next.start(sample_rate)

    async def stop(self) -> None:
        self._call.is_running = False
        if self._next:
            await self._next.stop()

    async def process_frame(self, frame: FilterControlFrame) -> None:
        if isinstance(frame, FilterEnableFrame):
            self._call.capture.set_bypass(not frame.enable)
        elif isinstance(frame, FilterUpdateSettingsFrame):
            self._call.change(frame.settings)
            self._check_reference()
        if self._next:
            await self._next.process_frame(frame)

    async def filter(self, audio: bytes) -> bytes:
        clean = self._call.clean(audio)
        return await self._next.filter(clean) if self._next else clean

    def _check_reference(self) -> None:
        reference = self._reference
        is_misplaced = reference.previous is None or isinstance(reference.next, BaseOutputTransport)
        if is_misplaced and self._call.cancels_echo:
            self._call.warn_once("echo.reference is not in the pipeline after transport.output()")


class _Reference(FrameProcessor):
    """Gives the canceller what the output transport has written, and passes every frame on."""

    def __init__(self, call: _Call, destination: str | None) -> None:
        # Without a queue of its own: an interruption would empty it of audio that has been played.
        super().__init__(name="EchoControl.reference", enable_direct_mode=True)
        self._call = call
        self._destination = destination

    async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        try:
            self._observe(frame, direction)
        finally:
            await self.push_frame(frame, direction)

    def _observe(self, frame: Frame, direction: FrameDirection) -> None:
        if isinstance(frame, InterruptionFrame):
            self._call.interrupt()
        elif isinstance(frame, OutputAudioRawFrame):
            is_written = direction == FrameDirection.DOWNSTREAM
            if is_written and frame.transport_destination == self._destination:
                self._call.play(frame)
        elif isinstance(frame, InputAudioRawFrame) and (
            frame.num_channels != self._call.mic_channels
        ):
            self._call.warn_once(f"the microphone needs mic_channels={frame.num_channels}")
