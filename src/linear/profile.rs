//! The shape that an echo path is expected to have, before anything is learned of it.

use crate::{
    config::{BLOCK_TAPS, Plan},
    reset::{Resettable, impl_reset},
};

/// The time in which an echo path is expected to fall by 60 dB.
const REVERBERATION_S: f32 = 0.4;
/// The same before the peak, where only weak early arrivals and the filterbank's ringing lie.
const RISE_S: f32 = 0.08;
/// The direct sound stands out from the start of the reverberation by this power ratio.
const DIRECT_RATIO: f32 = 2.0;
/// The least power of a tap: 40 dB down, so that none is ruled out.
const PROFILE_FLOOR: f32 = 0.0001;

#[derive(Clone)]
pub struct Profile {
    /// The ratios of power from tap to tap, away from the peak.
    decay: f32,
    rise: f32,
    far_channels: usize,
    /// The peak that `shares` were worked out for, if they have been.
    shaped_for: Resettable<Option<Option<usize>>>,
    shares: Vec<f32>,
}
impl_reset!(Profile: resets [shaped_for], keeps [decay, rise, far_channels, shares]);

impl Profile {
    pub fn new(plan: &Plan) -> Self {
        let per_tap = |seconds: f32| 1e-6_f32.powf(plan.hop_s() / seconds);
        Self {
            decay: per_tap(REVERBERATION_S),
            rise: per_tap(RISE_S),
            far_channels: plan.far_channels,
            shaped_for: Resettable::new(None),
            shares: vec![0.0; plan.taps / BLOCK_TAPS],
        }
    }

    /// The share of the path's gain that a tap of each block is expected to hold.
    pub fn around(&mut self, peak_tap: Option<usize>) -> &[f32] {
        if self.shaped_for.replace(peak_tap) == Some(peak_tap) {
            return &self.shares;
        }
        let power = |tap: usize| match peak_tap {
            None => self.decay.sqrt().powi(tap as i32),
            Some(peak) if tap.abs_diff(peak) <= 1 => DIRECT_RATIO,
            Some(peak) if tap < peak => self.rise.powi((peak - tap) as i32),
            Some(peak) => self.decay.powi((tap - peak) as i32),
        };
        for (first, share) in (0..).step_by(BLOCK_TAPS).zip(&mut self.shares) {
            *share = (first..first + BLOCK_TAPS)
                .map(|tap| PROFILE_FLOOR + power(tap))
                .sum();
        }
        let total = self.shares.iter().sum::<f32>() * (BLOCK_TAPS * self.far_channels) as f32;
        self.shares.iter_mut().for_each(|share| *share /= total);
        &self.shares
    }
}
