//! The output stage: bypasses, meters and limits what is sent on.

mod limiter;
mod meter;

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    exchange::Measurements,
    fade::Fade,
    reset::{Resettable, impl_reset},
    simd::{ComplexLanes, splat},
};
pub use limiter::Limiter;
pub use meter::EchoLosses;
use meter::Meter;

/// Serves every microphone.
pub struct Output {
    bypass: Resettable<Fade>,
    meter: Resettable<Meter>,
    limiters: Vec<Limiter>,
}
impl_reset!(Output: resets [bypass, meter, limiters], keeps []);

impl Output {
    pub fn new(plan: &Plan) -> Self {
        Self {
            bypass: Resettable::new(Fade::new(plan, false)),
            meter: Resettable::new(Meter::new(plan)),
            limiters: vec![Limiter::new(plan); plan.mic_channels],
        }
    }

    pub fn set_bypass(&mut self, bypass: bool) {
        self.bypass.is_on = bypass;
    }

    /// `None` until the far end has been heard alone.
    pub fn echo_losses(&self) -> Option<EchoLosses> {
        self.meter.losses()
    }

    /// Precedes each hop's first microphone.
    pub fn begin_hop(&mut self) {
        self.bypass.advance();
    }

    /// Takes a hop of one microphone's cleaned bands, before their synthesis.
    #[inline(always)]
    pub fn process_bands<S: Simd>(
        &mut self,
        simd: S,
        measurements: Measurements<'_>,
        spectrum: &mut [ComplexLanes],
    ) {
        if self.bypass.share() > 0.0 {
            let share = splat(simd, self.bypass.share());
            for (bands, measured) in spectrum.iter_mut().zip(measurements.iter()) {
                bands.set(bands.get(simd).towards(measured.mic.get(simd), share));
            }
        }
        self.meter.observe(simd, measurements, spectrum);
    }

    /// Takes the samples that those bands have finished, and the energy of the microphone's newest hop.
    #[inline(always)]
    pub fn process_samples<S: Simd>(
        &mut self,
        simd: S,
        channel: usize,
        mic_energy: f32,
        samples: &mut [f32],
    ) {
        self.limiters[channel].limit(simd, mic_energy, samples);
    }

    /// Follows each hop's last microphone.
    pub fn end_hop(&mut self, far_may_echo: bool, hears_talker: bool) {
        self.meter.end_hop(far_may_echo, hears_talker);
    }
}
