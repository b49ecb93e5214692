"""A voice agent in a simulated room, with Pipecat's own voice detector and turn taking."""

from dataclasses import dataclass, field

import numpy as np
import soxr
from pipecat.audio.vad.silero import SileroVADAnalyzer
from pipecat.frames.frames import (
    ErrorFrame,
    Frame,
    InputAudioRawFrame,
    InterruptionFrame,
    TTSAudioRawFrame,
    TTSStoppedFrame,
)
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.worker import PipelineWorker
from pipecat.processors.audio.vad_processor import VADProcessor
from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
from pipecat.transports.base_transport import TransportParams
from pipecat.turns.user_start import VADUserTurnStartStrategy
from pipecat.turns.user_stop import SpeechTimeoutUserTurnStopStrategy
from pipecat.turns.user_turn_processor import UserTurnProcessor
from pipecat.turns.user_turn_strategies import UserTurnStrategies
from pipecat.workers.runner import WorkerRunner

from demo import FAR, NEAR, RATE, Audio, db_over, seconds
from hushband.pipecat import EchoControl
from room import Loudspeaker, Microphone, Playback, Room
from virtual_time import now, run, sleep_until

SPEECH_RATE = 24_000
# The user cuts into the greeting, which would last for 12.5 s. Two replies follow.
GREETING_S, USER_S, REPLY_S, LAST_REPLY_S, END_S = 0.5, 5.0, 8.0, 14.5, 19.0
UTTERANCES = {GREETING_S: seconds(0, 12.5), REPLY_S: seconds(7, 12.5), LAST_REPLY_S: seconds(0, 4)}
USER_SPEECH = NEAR[seconds(7, 9)]


@dataclass
class Record:
    """What happened in a call."""

    room: Room
    clean: bytearray
    interruptions_s: list[float] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def removed_db(self, start_s: float, end_s: float) -> float:
        span = seconds(start_s, end_s)
        return db_over(self.room.heard[span], np.frombuffer(self.clean, np.int16)[span])


class Agent(FrameProcessor):
    """Stands for recognition, a language model and synthesis."""

    def __init__(self, record: Record) -> None:
        super().__init__()
        self._record = record

    async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        if isinstance(frame, InputAudioRawFrame):
            self._record.clean += frame.audio
        elif isinstance(frame, InterruptionFrame):
            self._record.interruptions_s.append(now())
        elif isinstance(frame, ErrorFrame):
            self._record.errors.append(frame.error)
        await self.push_frame(frame, direction)

    async def say(self, speech: Audio) -> None:
        """Synthesise all of it at once, in pieces of half a second."""
        audio = np.rint(soxr.resample(speech.astype(float), RATE, SPEECH_RATE)).astype(np.int16)
        for start in range(0, len(audio), SPEECH_RATE // 2):
            piece = audio[start : start + SPEECH_RATE // 2].tobytes()
            await self.push_frame(TTSAudioRawFrame(piece, SPEECH_RATE, 1))
        await self.push_frame(TTSStoppedFrame())


def hold_call(
    echo: EchoControl | None, playback: Playback, *, mic_start_s: float = 0, seed: int = 1
) -> Record:
    return run(_hold_call(echo, Room(playback, seed), mic_start_s))


async def _hold_call(echo: EchoControl | None, room: Room, mic_start_s: float) -> Record:
    room.say(USER_S, USER_SPEECH)
    record = Record(room, clean=bytearray(2 * round(mic_start_s * RATE)))
    params = TransportParams(
        audio_in_enabled=True, audio_out_enabled=True, audio_in_filter=echo.filter if echo else None
    )
    turns = UserTurnStrategies(
        start=[VADUserTurnStartStrategy()],
        stop=[SpeechTimeoutUserTurnStopStrategy(wait_for_transcript=False)],
    )
    agent = Agent(record)
    processors = [
        Microphone(params, room, mic_start_s),
        # Its watch for a stalled microphone goes by the real clock.
        VADProcessor(vad_analyzer=SileroVADAnalyzer(), audio_idle_timeout=0),
        UserTurnProcessor(user_turn_strategies=turns),
        agent,
        Loudspeaker(params, room),
        *([echo.reference] if echo else []),
    ]
    worker = PipelineWorker(Pipeline(processors), enable_rtvi=False)

    async def talk(*_: object) -> None:
        for start_s, speech in UTTERANCES.items():
            # Each starts at another point of the microphone's chunk, so the delay changes.
            await sleep_until(start_s + room.random.uniform(0, 0.02))
            await agent.say(FAR[speech])
        await sleep_until(END_S)
        await worker.cancel()

    worker.add_event_handler("on_pipeline_started", talk)
    runner = WorkerRunner(handle_sigint=False)
    await runner.add_workers(worker)
    await runner.run()
    return record
