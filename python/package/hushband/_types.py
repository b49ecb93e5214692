"""The plain data that the native module takes and returns."""

from dataclasses import dataclass
from typing import Literal, TypedDict

Algorithm = Literal["inlms", "sugiyama", "npvss", "npvss-ipnlms", "nlms", "kalman"]
Suppression = Literal["off", "gentle", "moderate", "strong"]
Status = Literal[
    "far end starved",
    "microphone clipping",
    "far end silent",
    "far end late",
    "rate mismatch",
    "no echo found",
    "converging",
    "cancelling",
    "disabled",
]


class Settings(TypedDict, total=False):
    """The keywords of `Canceller` and `cancel`. `help(Canceller)` describes them."""

    algorithm: Algorithm | None
    suppression: Suppression | None
    noise_suppression: Suppression | None
    gain_control: bool | None
    target_level_dbfs: int | None
    high_pass: bool | None
    echo_cancellation: bool | None
    tail_ms: int | None
    max_delay_ms: int | None
    delay_hint_ms: int | None
    mic_delay_ms: int | None
    mic_channels: int | None
    far_channels: int | None
    bands: int | None
    decimation: int | None
    low_latency: bool | None
    whole_hops: bool | None
    render_rate: int | None
    render_queue_ms: int | None


class Config(Settings):
    """All that a canceller was made with."""

    sample_rate: int


@dataclass(frozen=True, kw_only=True)
class Stats:
    """How a call is going, over all microphones.

    Attributes:
        status: What the canceller is doing, or what keeps it from working.
        erl_db: By how much the microphone is quieter than the far end, over the last two seconds
            in which the far end alone was heard. None until there has been such a moment.
        erle_db: By how much the output is quieter than the microphone, over the same time and
            before gain control. Whatever noise stays limits this figure.
        delay_ms: The delay from the far end to the peak of its echo. None until an echo is found.
        drift_ppm: The clock drift being corrected. Positive while the delay grows.
        far_end_active: The far end is playing more than hiss.
        near_end_active: The local talker speaks: `near_end_probability` is over 0.5.
        near_end_probability: From 0 to 1, how likely it is that someone at a microphone speaks, or
            just did. Echo and steady noise do not count.
        gain_db: What gain control adds now, apart from its limiting of peaks. 0 while it is off.
        queued_ms: The far end that waits between the halves of a split canceller.
        overflows: The pushes that did not fit into that queue.
        underruns: The times that the queue has run dry, whether the far end was late or stopped.
    """

    status: Status
    erl_db: float | None
    erle_db: float
    delay_ms: float | None
    drift_ppm: float
    far_end_active: bool
    near_end_active: bool
    near_end_probability: float
    gain_db: float = 0.0
    queued_ms: float
    overflows: int
    underruns: int
