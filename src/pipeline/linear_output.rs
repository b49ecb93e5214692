//! A second output: the filters' error, without suppression. It costs a synthesis, so it runs only
//! during the calls that ask for it.

use fearless_simd::Simd;

use super::back::interleave;
use crate::{
    config::Plan,
    exchange::Measurements,
    filterbank::Synthesis,
    output::Limiter,
    reset::{Reset, impl_reset},
    simd::ComplexLanes,
};

pub struct LinearOutput {
    /// One for each microphone.
    syntheses: Vec<Synthesis>,
    limiters: Vec<Limiter>,
    spectrum: Vec<ComplexLanes>,
    /// Interleaved room for a round.
    samples: Vec<f32>,
    /// The samples written since [`Self::begin`], or `None` if the output is not wanted.
    written: Option<usize>,
    /// Hops have been left out, so the syntheses hold the sums of an earlier time.
    is_stale: bool,
}
impl_reset!(LinearOutput: resets [syntheses, limiters], keeps [spectrum, samples, written, is_stale]);

impl LinearOutput {
    pub fn new(plan: &Plan, synthesis: &Synthesis) -> Self {
        Self {
            syntheses: vec![synthesis.clone(); plan.mic_channels],
            limiters: vec![Limiter::new(plan); plan.mic_channels],
            spectrum: vec![ComplexLanes::ZERO; plan.groups()],
            samples: vec![0.0; plan.round_frames() * plan.mic_channels],
            written: None,
            is_stale: false,
        }
    }

    /// Starts to collect the output, for at most a round.
    pub fn begin(&mut self) {
        if std::mem::take(&mut self.is_stale) {
            self.reset();
        }
        self.written = Some(0);
    }

    /// The interleaved frames since [`Self::begin`].
    pub fn end(&mut self) -> &[f32] {
        &self.samples[..self.written.take().unwrap_or(0)]
    }

    /// Takes a hop of one microphone.
    #[inline(always)]
    pub fn synthesize<S: Simd>(
        &mut self,
        simd: S,
        channel: usize,
        measurements: Measurements<'_>,
        mic_energy: f32,
    ) {
        if self.written.is_none() {
            self.is_stale = true;
            return;
        }
        for (bands, measured) in self.spectrum.iter_mut().zip(measurements.iter()) {
            *bands = measured.error;
        }
        let synthesis = &mut self.syntheses[channel];
        synthesis.synthesize(simd, &self.spectrum);
        self.limiters[channel].limit(simd, mic_energy, synthesis.finished_mut());
    }

    /// Collects so many interleaved `samples` of the latest finished hop, from its frame `at` on.
    #[inline(always)]
    pub fn emit(&mut self, at: usize, samples: usize) {
        let Some(written) = &mut self.written else {
            return;
        };
        let room = &mut self.samples[*written..][..samples];
        interleave(&self.syntheses, at, room);
        *written += samples;
    }
}
