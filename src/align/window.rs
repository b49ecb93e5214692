//! The stretch of the far end's past that the filters see, and where in it the echo lies.
//!
//! A lag counts hops back from the present, and a tap counts them back from the window's start.

use super::state::Arrival;
use crate::{
    config::{LOOKAHEAD_HOPS, Plan},
    exchange::Timing,
};

/// The filters start this long before an arrival, for earlier ones and for small jumps.
const LEAD_S: f32 = 0.03;
/// The filterbank puts ringing ahead of each arrival, for this many hops however long they are.
const RINGING_TAPS: isize = 4;
/// The window does not move off taps that hold this share of the path's power.
const NEGLIGIBLE_SHARE: f32 = 0.003;
/// A tap with this share of the highest one's power, and before it, is the direct sound.
const DIRECT_SHARE: f32 = 0.5;

#[derive(Clone, Copy)]
pub struct Window {
    /// In frames. `f32` could not add a hop's drift to a second's delay.
    pub delay: f64,
    /// The tap on which the echo's peak falls, once it is found.
    pub peak_tap: Option<usize>,
    /// The tap on which the caller expects it, until the window first moves.
    pub hinted_tap: Option<usize>,
    /// The tap at which the matcher's template starts. It may have slid out of the window.
    pub template_tap: isize,
    hop: f64,
    taps: isize,
    lead: isize,
}

impl Window {
    pub fn new(plan: &Plan) -> Self {
        let taps = plan.taps as isize;
        let lead = (plan.hops(LEAD_S) as isize).max(RINGING_TAPS).min(taps / 3);
        let lead_frames = lead as usize * plan.shape.hop;
        Self {
            delay: plan.delay_hint.unwrap_or(0).saturating_sub(lead_frames) as f64,
            hinted_tap: (plan.delay_hint).map(|hint| hint.min(lead_frames) / plan.shape.hop),
            peak_tap: None,
            template_tap: 0,
            hop: plan.shape.hop as f64,
            taps,
            lead,
        }
    }

    /// The lag of the first tap, rounded down.
    pub fn start(&self) -> isize {
        (self.delay / self.hop).floor() as isize
    }

    pub fn lag_of(&self, tap: usize) -> f64 {
        self.delay / self.hop + tap as f64
    }

    pub fn template_lag(&self) -> f64 {
        self.lag_of(0) + self.template_tap as f64
    }

    /// Moves to where a room's weights lie. Their template starts just before the peak.
    pub fn place(&mut self, timing: Timing) {
        (self.delay, self.peak_tap) = (timing.delay, Some(timing.peak_tap));
        self.template_tap = timing.peak_tap.saturating_sub(1) as isize;
    }

    /// The `timing` with the delay that puts its template at `lag`.
    pub fn with_template_at(mut self, timing: Timing, lag: f64) -> Timing {
        self.place(timing);
        Timing {
            delay: (lag - self.template_tap as f64) * self.hop,
            ..timing
        }
    }

    fn tap_of(&self, lag: usize) -> isize {
        (lag as f64 - self.lag_of(0)).round() as isize
    }

    /// The lags at which an arrival would lie well.
    pub fn early_lags(&self) -> std::ops::Range<usize> {
        self.start().max(0) as usize..(self.start() + 2 * self.lead).max(0) as usize
    }

    /// The taps that can be given up before the peak, or before where it is expected.
    pub fn spare_taps(&self) -> usize {
        let tap = self.peak_tap.unwrap_or(self.lead as usize);
        tap.saturating_sub(RINGING_TAPS as usize / 2)
    }

    /// Looking into the far end's future is extra work, so it is done only for the ringing.
    fn earliest_start(lag: isize) -> isize {
        (lag - RINGING_TAPS).clamp(-(LOOKAHEAD_HOPS as isize), 0)
    }

    /// The hops by which the window should move for a first arrival at `tap`.
    fn hops_to_lead(&self, tap: isize) -> isize {
        let lag = self.start() + tap;
        (lag - self.lead).max(Self::earliest_start(lag).max(lag - self.taps / 2).min(0))
            - self.start()
    }

    /// Makes the window start `hops` later, and returns them.
    pub fn slide(&mut self, hops: isize) -> isize {
        self.delay += hops as f64 * self.hop;
        self.template_tap -= hops;
        self.hinted_tap = None;
        let moved = |tap: usize| (tap as isize - hops).clamp(0, self.taps - 1) as usize;
        self.peak_tap = self.peak_tap.map(moved);
        hops
    }

    pub fn classify(&self, lag: usize) -> Arrival {
        let (tap, last) = (self.tap_of(lag), self.taps * 3 / 4);
        match self.peak_tap.map(|peak| peak as isize) {
            Some(peak) if tap >= RINGING_TAPS.min(peak) / 2 && (tap - peak).abs() <= self.lead => {
                Arrival::Known
            }
            Some(peak) if tap.max(peak) - self.hops_to_lead(tap).min(0) <= last => Arrival::Beside,
            _ => Arrival::Elsewhere,
        }
    }

    /// Moves to `lag`. Returns the hops moved, and its tap.
    pub fn aim(&mut self, lag: usize) -> (isize, usize) {
        let hops = self.slide(self.hops_to_lead(self.tap_of(lag)));
        (hops, self.tap_of(lag).clamp(0, self.taps - 1) as usize)
    }

    /// Moves to a new peak at `lag`. Returns the hops moved, and its tap.
    pub fn acquire(&mut self, lag: usize) -> (isize, usize) {
        let (hops, tap) = self.aim(lag);
        self.peak_tap = Some(tap);
        (hops, tap)
    }

    /// Moves only as far as it must to cover `lag` too. Returns the hops moved, and its tap.
    pub fn widen(&mut self, lag: usize) -> (isize, usize) {
        match self.tap_of(lag) {
            tap if tap >= self.lead => (0, tap as usize),
            _ => self.aim(lag),
        }
    }

    /// Takes the power that has been learned in each tap. Returns the direct sound's tap, and the
    /// hops by which the window should move to make the best use of the taps.
    pub fn follow_weights(&self, powers: &[f32]) -> (usize, isize) {
        let highest = powers
            .iter()
            .fold(0.0_f32, |highest, &power| highest.max(power));
        let peak = (powers
            .iter()
            .position(|&power| power >= DIRECT_SHARE * highest))
        .unwrap_or(0);
        let hops = self.hops_to_lead(peak as isize);
        let is_late = hops > self.lead && {
            let (early, rest) = powers.split_at(hops as usize + self.lead as usize / 2);
            early.iter().sum::<f32>() < NEGLIGIBLE_SHARE * rest.iter().sum::<f32>()
        };
        let is_early = hops < -self.lead / 3;
        (peak, if is_late || is_early { hops } else { 0 })
    }

    /// Moves out of the far end's future as far as the ringing allows. Returns the hops moved.
    pub fn limit_lookahead(&mut self) -> isize {
        let lag = self.start()
            + self
                .peak_tap
                .map_or(RINGING_TAPS - self.start(), |tap| tap as isize);
        self.slide((Self::earliest_start(lag) - self.start()).max(0))
    }
}
