//! Wires the stages from samples to the bands that the filters take: input, alignment and analysis.

use fearless_simd::{Simd, dispatch};

use super::{
    far_source::{FarPath, FarSource},
    span::Span,
};
use crate::{
    Sample,
    align::Advance,
    config::{LOOKAHEAD_HOPS, Plan},
    exchange::{HopContext, HopInput},
    filterbank::{Analysis, SampleHistory},
    input::Input,
    reset::{Resettable, impl_reset},
    simd::ComplexLanes,
};

pub struct Front {
    pub input: Input,
    /// By microphone.
    histories: Vec<SampleHistory>,
    pub far: FarPath,
    analysis: Analysis,
    /// The undelayed far end, up to the groups that the delay is looked for in.
    undelayed: Vec<ComplexLanes>,
    /// Otherwise only the microphones are analysed, and the far end just passes.
    pub cancels_echo: Resettable<bool>,
}
impl_reset!(Front: resets [input, histories, far, cancels_echo], keeps [analysis, undelayed]);

impl Front {
    pub fn new(plan: &Plan, analysis: Analysis) -> Self {
        let far = FarPath::new(plan);
        Self {
            input: Input::new(plan, plan.mic_channels, plan.mic_delay),
            histories: vec![SampleHistory::new(plan.shape, 0); plan.mic_channels],
            undelayed: vec![ComplexLanes::ZERO; far.aligner.search_groups()[1] + 1],
            far,
            analysis,
            cancels_echo: Resettable::new(plan.echo_cancellation),
        }
    }

    /// Takes the span's interleaved frames. Each hop that they complete gets its place in `spectra`.
    pub fn analyze<T: Sample>(
        &mut self,
        plan: &Plan,
        span: &mut Span,
        mut mic: &[T],
        source: &mut impl FarSource,
        spectra: &mut [ComplexLanes],
    ) {
        let (hop, channels) = (plan.shape.hop, plan.mic_channels);
        let mut spectra = spectra.chunks_exact_mut(plan.spectra());
        let (mut at, mut index) = (span.start.frames_in_hop, 0);
        while !mic.is_empty() {
            let frames = (hop - at).min(mic.len() / channels);
            let now;
            (now, mic) = mic.split_at(frames * channels);
            self.input.write(at, now);
            source.keep_up(&mut self.far, frames);
            if let Some(spectra) = spectra.next().filter(|_| at + frames == hop) {
                source.end_hop(plan, &mut self.far);
                let (input, contexts) = (
                    &mut span.inputs[index],
                    &mut span.contexts[index * channels..],
                );
                input.ends_round = span.start.hops_in_round + index + 1 == plan.round_hops;
                span.is_rewritten |= self.end_hop(plan, input, contexts, spectra).is_rewritten;
                let windows = self.histories.iter().map(|history| history.window(0));
                span.previews.keep(index, windows);
            }
            (at, index) = (0, index + 1);
        }
    }

    /// Not generic, so the kernels are compiled with this crate and not with each caller.
    fn end_hop(
        &mut self,
        plan: &Plan,
        input: &mut HopInput,
        contexts: &mut [HopContext],
        spectra: &mut [ComplexLanes],
    ) -> Advance {
        self.far.commit();
        let advance = self.far.aligner.timeline.take_advance();
        dispatch!(plan.level, simd => {
            if *self.cancels_echo {
                self.analyze_undelayed(simd, plan, advance.lead.max(0));
            }
            self.analyze_mics(simd, plan, input, spectra);
        });
        if !*self.cancels_echo {
            contexts[..plan.mic_channels].fill(HopContext::default());
            return advance;
        }
        for (mic, context) in contexts[..plan.mic_channels].iter_mut().enumerate() {
            *context = self
                .far
                .aligner
                .begin_hop(mic, advance, input.mic_energies[mic]);
            let ahead = (-self.far.aligner.controller(mic).delay().0).max(0) as usize;
            input.revised_hops[mic] = ahead.div_ceil(plan.shape.hop).min(LOOKAHEAD_HOPS);
            for channel in 0..plan.far_channels {
                let ages =
                    spectra[plan.far_spectrum(mic, channel)..].chunks_exact_mut(plan.groups());
                for (age, spectrum) in ages.enumerate().take(1 + input.revised_hops[mic]) {
                    self.analyze_far(plan, (mic, channel), age, spectrum);
                }
            }
        }
        advance
    }

    /// The groups of a far-end channel `age` hops ago, as seen at a microphone's present delay.
    pub fn analyze_far(
        &mut self,
        plan: &Plan,
        (mic, channel): (usize, usize),
        age: usize,
        spectrum: &mut [ComplexLanes],
    ) {
        let (delay, fraction) = self.far.aligner.controller(mic).delay();
        let timeline = &mut self.far.aligner.timeline;
        let window = timeline.window(channel, delay + (age * plan.shape.hop) as isize);
        dispatch!(plan.level, simd => self.analysis.analyze_delayed(simd, window, fraction, spectrum));
    }

    /// Shows the delay search the far end's new hops: one, and as many more as it has `gained`.
    #[inline(always)]
    fn analyze_undelayed<S: Simd>(&mut self, simd: S, plan: &Plan, gained: isize) {
        let aligner = &mut self.far.aligner;
        let [low, high] = aligner.search_groups();
        for age in (0..gained + 1).rev() {
            for channel in 0..plan.far_channels {
                let window = aligner
                    .timeline
                    .window(channel, age * plan.shape.hop as isize);
                self.analysis.analyze(simd, window, &mut self.undelayed);
                aligner.hear_far(simd, channel, [&self.undelayed[low], &self.undelayed[high]]);
            }
        }
    }

    #[inline(always)]
    fn analyze_mics<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        input: &mut HopInput,
        spectra: &mut [ComplexLanes],
    ) {
        let spectra = spectra.chunks_exact_mut(plan.groups());
        for (mic, (history, spectrum)) in self.histories.iter_mut().zip(spectra).enumerate() {
            let hop = self.input.end_hop(simd, mic);
            (input.mic_energies[mic], input.is_clipped[mic]) = (hop.energy, hop.is_clipped);
            history.push(hop.samples);
            self.analysis.analyze(simd, history.window(0), spectrum);
        }
    }
}
