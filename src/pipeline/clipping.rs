//! Notices a microphone that reaches full scale.

use crate::config::{MAX_CHANNELS, Plan};

/// Converters and their filters stop a little short of 1. Floats beyond it were not cut off.
const FULL_SCALE: (f32, f32) = (0.98, 1.001);
/// A single sample at full scale may be a normalised peak.
const LEAST_SAMPLES: usize = 2;
/// Long enough for a caller who looks once a second.
const HOLD_S: f32 = 1.0;

/// Whether these samples, the largest of which has the size `peak`, were cut off.
#[inline(always)]
pub fn is_clipped(samples: &[f32], peak: f32) -> bool {
    let at_full_scale = samples.iter().filter(|sample| sample.abs() >= FULL_SCALE.0);
    (FULL_SCALE.0..=FULL_SCALE.1).contains(&peak) && at_full_scale.count() >= LEAST_SAMPLES
}

pub struct Clipping {
    hold_hops: usize,
    /// For this many hops, a sample has much of the analysis window's weight.
    window_hops: usize,
    /// By microphone.
    hops_since: [usize; MAX_CHANNELS],
}

impl Clipping {
    pub fn new(plan: &Plan) -> Self {
        Self {
            hold_hops: plan.hops(HOLD_S),
            window_hops: plan.shape.window().div_ceil(2 * plan.shape.hop) + 1,
            hops_since: [usize::MAX; MAX_CHANNELS],
        }
    }

    pub fn reset(&mut self) {
        self.hops_since = [usize::MAX; MAX_CHANNELS];
    }

    /// Takes a hop of one channel. Returns whether that hop's bands are clipped.
    #[inline(always)]
    pub fn observe(&mut self, channel: usize, is_clipped: bool) -> bool {
        let since = &mut self.hops_since[channel];
        *since = match is_clipped {
            true => 0,
            false => since.saturating_add(1),
        };
        *since < self.window_hops
    }

    pub fn is_clipping(&self) -> bool {
        self.hops_since.iter().any(|&hops| hops < self.hold_hops)
    }
}
