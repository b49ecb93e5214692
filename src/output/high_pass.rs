//! Takes out rumble and mains hum, and keeps a deep voice.
//!
//! An elliptic filter of the fourth order, as two state-variable sections with trapezoidal
//! integrators (Zavalishin, 2012). Unlike a direct form, those stay exact so far under the sample rate.

use std::f32::consts::PI;

use crate::{config::Plan, simd::SIGNED_FLOOR};

/// Of each section: the frequency of its poles in Hz, their damping 1/Q, and the frequency of its
/// zeros. They pass from 80 Hz on to within 0.3 dB, and take at least 25 dB from 60 Hz down.
const SECTIONS: [[f32; 3]; 2] = [[97.72, 1.3484, 28.63], [76.17, 0.22, 59.22]];

/// Serves one channel.
#[derive(Clone, Copy)]
pub struct HighPass([Section; SECTIONS.len()]);

#[derive(Clone, Copy)]
struct Section {
    /// The gain of an integrator, and what feeds back from the first.
    step: f32,
    feedback: f32,
    /// Solves the loop without a delay.
    scale: f32,
    /// So much of the low-pass output is added, which moves the zeros up from 0 Hz.
    low_share: f32,
    integrators: [f32; 2],
}

impl HighPass {
    pub fn new(plan: &Plan) -> Self {
        let warped = |hz: f32| (PI * hz / plan.sample_rate as f32).tan();
        Self(SECTIONS.map(|[pole_hz, damping, zero_hz]| {
            let step = warped(pole_hz);
            Section {
                step,
                feedback: step + damping,
                scale: (1.0 + step * (step + damping)).recip(),
                low_share: (warped(zero_hz) / step).powi(2),
                integrators: [0.0; 2],
            }
        }))
    }

    /// Filters a hop, and mixes the result in by a share that moves from `from` to `to`.
    #[inline(always)]
    pub fn filter(&mut self, samples: &mut [f32], (from, to): (f32, f32)) {
        let mut sections = self.0;
        if from == 1.0 && to == 1.0 {
            for sample in samples {
                *sample = sections.iter_mut().fold(*sample, Section::filter);
            }
        } else {
            let slope = (to - from) / samples.len() as f32;
            for (at, sample) in (1..).zip(samples) {
                let filtered = sections.iter_mut().fold(*sample, Section::filter);
                *sample += (filtered - *sample) * (from + slope * at as f32);
            }
        }
        // Silence must end in zeros, and not in subnormal numbers.
        for section in &mut sections {
            if section.integrators.iter().all(|it| it.abs() < SIGNED_FLOOR) {
                section.integrators = [0.0; 2];
            }
        }
        self.0 = sections;
    }
}

impl Section {
    #[inline(always)]
    fn filter(input: f32, section: &mut Self) -> f32 {
        let [band, low] = section.integrators;
        let high = (input - low - section.feedback * band) * section.scale;
        let rise = section.step * high;
        let low_rise = section.step * (band + rise);
        section.integrators = [band + rise + rise, low + low_rise + low_rise];
        high + section.low_share * (low + low_rise)
    }
}
