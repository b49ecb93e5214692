//! The bands in which the delay is looked for: one group's worth, in the speech range.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    simd::{Complex, ComplexLanes, LANES, Real},
};

/// Small loudspeakers give little below this.
const LOWEST_HZ: f32 = 400.0;

#[derive(Clone, Copy)]
pub struct SearchBands {
    pub first: usize,
}

impl SearchBands {
    pub fn new(plan: &Plan) -> Self {
        let first = (LOWEST_HZ / (2.0 * plan.band_hz(0))) as usize;
        Self {
            first: first.min(plan.shape.bands - LANES),
        }
    }

    /// The groups that hold the first and the last of them.
    pub fn groups(self) -> [usize; 2] {
        [self.first / LANES, self.first.div_ceil(LANES)]
    }

    /// Picks them out of those two groups.
    #[inline(always)]
    pub(super) fn gather<S: Simd>(self, simd: S, [low, high]: [&ComplexLanes; 2]) -> Complex<S> {
        let lane = self.first % LANES;
        let (re, im) = ([low.re.0, high.re.0], [low.im.0, high.im.0]);
        Complex {
            re: Real::from_slice(simd, &re.as_flattened()[lane..][..LANES]),
            im: Real::from_slice(simd, &im.as_flattened()[lane..][..LANES]),
        }
    }
}

/// Of unit length, and shorter where the power is under `floor`.
#[inline(always)]
pub fn phase<S: Simd>(bands: Complex<S>, floor: f32) -> Complex<S> {
    bands * (bands.floored_power() + floor).sqrt().recip()
}
