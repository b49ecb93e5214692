"""A simulated room behind Pipecat's own transport classes."""

import asyncio
from dataclasses import dataclass

import numpy as np
from pipecat.frames.frames import (
    Frame,
    InputAudioRawFrame,
    InterruptionFrame,
    OutputAudioRawFrame,
    StartFrame,
)
from pipecat.processors.frame_processor import FrameDirection
from pipecat.transports.base_input import BaseInputTransport
from pipecat.transports.base_output import BaseOutputTransport
from pipecat.transports.base_transport import TransportParams

from demo import RATE, Audio
from virtual_time import now, sleep_until

# A multiple of the loudspeaker's and the microphone's rates.
AIR_RATE = 48_000
LONGEST_S = 60
MIC_CHUNK_FRAMES = 320
# By up to this much a task is woken late.
JITTER_S = 0.004


@dataclass(frozen=True)
class Playback:
    """How a transport plays what it is given."""

    # A write returns once no more than this is left to play.
    buffer_s: float
    # From leaving that buffer to being heard.
    delay_s: float
    # An interruption empties the buffer.
    clears: bool


class Room:
    """Echo about as loud as the loudspeaker, 0.3 s of reverberation, and faint noise."""

    def __init__(self, playback: Playback, seed: int) -> None:
        self.playback = playback
        self.random = np.random.default_rng(seed)
        self.played = np.zeros(LONGEST_S * AIR_RATE)
        self.talker = np.zeros(LONGEST_S * RATE)
        self.heard = np.zeros(LONGEST_S * RATE, np.int16)

        time_s = np.arange(AIR_RATE // 4) / AIR_RATE
        response = 0.03 * self.random.standard_normal(len(time_s)) * 1e-3 ** (time_s / 0.3)
        response[0] = 0.6
        # A cut at 7 kHz stands for both converters' filters.
        lowpass = 7 / 24 * np.sinc(7 / 24 * np.arange(-96, 97)) * np.kaiser(193, 8)
        delay = np.zeros(round(playback.delay_s * AIR_RATE))
        response = np.concatenate([delay, np.convolve(response, lowpass)])
        self._memory = len(response) + AIR_RATE // RATE * MIC_CHUNK_FRAMES
        self._fft_size = 1 << self._memory.bit_length()
        self._spectrum = np.fft.rfft(response, self._fft_size)

    def play(self, start: int, frame: OutputAudioRawFrame) -> int:
        """Play from the sample `start` of the air, and return the sample at which it ends."""
        step = AIR_RATE // frame.sample_rate
        samples = np.frombuffer(frame.audio, np.int16).reshape(-1, frame.num_channels).mean(axis=1)
        end = start + step * len(samples)
        self.played[start:end:step] = step * samples
        return end

    def say(self, start_s: float, speech: Audio) -> None:
        start = round(start_s * RATE)
        self.talker[start : start + len(speech)] += speech

    def hear(self, chunk: slice) -> bytes:
        step = AIR_RATE // RATE
        end = step * chunk.stop
        recent = self.played[max(0, end - self._memory) : end]
        echo = np.fft.irfft(np.fft.rfft(recent, self._fft_size) * self._spectrum)
        sound = echo[len(recent) - step * MIC_CHUNK_FRAMES : len(recent) : step]
        sound += self.talker[chunk] + 10 * self.random.standard_normal(MIC_CHUNK_FRAMES)
        self.heard[chunk] = np.clip(np.rint(sound), -32_768, 32_767)
        return self.heard[chunk].tobytes()

    async def wake_after(self, time_s: float) -> None:
        await sleep_until(time_s + self.random.uniform(0, JITTER_S))


class Microphone(BaseInputTransport):
    def __init__(self, params: TransportParams, room: Room, start_s: float) -> None:
        super().__init__(params)
        self._room = room
        self._start_s = start_s
        self._recording: asyncio.Task[None] | None = None

    async def start(self, frame: StartFrame) -> None:
        await super().start(frame)
        await self.set_transport_ready(frame)
        self._recording = self.create_task(self._record())

    async def cleanup(self) -> None:
        if self._recording:
            await self.cancel_task(self._recording)
        await super().cleanup()  # type: ignore[no-untyped-call]

    async def _record(self) -> None:
        for start in range(round(self._start_s * RATE), LONGEST_S * RATE, MIC_CHUNK_FRAMES):
            chunk = slice(start, start + MIC_CHUNK_FRAMES)
            await self._room.wake_after(chunk.stop / RATE)
            await self.push_audio_frame(InputAudioRawFrame(self._room.hear(chunk), RATE, 1))


class Loudspeaker(BaseOutputTransport):
    def __init__(self, params: TransportParams, room: Room) -> None:
        super().__init__(params)
        self._room = room
        self._end = 0

    async def start(self, frame: StartFrame) -> None:
        await super().start(frame)
        await self.set_transport_ready(frame)

    async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        if isinstance(frame, InterruptionFrame) and self._room.playback.clears:
            self._end = round(now() * AIR_RATE)
            self._room.played[self._end :] = 0

    async def write_audio_frame(self, frame: OutputAudioRawFrame) -> bool:
        self._end = self._room.play(max(self._end, round(now() * AIR_RATE)), frame)
        await self._room.wake_after(self._end / AIR_RATE - self._room.playback.buffer_s)
        return True
