//! The plain data that passes between the stages. A stage knows these types and no other stage.

use crate::{
    config::{MAX_CHANNELS, Plan},
    reset::{Buffer, Resettable, impl_reset},
    simd::{ComplexLanes, Lanes},
};

/// What is known of the echo.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EchoState {
    /// No delay is known. There may be no echo, or a far end too narrow to show its delay.
    #[default]
    Searching,
    /// The filters are trying a likely delay.
    Converging,
    Cancelling,
    /// The estimate has gone missing from the microphone: a jump of the delay, a mute, a headset.
    Lost,
}

/// From the alignment to the suppressor: what holds for all bands of one microphone's hop.
#[derive(Clone, Copy, Default)]
pub struct HopContext {
    pub echo: EchoState,
    /// The far end has played so lately that its echo may still be heard.
    pub far_may_echo: bool,
    /// The time since any echo could have been heard, however late it comes and long it rings.
    pub past_echo_s: f32,
    /// From 0 to 1: how well the microphone's level follows the far end's, at the best delay.
    pub envelope_match: f32,
    /// How well its phases follow the far end's at the best delay, against chance. While an echo is
    /// cancelled this is of what the filters leave.
    pub phase_match: f32,
    /// The far end's timing is in doubt for a moment, so all that is heard counts as echo.
    pub is_all_echo: bool,
}

/// From the analysis to the filters: what goes with a hop's spectra.
#[derive(Clone, Copy, Default)]
pub struct HopInput {
    /// These three are by microphone.
    pub is_clipped: [bool; MAX_CHANNELS],
    pub mic_energies: [f32; MAX_CHANNELS],
    /// The far end's earlier hops that come anew, since they reached into what was then its future.
    pub revised_hops: [usize; MAX_CHANNELS],
    pub ends_round: bool,
}

/// From the alignment to the filters: where in them the echo lies.
#[derive(Clone, Copy, Default)]
pub struct Placement {
    /// Where the search found the echo's peak, or else where the caller expects it.
    pub peak_tap: Option<usize>,
    pub is_found: bool,
    /// The filters are known to stand on an echo, and not on chance.
    pub is_proven: bool,
    /// The far end's recent power, as a mean over all bands.
    pub far_level: f32,
}

/// What the filters must do to keep in step. Hops count how much later the filter now starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FilterCommand {
    Stay,
    /// The weights work. Copy them to the [`Room`], for use after a jump.
    Save,
    /// The same echo, seen through a window that has moved.
    Slide {
        hops: isize,
    },
    /// The same, and there is an arrival at `tap` that the filters do not know yet.
    Found {
        hops: isize,
        tap: usize,
    },
    /// The echo of the [`Room`], at a new delay.
    Restore {
        hops: isize,
    },
}

impl FilterCommand {
    /// The delay has changed, so the filters need the far end's past anew.
    pub fn moves_window(self) -> bool {
        !matches!(self, Self::Stay | Self::Save | Self::Found { hops: 0, .. })
    }
}

/// From the filters to the alignment: how well the echo estimate fitted the microphone over
/// a round, summed over bands and hops.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fit {
    /// The frames by which the echo trails the estimate, times `timing_weight`.
    pub timing_error: f32,
    pub timing_weight: f32,
    /// The estimate's power at the gain at which it last worked, and the part that is not heard.
    pub expected_power: f32,
    pub missing_power: f32,
    pub mic_power: f32,
    pub error_power: f32,
}

/// What a round's [`Fit`] shows of the estimate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Verdict {
    /// It removes half the microphone's power.
    Cancels,
    /// It is loud, and most of it is not in the microphone.
    Missing,
    /// It lowers more bands than it raises, as under a loud talker.
    Helps,
    /// It explains none of a sound that is loud enough to be the echo. That may be a talker.
    Unexplained,
    /// All is too quiet to tell.
    #[default]
    Unclear,
}

