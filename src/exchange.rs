//! The plain data that passes between the stages. A stage knows these types and no other stage.

use crate::{
    config::MAX_CHANNELS,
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

/// From the delay controller to the suppressor: what holds for all bands of a hop.
#[derive(Clone, Copy)]
pub struct HopContext {
    pub echo: EchoState,
    /// The far end has played so lately that its echo may still be heard.
    pub far_may_echo: bool,
    /// From 0 to 1: how well the microphone's level follows the far end's, at the best delay.
    pub envelope_match: f32,
    /// How well its phases follow the far end's at the best delay, against chance. While an echo is
    /// cancelled this is of what the filters leave.
    pub phase_match: f32,
    /// The far end's timing is in doubt for a moment, so all that is heard counts as echo.
    pub is_covered: bool,
}

/// From the analysis to the filters: what goes with a hop's spectra.
#[derive(Clone, Copy, Default)]
pub struct HopInput {
    /// By microphone.
    pub is_clipped: [bool; MAX_CHANNELS],
    pub mic_energies: [f32; MAX_CHANNELS],
    /// The far end's earlier hops that come anew, since they reached into what was then its future.
    pub revised_hops: usize,
    pub ends_round: bool,
}

/// From the delay controller to the filters: where in them the echo lies.
#[derive(Clone, Copy)]
pub struct Placement {
    /// Where the search found the echo's peak, or else where the caller expects it.
    pub peak_tap: Option<usize>,
    pub is_found: bool,
    /// The filters are known to stand on an echo, and not on chance.
    pub is_believed: bool,
    /// The far end's recent power, as a mean over all bands.
    pub far_level: f32,
}

/// What the filters must do to keep in step. Hops count how much later the filter now starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FilterCommand {
    Stay,
    /// The weights work. Keep a copy, for use after a jump.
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
    /// The echo of the saved weights, at a new delay.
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

/// From the filters to the delay controller: how well the echo estimate fitted the microphone over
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

impl Fit {
    /// The estimate is shown to be right: it removes 3 dB.
    pub fn is_working(&self) -> bool {
        self.mic_power > 2.0 * self.error_power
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

/// From the delay controller to whoever feeds the far end: how far it may be fed out of step.
#[derive(Clone, Copy)]
pub struct RenderSlack {
    /// The hops by which the far end can fall behind with no break in what the filters see.
    pub spare_hops: usize,
    /// The hops more that it can, at the cost of the filters' first taps.
    pub spare_taps: usize,
    /// It can run ahead, and still leave the delay search room for a jump.
    pub can_lead: bool,
    pub far_may_echo: bool,
    /// A known echo was being cancelled in the last round.
    pub is_cancelling: bool,
    pub echo: EchoState,
    pub residual: Residual,
}

/// What the filters have left of the microphone's latest hop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Residual {
    /// The microphone is quiet, or no echo has been cancelled to compare it with.
    #[default]
    Unclear,
    /// Less than half its power.
    Cancelled,
    /// Most of a sound that is loud enough to be echo. It may be a talker.
    Unexplained,
}
