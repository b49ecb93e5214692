//! One microphone's suppressor: first listens to every band, then sets their gains.

use fearless_simd::prelude::*;

use super::{
    gain::{GainLaw, Kept},
    leak::{Broadband, Leaks},
    noise::{Noise, NoiseClock},
    talk::{Talk, Votes},
};
use crate::{
    Suppression,
    config::Plan,
    exchange::{BandGains, EchoState, HopContext, Measurements},
    simd::{LANES, Lanes, POWER_FLOOR, splat},
};

/// As short as a power can be averaged and still be compared with a prediction.
const HEARD_S: f32 = 0.012;
/// A belief in the talker takes 0.2 s to fade to this, which bridges the gaps between words.
const HEARD_BELIEF: f32 = 0.25;
/// Speech is strong below this.
const SPEECH_HZ: f32 = 4000.0;

#[derive(Clone, Copy)]
struct Bands {
    noise: Noise,
    leaks: Leaks,
    heard: Lanes,
    /// The power of the residual echo.
    echo: Lanes,
    kept: Kept,
}

const NEW_BANDS: Bands = Bands {
    noise: Noise::UNKNOWN,
    leaks: Leaks::CAUTIOUS,
    heard: Lanes::SILENCE,
    echo: Lanes::SILENCE,
    kept: Kept::NOTHING,
};

/// What all the bands have in common.
#[derive(Clone, Copy)]
struct Shared {
    broadband: Broadband,
    talk: Talk,
    noise_clock: NoiseClock,
    law: GainLaw,
}

pub struct Suppressor {
    bands: Vec<Bands>,
    shared: Shared,
    start: Shared,
    /// Averages over the bands of speech. The groups above them are left out.
    speech_weights: Vec<Lanes>,
    heard_rate: f32,
}

impl Suppressor {
    pub fn new(plan: &Plan) -> Self {
        let speech_bands = (0..plan.shape.bands)
            .filter(|&band| plan.band_hz(band) < SPEECH_HZ)
            .count();
        let weight = |band| f32::from(band < speech_bands) / speech_bands as f32;
        let start = Shared {
            broadband: Broadband::new(plan),
            talk: Talk::new(plan),
            noise_clock: NoiseClock::new(plan),
            law: GainLaw::new(plan),
        };
        Self {
            bands: vec![NEW_BANDS; plan.groups()],
            shared: start,
            start,
            speech_weights: (0..speech_bands.div_ceil(LANES))
                .map(|group| Lanes::of_group(group, weight))
                .collect(),
            heard_rate: plan.hop_rate(HEARD_S),
        }
    }

    pub fn reset(&mut self) {
        self.bands.fill(NEW_BANDS);
        self.shared = self.start;
    }

    pub fn set_strength(&mut self, strength: Suppression) {
        self.shared.law.set_strength(strength);
    }

    pub fn hears_talker(&self) -> bool {
        self.shared.talk.speaking() > HEARD_BELIEF
    }

    /// Takes a hop's measurements and writes its gains, one of each a group.
    #[inline(always)]
    pub fn gains<S: Simd>(
        &mut self,
        simd: S,
        residuals: Measurements<'_>,
        context: HopContext,
        gains: &mut [BandGains],
    ) {
        let (mut far, mut echo, mut mic) = (splat(simd, 0.0), splat(simd, 0.0), splat(simd, 0.0));
        for (residual, weight) in residuals.iter().zip(&self.speech_weights) {
            let weight = weight.get(simd);
            far = residual.far_power.get(simd).mul_add(weight, far);
            echo = residual.echo_power.get(simd).mul_add(weight, echo);
            mic = residual.mic.get(simd).floored_power().mul_add(weight, mic);
        }
        let far = far.reduce_sum();
        self.shared.broadband.observe(far, echo.reduce_sum());
        // Digital silence is a mute, and says nothing about the room.
        self.shared
            .noise_clock
            .tick(mic.reduce_sum() > 2.0 * POWER_FLOOR);
        self.listen(simd, residuals, context.echo);
        self.attenuate(simd, residuals, context.echo, gains);
    }

    #[inline(always)]
    fn listen<S: Simd>(&mut self, simd: S, residuals: Measurements<'_>, lock: EchoState) {
        let (shared, mut votes) = (&mut self.shared, Votes::default());
        for (group, (bands, residual)) in self.bands.iter_mut().zip(residuals.iter()).enumerate() {
            let power = residual.error.get(simd).floored_power();
            let heard = bands.heard.follow(power, self.heard_rate);
            let predicted = bands.leaks.predict(simd, residual, &shared.broadband);
            let echo = bands.echo.set(match lock {
                EchoState::Cancelling | EchoState::Converging => predicted,
                EchoState::Lost => predicted + bands.leaks.whole_echo(simd),
                EchoState::Searching => heard.max(power),
            });
            let expected = echo + bands.noise.track(&shared.noise_clock, power, heard, echo);
            // Until the noise is known, it would pass for a talker.
            if let Some(weight) = self
                .speech_weights
                .get(group)
                .filter(|_| shared.noise_clock.has_listened())
            {
                let worst = expected + bands.leaks.worst_case(simd);
                votes.add(weight.get(simd), heard, expected, worst);
            }
        }
        shared.talk.count(simd, &votes);
    }

    #[inline(always)]
    fn attenuate<S: Simd>(
        &mut self,
        simd: S,
        residuals: Measurements<'_>,
        lock: EchoState,
        gains: &mut [BandGains],
    ) {
        let Shared {
            talk,
            law,
            broadband,
            noise_clock,
            ..
        } = &mut self.shared;
        law.prepare(talk.speaking());
        let (teaches, trust) = (
            matches!(lock, EchoState::Cancelling | EchoState::Converging) && noise_clock.is_live(),
            talk.silence(),
        );
        for ((bands, residual), out) in self.bands.iter_mut().zip(residuals.iter()).zip(gains) {
            let (echo, noise) = (bands.echo.get(simd), bands.noise.power(simd));
            if teaches {
                bands
                    .leaks
                    .learn(broadband, bands.heard.get(simd), echo + noise, trust);
            }
            let error = residual.error.get(simd);
            let gain = law.gain(error.floored_power(), echo, noise, &mut bands.kept);
            let removed = bands.noise.fill(noise_clock, bands.heard.get(simd))
                * (-gain).mul_add(gain, 1.0).max(0.0);
            out.gain.set(gain);
            out.comfort_power.set(removed);
        }
    }
}
