//! The bands in which the delay is looked for: one group's worth, in the speech range.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    simd::{Complex, ComplexLanes, LANES, Lanes, Real, splat},
};

/// The lowest frequency that is searched. Small loudspeakers give little below it.
const LOWEST_HZ: f32 = 400.0;
/// A band with this share of the far end's mean power holds only what leaks from others.
const LEAKAGE: f32 = 0.001;
/// A far end in fewer bands than this, a tone or a chime, matches its echo at any delay.
const LEAST_BANDS: f32 = 4.0;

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

/// A hop of one channel of the undelayed far end, in those bands.
#[derive(Clone, Copy, Default)]
pub struct FarHop {
    pub bands: ComplexLanes,
    /// It has bands enough to show a delay. Otherwise its phases are zero.
    pub is_wideband: bool,
    pub phases: ComplexLanes,
    /// Never zero.
    pub power: Lanes,
}

impl FarHop {
    /// `level` is the channel's recent power over all bands.
    #[inline(always)]
    pub fn describe<S: Simd>(&mut self, bands: Complex<S>, level: f32) {
        let floor = LEAKAGE * level;
        self.power
            .set(self.bands.set(bands).floored_power() + floor);
        let phases = self.phases.set(phase(bands, floor));
        self.is_wideband = phases.power().reduce_sum() > LEAST_BANDS;
        if !self.is_wideband {
            self.phases = ComplexLanes::ZERO;
        }
    }
}

/// All channels of a hop as one, in which a quiet channel counts as much as a loud one. Any of them
/// may be the only one that is played.
pub struct FarMix<S: Simd> {
    pub phases: Complex<S>,
    /// Never zero.
    pub power: Real<S>,
}

impl<S: Simd> FarMix<S> {
    /// `gains` bring the channels to one power, and are zero for those to leave out.
    #[inline(always)]
    pub fn of(simd: S, channels: &[FarHop], gains: impl Iterator<Item = f32>) -> Self {
        // Each channel is turned against the next, so that opposite ones do not cancel.
        let turn = Complex {
            re: splat(simd, 0.6),
            im: splat(simd, 0.8),
        };
        let (mut phases, mut power) = (Complex::zero(simd), splat(simd, 0.0));
        for (channel, gain) in channels.iter().zip(gains) {
            if gain > 0.0 {
                phases = channel.phases.get(simd).plus_product(phases, turn);
                power = channel.power.get(simd).mul_add(gain, power);
            }
        }
        Self { phases, power }
    }
}

/// Of unit length, and shorter where the power is under `floor`.
#[inline(always)]
pub fn phase<S: Simd>(bands: Complex<S>, floor: f32) -> Complex<S> {
    bands * (bands.floored_power() + floor).sqrt().recip()
}
