//! Notices a channel that reaches full scale.

use crate::config::Plan;

/// The peaks that count as full scale. Converters and their filters stop a little short of 1, and
/// floats beyond it were not cut off.
const FULL_SCALE: (f32, f32) = (0.98, 1.001);
/// The samples of a hop that must be at full scale. A single one may be a normalised peak.
const LEAST_SAMPLES: usize = 2;
/// How long clipping is reported. Long enough for a caller who looks once a second.
const HOLD_S: f32 = 1.0;

#[derive(Clone, Copy)]
pub struct ClipDetector {
    hold_hops: usize,
    /// For this many hops, a sample has much of the analysis window's weight.
    window_hops: usize,
    hops_since_clipping: usize,
}

impl ClipDetector {
    pub fn new(plan: &Plan) -> Self {
        Self {
            hold_hops: plan.hops(HOLD_S),
            window_hops: plan.shape.window().div_ceil(2 * plan.shape.hop) + 1,
            hops_since_clipping: usize::MAX,
        }
    }

    /// Takes a hop, whose largest sample has the size `peak`. Returns whether its bands are clipped.
    #[inline(always)]
    pub fn observe(&mut self, samples: &[f32], peak: f32) -> bool {
        let at_full_scale = samples.iter().filter(|sample| sample.abs() >= FULL_SCALE.0);
        let is_cut_off =
            (FULL_SCALE.0..=FULL_SCALE.1).contains(&peak) && at_full_scale.count() >= LEAST_SAMPLES;
        self.hops_since_clipping = match is_cut_off {
            true => 0,
            false => self.hops_since_clipping.saturating_add(1),
        };
        self.hops_since_clipping < self.window_hops
    }

    pub fn has_clipped_lately(&self) -> bool {
        self.hops_since_clipping < self.hold_hops
    }
}
