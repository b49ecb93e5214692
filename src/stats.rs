//! What a canceller can tell about the call.

use std::fmt;

/// The first of these that holds. `docs/integration.md` says what to do about each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// [`Render::push`](crate::Render::push) has delivered nothing for a quarter of a second.
    FarEndStarved,
    /// The microphone has reached full scale within the last second. Clipped echo cannot be
    /// cancelled, only suppressed.
    MicrophoneClipping,
    /// The far end has had nothing but silence or hiss for a second.
    FarEndSilent,
    /// The far end plays, and the microphone does not hear it: a headset, a mute, or a far end
    /// that is the wrong signal or comes after its echo.
    NoEchoFound,
    /// The echo is being looked for or learned, at the start or after it was lost.
    Converging,
    /// The echo is known and is being removed.
    Cancelling,
    /// The microphone hears the far end before the canceller is given it, so the echo cannot be
    /// cancelled. [`Config::mic_delay_ms`](crate::Config::mic_delay_ms) mends that. Lateness of up to
    /// 400 ms is seen, and then takes the place of the three before it.
    FarEndLate,
    /// [`Config::echo_cancellation`](crate::Config::echo_cancellation) is off. This takes the place
    /// of all the others but [`MicrophoneClipping`](Self::MicrophoneClipping).
    Disabled,
    /// The microphone hears the far end faster or slower than the canceller is given it, by more than
    /// drifting clocks explain: 1,500 to 15,000 parts per million. The echo can then only be
    /// suppressed, at a cost to the talker. The usual cause is a far end that was resampled chunk by
    /// chunk, with each length rounded. It takes the place of the statuses from
    /// [`NoEchoFound`](Self::NoEchoFound) to [`FarEndLate`](Self::FarEndLate).
    RateMismatch,
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::FarEndStarved => "far end starved",
            Self::MicrophoneClipping => "microphone clipping",
            Self::FarEndSilent => "far end silent",
            Self::NoEchoFound => "no echo found",
            Self::Converging => "converging",
            Self::Cancelling => "cancelling",
            Self::FarEndLate => "far end late",
            Self::Disabled => "disabled",
            Self::RateMismatch => "rate mismatch",
        })
    }
}

/// A snapshot from [`Canceller::stats`](crate::Canceller::stats) or
/// [`Capture::stats`](crate::Capture::stats), over all microphones.
///
/// ```
/// use hushband::{Canceller, Config, Status};
///
/// let stats = Canceller::new(Config::new(16_000))?.stats();
/// assert_eq!((stats.status(), stats.delay_ms()), (Status::FarEndSilent, None));
/// # Ok::<(), hushband::ConfigError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    pub(crate) status: Status,
    pub(crate) erl_db: Option<f32>,
    pub(crate) erle_db: f32,
    pub(crate) delay_ms: Option<f32>,
    pub(crate) drift_ppm: f32,
    pub(crate) far_end_active: bool,
    pub(crate) near_end_active: bool,
    pub(crate) near_end_probability: f32,
    pub(crate) gain_db: f32,
    pub(crate) queued_ms: f32,
    pub(crate) overflows: u64,
    pub(crate) underruns: u64,
}

impl Stats {
    /// What the canceller is doing, or what keeps it from working.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Echo return loss: by how much the microphone is quieter than the far end's channels
    /// together, over the last two seconds in which the far end alone was heard. `None` until there
    /// has been such a moment. It trails the call by half a second.
    pub fn erl_db(&self) -> Option<f32> {
        self.erl_db
    }

    /// Echo return loss enhancement: by how much the output is quieter than the microphone, over
    /// the same time. Whatever noise stays limits this figure, and gain control does not
    /// count. 0 at first.
    pub fn erle_db(&self) -> f32 {
        self.erle_db
    }

    /// The delay from the far end to the peak of its echo, to within a hop. `None` until an echo
    /// has been found. After a split it counts from when the far end leaves the queue.
    pub fn delay_ms(&self) -> Option<f32> {
        self.delay_ms
    }

    /// The clock drift being corrected, in parts per million. Positive while the delay grows.
    pub fn drift_ppm(&self) -> f32 {
        self.drift_ppm
    }

    /// The far end is playing more than hiss, or was within the last 0.3 s.
    pub fn far_end_active(&self) -> bool {
        self.far_end_active
    }

    /// The local talker speaks: [`near_end_probability`](Self::near_end_probability) is over ½.
    pub fn near_end_active(&self) -> bool {
        self.near_end_active
    }

    /// From 0 to 1: how likely it is that someone at a microphone speaks, sings or plays, or did
    /// within the last 0.15 s. Echo and steady noise do not count. With
    /// [`Suppression::Off`](crate::Suppression::Off) a smaller network judges, less surely.
    pub fn near_end_probability(&self) -> f32 {
        self.near_end_probability
    }

    /// What [gain control](crate::Config::gain_control) adds now, apart from its limiting of peaks.
    /// 0 while it is off, and until someone has spoken.
    pub fn gain_db(&self) -> f32 {
        self.gain_db
    }

    /// The far-end audio that waits between the halves of a split canceller. Otherwise 0.
    pub fn queued_ms(&self) -> f32 {
        self.queued_ms
    }

    /// The pushes that did not fit into that queue.
    pub fn overflows(&self) -> u64 {
        self.overflows
    }

    /// The times that the queue has run dry, whether the far end was late or had stopped.
    pub fn underruns(&self) -> u64 {
        self.underruns
    }
}
