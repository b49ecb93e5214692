//! Random bands, to fill what the suppressor takes out of the room's noise.

use fearless_simd::{i32x16, prelude::*, u32x16};

use crate::simd::{Complex, LANES, Real};

/// The fill's power against the room's: 1.5 dB under it. No hole is heard, and it is safe if the
/// room's noise has been taken for more than it is.
const FILL_SHARE: f32 = 0.7;

/// A congruential generator in each lane. Only its high bits are heard, and they are good enough.
#[derive(Clone, Copy)]
pub struct ComfortNoise {
    states: [u32; LANES],
    scale: f32,
}

impl ComfortNoise {
    /// `noise_gain` is that of the synthesis.
    pub fn new(noise_gain: f32, seed: usize) -> Self {
        let scatter = |lane: usize| {
            let spread = ((seed * LANES + lane + 1) as u32).wrapping_mul(0x9E37_79B9);
            (spread ^ spread >> 15).wrapping_mul(0x85EB_CA6B)
        };
        Self {
            // Two even spreads over ±2³¹ have a power of 2⁶³ / 3.
            scale: (1.5 * FILL_SHARE / noise_gain).sqrt() * 2.0_f32.powi(-31),
            states: std::array::from_fn(scatter),
        }
    }

    #[inline(always)]
    pub fn of_rms<S: Simd>(&mut self, rms: Real<S>) -> Complex<S> {
        let scale = rms * self.scale;
        Complex {
            re: self.draw(rms.simd),
            im: self.draw(rms.simd),
        } * scale
    }

    #[inline(always)]
    fn draw<S: Simd>(&mut self, simd: S) -> Real<S> {
        let states = u32x16::load_array_ref(simd, &self.states) * 1_664_525 + 1_013_904_223;
        states.store_array(&mut self.states);
        states.bitcast::<i32x16<S>>().to_float()
    }
}
