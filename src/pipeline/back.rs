//! Wires the stages from what the filters leave to samples: suppressor, denoiser, synthesis and output.

use fearless_simd::{Level, dispatch, prelude::*};

use super::{linear_output::LinearOutput, span::Span};
use crate::{
    Sample, Suppression,
    config::Plan,
    denoise::Denoiser,
    exchange::{BandMeasurements, Measurements},
    filterbank::Synthesis,
    output::Output,
    reset::{Resettable, impl_reset},
    simd::ComplexLanes,
    suppress::Suppressor,
};

pub struct Back {
    level: Level,
    hop: usize,
    round_hops: usize,
    whole_hops: bool,
    /// The strength that was chosen, and whether there is any echo to suppress.
    suppression: Resettable<(Suppression, bool)>,
    /// By microphone, as are the next two.
    suppressors: Vec<Suppressor>,
    denoisers: Vec<Denoiser>,
    syntheses: Vec<Synthesis>,
    pub output: Output,
    pub linear: LinearOutput,
    spectrum: Vec<ComplexLanes>,
    #[cfg(feature = "unstable-training")]
    pub recorder: Option<Box<crate::suppress::Recorder>>,
}
impl_reset!(Back:
    resets [suppression, suppressors, denoisers, syntheses, output, linear],
    keeps [
        level, hop, round_hops, whole_hops, spectrum, #[cfg(feature = "unstable-training")] recorder
    ]
);

impl Back {
    pub fn new(plan: &Plan, synthesis: &Synthesis) -> Self {
        let suppressor = |channel| Suppressor::new(plan, synthesis.noise_gain(), channel);
        Self {
            level: plan.level,
            hop: plan.shape.hop,
            round_hops: plan.round_hops,
            whole_hops: plan.whole_hops,
            suppression: Resettable::new((plan.suppression, plan.echo_cancellation)),
            suppressors: (0..plan.mic_channels).map(suppressor).collect(),
            denoisers: (0..plan.mic_channels)
                .map(|_| Denoiser::new(plan))
                .collect(),
            syntheses: vec![synthesis.clone(); plan.mic_channels],
            output: Output::new(plan),
            linear: LinearOutput::new(plan, synthesis),
            spectrum: vec![ComplexLanes::ZERO; plan.groups()],
            #[cfg(feature = "unstable-training")]
            recorder: None,
        }
    }

    pub fn set_suppression(&mut self, strength: Suppression) {
        self.suppression.0 = strength;
        self.set_echo_cancellation(self.suppression.1);
    }

    pub fn set_echo_cancellation(&mut self, is_on: bool) {
        self.suppression.1 = is_on;
        for suppressor in &mut self.suppressors {
            suppressor.set_strength(if is_on {
                self.suppression.0
            } else {
                Suppression::Off
            });
        }
    }

    pub fn set_noise_suppression(&mut self, strength: Suppression) {
        for denoiser in &mut self.denoisers {
            denoiser.set_strength(strength);
        }
    }

    /// The denoisers run, and need the microphones' newest samples.
    pub fn needs_previews(&self) -> bool {
        self.denoisers[0].is_running()
    }

    /// At the microphone where it is highest.
    pub fn talker_probability(&self) -> f32 {
        self.suppressors
            .iter()
            .map(Suppressor::talker_probability)
            .fold(0.0, f32::max)
    }

    #[cfg(feature = "unstable-training")]
    pub fn echo_gains(&self) -> impl Iterator<Item = crate::simd::Lanes> {
        self.suppressors[0].gains()
    }

    pub fn hears_talker(&self) -> bool {
        self.talker_probability() > 0.5
    }

    /// Writes the span's interleaved frames to `out`. `measurements` are by group, then hop of a
    /// round, then microphone.
    pub fn finish<T: Sample>(
        &mut self,
        span: &Span,
        measurements: &[BandMeasurements],
        mut out: &mut [T],
    ) {
        if out.is_empty() {
            return;
        }
        let (hop, channels) = (self.hop, self.syntheses.len());
        let mut at = span.start.frames_in_hop;
        for index in 0..span.hops {
            let now;
            (now, out) = out.split_at_mut((hop - at) * channels);
            // A hop's first output is due with its last input, unless whole hops are promised.
            let due_before = if self.whole_hops { 0 } else { hop - at - 1 };
            let (before, after) = now.split_at_mut(due_before * channels);
            self.emit(hop - due_before, before);
            self.finish_hop(&measurements[index * channels..], span, index);
            self.emit(0, after);
            at = 0;
        }
        self.emit(at + 1, out);
    }

    /// Not generic, so the kernels are compiled with this crate and not with each caller.
    fn finish_hop(&mut self, measurements: &[BandMeasurements], span: &Span, hop: usize) {
        let mics = self.syntheses.len();
        let (stride, contexts) = (self.round_hops * mics, &span.contexts[hop * mics..][..mics]);
        self.output.begin_hop();
        for channel in 0..mics {
            let measurements = Measurements {
                buffer: &measurements[channel..],
                stride,
            };
            #[cfg(feature = "unstable-training")]
            if let Some(recorder) = &mut self.recorder {
                dispatch!(self.level, simd => recorder.record(simd, measurements, contexts[channel]));
                continue;
            }
            dispatch!(self.level, simd => self.finish_channel(simd, channel, measurements, span, hop));
        }
        let mut voices = self.denoisers.iter().map(Denoiser::talker_probability);
        let hears_voice = voices.any(|voice| voice.is_none_or(|probability| probability > 0.5));
        (self.output).end_hop(contexts[0].far_may_echo, self.hears_talker(), hears_voice);
    }

    #[inline(always)]
    fn finish_channel<S: Simd>(
        &mut self,
        simd: S,
        channel: usize,
        measurements: Measurements<'_>,
        span: &Span,
        hop: usize,
    ) {
        let context = span.contexts[hop * self.syntheses.len() + channel];
        let (spectrum, synthesis) = (&mut *self.spectrum, &mut self.syntheses[channel]);
        let (suppressor, denoiser) = (&mut self.suppressors[channel], &mut self.denoisers[channel]);
        let mic_energy = span.inputs[hop].mic_energies[channel];
        suppressor.process(simd, measurements, context, spectrum);
        if denoiser.is_running() {
            let newest = span.previews.get(hop, channel);
            denoiser.process(measurements, suppressor.gains(), newest, spectrum);
        }
        self.output.process_bands(simd, measurements, spectrum);
        synthesis.synthesize(simd, spectrum);
        (self.output).process_samples(simd, channel, mic_energy, synthesis.finished_mut());
        (self.linear).synthesize(simd, channel, measurements, mic_energy);
    }

    #[inline(always)]
    fn emit<T: Sample>(&mut self, at: usize, out: &mut [T]) {
        self.linear.emit(at, out.len());
        interleave(&self.syntheses, at, out);
    }
}

/// Fills `out` with interleaved frames of the latest finished hop, from its frame `at` on.
#[inline(always)]
pub fn interleave<T: Sample>(syntheses: &[Synthesis], at: usize, out: &mut [T]) {
    if let [only] = syntheses {
        for (sample, &level) in out.iter_mut().zip(&only.finished()[at..]) {
            *sample = T::from_f32(level);
        }
        return;
    }
    for (index, synthesis) in syntheses.iter().enumerate() {
        let frames = out.chunks_exact_mut(syntheses.len());
        for (frame, &level) in frames.zip(&synthesis.finished()[at..]) {
            frame[index] = T::from_f32(level);
        }
    }
}
