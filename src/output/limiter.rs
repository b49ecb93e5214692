//! Keeps the output from being louder than the microphone was at the same moment. No other stage
//! does, and only gain control comes after it.
//!
//! The bands could not see to it. When a mute or a headset ends the echo inside their window, the
//! filters still subtract the rest of it, and comfort noise fills the silence that follows.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    reset::{Buffer, Resettable, impl_reset},
    simd::{LANES, POWER_FLOOR, Real, splat},
};

/// The most power that the output may have, against the microphone's. Talker and echo cancel a
/// little now and then, which makes a right output louder than the microphone.
const MAX_POWER_RATIO: f32 = 2.0;

/// Serves one channel.
#[derive(Clone)]
pub struct Limiter {
    /// The output's hop overlaps the microphone's of these two ages, which may be the same.
    ages: (usize, usize),
    /// The energies of the microphone's hops, newest first. The output's hop lies in the middle.
    mic_energies: Buffer<f32>,
    gain: Resettable<f32>,
}
impl_reset!(Limiter: resets [mic_energies, gain], keeps [ages]);

impl Limiter {
    pub fn new(plan: &Plan) -> Self {
        let (lag, hop) = (plan.shape.delay() + 1 - plan.shape.hop, plan.shape.hop);
        let ages = (lag / hop, lag.div_ceil(hop));
        Self {
            ages,
            mic_energies: Buffer::new(0.0, ages.0 + ages.1 + 1),
            gain: Resettable::new(1.0),
        }
    }

    /// Takes the energy of the microphone's newest hop, and turns down the `samples` that this hop
    /// has finished if they are too loud.
    #[inline(always)]
    pub fn limit<S: Simd>(&mut self, simd: S, mut mic_energy: f32, samples: &mut [f32]) {
        for older in self.mic_energies.iter_mut() {
            mic_energy = std::mem::replace(older, mic_energy);
        }
        let needed_energy = energy(simd, samples) / MAX_POWER_RATIO;
        if *self.gain < 1.0 || needed_energy > self.mic_energies[self.ages.0] + POWER_FLOOR {
            self.turn_down(needed_energy, samples);
        }
    }

    fn turn_down(&mut self, needed_energy: f32, samples: &mut [f32]) {
        // A short dip, as between two pulses of a voice, does not count. The edge of a long one does.
        let highest = |energies: &[f32]| energies.iter().copied().fold(0.0, f32::max);
        let ceiling = highest(&self.mic_energies[..=self.ages.1])
            .min(highest(&self.mic_energies[self.ages.0..]));
        let gain = ((ceiling + POWER_FLOOR) / needed_energy.max(POWER_FLOOR))
            .sqrt()
            .min(1.0);
        let start = std::mem::replace(&mut *self.gain, gain).min(gain);
        let slope = (gain - start) / samples.len() as f32;
        for (at, sample) in (1..).zip(samples) {
            *sample *= start + slope * at as f32;
        }
    }
}

#[inline(always)]
pub(super) fn energy<S: Simd>(simd: S, samples: &[f32]) -> f32 {
    let (vectors, rest) = samples.as_chunks::<LANES>();
    let mut sum = splat(simd, 0.0);
    for vector in vectors {
        let vector = Real::load_array_ref(simd, vector);
        sum = vector.mul_add(vector, sum);
    }
    (rest.iter()).fold(sum.reduce_sum(), |sum, sample| sum + sample * sample)
}
