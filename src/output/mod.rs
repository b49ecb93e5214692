//! The output stage: bypasses, meters, filters and limits what is sent on, and controls its gain.

mod gain_control;
mod high_pass;
mod limiter;
mod meter;
mod speech_level;

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    exchange::Measurements,
    fade::Fade,
    reset::{Buffer, Reset, Resettable, impl_reset},
    simd::{ComplexLanes, splat},
};
use gain_control::GainControl;
use high_pass::HighPass;
pub use limiter::Limiter;
pub use meter::EchoLosses;
use meter::Meter;

/// Serves every microphone.
pub struct Output {
    bypass: Resettable<Fade>,
    meter: Resettable<Meter>,
    high_pass: Resettable<Switch>,
    high_passes: Buffer<HighPass>,
    limiters: Vec<Limiter>,
    gain_control: Resettable<Switch>,
    gain: Resettable<GainControl>,
}
impl_reset!(Output:
    resets [bypass, meter, high_pass, high_passes, limiters, gain_control, gain],
    keeps []
);

/// Of a step on the samples, which a bypass fades out as well.
#[derive(Clone, Copy)]
struct Switch {
    fade: Fade,
    /// How far the step is faded in, at the start and at the end of this hop.
    shares: (f32, f32),
}

impl Switch {
    fn new(plan: &Plan, is_on: bool) -> Resettable<Self> {
        let (fade, shares) = (Fade::new(plan, is_on), (is_on.into(), is_on.into()));
        Resettable::new(Self { fade, shares })
    }

    #[inline(always)]
    fn advance(&mut self, bypass: &Fade) {
        if self.fade.is_active() || self.is_running() {
            self.fade.advance();
            self.shares = (self.shares.1, self.fade.share() * (1.0 - bypass.share()));
        }
    }

    #[inline(always)]
    fn is_running(&self) -> bool {
        self.shares.0 + self.shares.1 > 0.0
    }
}

impl Output {
    pub fn new(plan: &Plan) -> Self {
        Self {
            bypass: Resettable::new(Fade::new(plan, false)),
            meter: Resettable::new(Meter::new(plan)),
            high_pass: Switch::new(plan, plan.high_pass),
            high_passes: Buffer::new(HighPass::new(plan), plan.mic_channels),
            limiters: vec![Limiter::new(plan); plan.mic_channels],
            gain_control: Switch::new(plan, plan.gain_control),
            gain: Resettable::new(GainControl::new(plan)),
        }
    }

    pub fn set_bypass(&mut self, bypass: bool) {
        self.bypass.is_on = bypass;
    }

    pub fn set_high_pass(&mut self, high_pass: bool) {
        self.high_pass.fade.is_on = high_pass;
    }

    pub fn set_gain_control(&mut self, gain_control: bool) {
        self.gain_control.fade.is_on = gain_control;
    }

    pub fn gain_db(&self) -> f32 {
        self.gain.gain_db()
    }

    /// `None` until the far end has been heard alone.
    pub fn echo_losses(&self) -> Option<EchoLosses> {
        self.meter.losses()
    }

    /// Precedes each hop's first microphone.
    pub fn begin_hop(&mut self) {
        self.bypass.advance();
        self.high_pass.advance(&self.bypass);
        self.gain_control.advance(&self.bypass);
        if self.high_pass.is_running() && self.high_pass.shares.0 == 0.0 {
            self.high_passes.reset();
        }
        if self.gain_control.is_running() {
            self.gain.begin_hop(self.gain_control.shares.1);
        }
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
        if self.high_pass.is_running() {
            self.high_passes[channel].filter(samples, self.high_pass.shares);
        }
        self.limiters[channel].limit(simd, mic_energy, samples);
        if self.gain_control.is_running() {
            self.gain.apply(simd, channel, samples);
        }
    }

    /// Follows each hop's last microphone. Any local sound is a talker to the meter. Gain control
    /// needs one that `hears_voice`.
    pub fn end_hop(&mut self, far_may_echo: bool, hears_talker: bool, hears_voice: bool) {
        self.meter.end_hop(far_may_echo, hears_talker);
        if self.gain_control.is_running() {
            self.gain.end_hop(hears_talker && hears_voice);
        }
    }
}