/// All that has been learned of one microphone's room, as it was when it last cancelled. The filters
/// write the weights and gains, the alignment the timing, and both go back to it after a jump.
#[derive(Clone)]
pub struct Room {
    taps: usize,
    far_channels: usize,
    /// By group, then far-end channel, then tap.
    weights: Buffer<ComplexLanes>,
    /// What each group's estimate is multiplied by.
    pub gains: Buffer<f32>,
    /// `None` until something has been learned.
    pub timing: Resettable<Option<Timing>>,
}
impl_reset!(Room: resets [weights, gains, timing], keeps [taps, far_channels]);

/// Where a [`Room`]'s weights lie on the far end's timeline.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// In frames, to the first tap.
    pub delay: f64,
    pub peak_tap: usize,
    pub drift_ppm: f32,
}

impl Room {
    pub fn new(plan: &Plan) -> Self {
        Self {
            taps: plan.taps,
            far_channels: plan.far_channels,
            weights: Buffer::new(
                ComplexLanes::ZERO,
                plan.groups() * plan.far_channels * plan.taps,
            ),
            gains: Buffer::new(1.0, plan.groups()),
            timing: Resettable::new(None),
        }
    }

    /// The taps from a far-end channel, in a group of bands.
    pub fn path(&self, group: usize, channel: usize) -> &[ComplexLanes] {
        &self.weights[(group * self.far_channels + channel) * self.taps..][..self.taps]
    }

    pub fn path_mut(&mut self, group: usize, channel: usize) -> &mut [ComplexLanes] {
        &mut self.weights[(group * self.far_channels + channel) * self.taps..][..self.taps]
    }
}

/// From the filters to the suppressor: one hop of one microphone, in one group of bands.
#[derive(Clone, Copy, Debug, Default)]
pub struct BandMeasurements {
    /// The microphone less the echo estimate.
    pub error: ComplexLanes,
    pub mic: ComplexLanes,
    /// The echo estimate's power at the gain at which it last worked. It stays up in a mute.
    pub echo_power: Lanes,
    /// The power that the weights' own error is expected to leave.
    pub misadjustment: Lanes,
    /// The far end's power at the echo's peak.
    pub far_power: Lanes,
}

/// One hop of one microphone, in a buffer where each group has `stride` places of its own.
#[derive(Clone, Copy)]
pub struct Measurements<'a> {
    pub buffer: &'a [BandMeasurements],
    pub stride: usize,
}

impl<'a> Measurements<'a> {
    /// By group.
    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = &'a BandMeasurements> {
        self.buffer.iter().step_by(self.stride)
    }
}

/// From the alignment to the halves: what the echo shows of the far end's timing, and how far the
/// far end may be fed out of step.
#[derive(Clone, Copy)]
pub struct EchoReport {
    /// The hops by which the far end can fall behind with no break in what the filters see.
    pub spare_hops: usize,
    /// The hops more that it can, at the cost of the filters' first taps.
    pub spare_taps: usize,
    /// It can run ahead, and still leave the delay search room for a jump.
    pub can_lead: bool,
    pub far_may_echo: bool,
    pub echo: EchoState,
    /// Of the last round.
    pub verdict: Verdict,
}

/// From the halves to the alignment: what has happened to the far end, apart from its playing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RenderEvent {
    /// So many of the newest frames were not played after all: a gap was only a late push.
    Withdrawn { frames: usize },
    /// The microphone was not recorded during so many of the newest frames.
    Missed { frames: usize },
    /// All of it will come so many frames late, through a rate converter.
    Delayed { frames: usize },
    /// An utterance starts after a gap.
    Started,
    /// The far end goes on from a place that is only known to within a push.
    Resumed,
}

/// Whoever the halves tell of the far end.
pub trait RenderSink {
    /// These interleaved frames were played next.
    fn play(&mut self, samples: &[f32]);
    fn tell(&mut self, event: RenderEvent);
}
