//! The powers of what the filters measured, summed over the hops of a frame.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    exchange::Measurements,
    neural::{CELL_GROUPS, Grid},
    reset::{Buffer, Resettable, impl_reset},
    simd::{Lanes, splat},
};

/// Of one group, in this order: the error's, the microphone's and the estimate's power; the real
/// and imaginary part of error · conj(estimate); the expected echo's power; then, of the newest hop
/// alone, the error's power, the misadjustment and the far end's power.
pub type Powers = [Lanes; 9];
const SUMMED: usize = 6;

pub struct FramePowers {
    bands: Buffer<Powers>,
    /// The hops of the frame so far.
    hops: Resettable<f32>,
    cells: [Powers; CELL_GROUPS],
}
impl_reset!(FramePowers: resets [bands, hops], keeps [cells]);

impl FramePowers {
    pub fn new(plan: &Plan) -> Self {
        Self {
            bands: Buffer::new(Powers::default(), plan.groups()),
            hops: Resettable::new(0.0),
            cells: Default::default(),
        }
    }

    /// Adds a hop. After one that `ends_frame`, the sums are means.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, measurements: Measurements<'_>, ends_frame: bool) {
        *self.hops += 1.0;
        let share = splat(simd, self.hops.recip());
        let keep = splat(simd, 1.0) - share;
        for (powers, measured) in self.bands.iter_mut().zip(measurements.iter()) {
            let (error, mic) = (measured.error.get(simd), measured.mic.get(simd));
            let estimate = mic - error;
            let cross = error.times_conj(estimate);
            let now: [_; SUMMED] = [
                error.power(),
                mic.power(),
                estimate.power(),
                cross.re,
                cross.im,
                measured.echo_power.get(simd),
            ];
            let [sums @ .., newest, misadjustment, far] = powers;
            for at in 0..SUMMED {
                sums[at].set(sums[at].get(simd).mul_add(keep, now[at] * share));
            }
            if ends_frame {
                newest.set(now[0]);
                (*misadjustment, *far) = (measured.misadjustment, measured.far_power);
            }
        }
        if ends_frame {
            *self.hops = 0.0;
        }
    }

    /// The error's power in each group of bands.
    #[inline(always)]
    pub fn errors(&self) -> impl Iterator<Item = &Lanes> {
        self.bands.iter().map(|[error, ..]| error)
    }

    #[inline(always)]
    pub fn pooled(&mut self, grid: &Grid) -> &[Powers; CELL_GROUPS] {
        grid.pool(&self.bands, &mut self.cells)
    }
}
