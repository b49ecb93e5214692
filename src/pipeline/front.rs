//! From samples to the bands that the filters take: history, alignment and analysis.

use fearless_simd::{Simd, dispatch};

use super::{
    channels::Channels,
    render_buffer::{FarSource, RenderDelayBuffer},
    span::Span,
};
use crate::{
    Sample,
    config::{LOOKAHEAD_HOPS, Plan},
    delay::{DelayController, LearnedPath},
    exchange::{FilterCommand, Fit, HopInput},
    filterbank::Analysis,
    input::Input,
    reset::Reset,
    simd::ComplexLanes,
};

pub struct Front {
    plan: Plan,
    mic: Channels,
    far: RenderDelayBuffer,
    analysis: Analysis,
    pub delay: DelayController,
    scratch: Vec<ComplexLanes>,
    /// A window of the far end that reaches into its future.
    padded: Vec<f32>,
    /// The far end's past has been rewritten, and the filters must start this many hops later.
    pub rewritten: Option<usize>,
}

impl Front {
    pub fn new(plan: &Plan, analysis: Analysis) -> Self {
        let delay = DelayController::new(plan);
        let reach = delay.max_delay() + (plan.far_history_hops() + 2) * plan.shape.hop;
        Self {
            plan: *plan,
            mic: Channels::new(plan, Input::new(plan, plan.mic_channels, plan.mic_delay), 0),
            far: RenderDelayBuffer::new(plan, reach),
            analysis,
            delay,
            scratch: vec![ComplexLanes::ZERO; plan.groups()],
            padded: vec![0.0; plan.shape.window()],
            rewritten: None,
        }
    }

    pub fn reset(&mut self) {
        self.mic.reset();
        self.far.reset();
        self.delay.reset();
    }

    pub fn is_clipping(&self) -> bool {
        self.mic.input.is_clipping()
    }

    /// Takes the span's interleaved frames. Each hop that they complete gets its place in `spectra`.
    pub fn analyze<T: Sample>(
        &mut self,
        span: &mut Span,
        mut mic: &[T],
        far: &mut impl FarSource,
        spectra: &mut [ComplexLanes],
    ) {
        let (hop, channels) = (self.plan.shape.hop, self.plan.mic_channels);
        let mut spectra = spectra.chunks_exact_mut(self.plan.spectra());
        let (mut at, mut index) = (span.start.frames_in_hop, 0);
        while !mic.is_empty() {
            let frames = (hop - at).min(mic.len() / channels);
            let now;
            (now, mic) = mic.split_at(frames * channels);
            self.mic.input.write(at, now);
            far.keep_up(&mut self.far, at, frames);
            if let Some(spectra) = spectra.next().filter(|_| at + frames == hop) {
                far.end_hop(&mut self.far, || self.delay.slack());
                span.inputs[index] = self.end_hop(spectra);
                span.inputs[index].ends_round =
                    span.start.hops_in_round + index + 1 == self.plan.round_hops;
                span.contexts[index] = self.delay.context();
                span.contexts[index].is_covered = self.far.is_covered;
            }
            (at, index) = (0, index + 1);
        }
    }

    /// Not generic, so the kernels are compiled with this crate and not with each caller.
    fn end_hop(&mut self, spectra: &mut [ComplexLanes]) -> HopInput {
        let mut input = HopInput::default();
        dispatch!(self.plan.level, simd => {
            self.follow_far(simd);
            self.analyze_mic(simd, &mut input, spectra);
        });
        self.delay.advance();
        let ahead = (-self.delay.delay().0).max(0) as usize;
        input.revised_hops = ahead.div_ceil(self.plan.shape.hop).min(LOOKAHEAD_HOPS);
        for channel in 0..self.plan.far_channels {
            let ages =
                spectra[self.plan.far_spectrum(channel)..].chunks_exact_mut(self.plan.groups());
            for (age, spectrum) in ages.enumerate().take(1 + input.revised_hops) {
                self.analyze_far(channel, age, spectrum);
            }
        }
        input
    }

    /// The microphone and the far-end channel that the delay controller listens to.
    pub fn loudest(&self) -> (usize, usize) {
        (self.mic.loudest(), self.far.channels.loudest())
    }

    /// Ends a round, and says how the filters must follow the delay.
    pub fn realign<'a>(
        &mut self,
        fit: &Fit,
        paths: impl Iterator<Item = LearnedPath<'a>>,
    ) -> FilterCommand {
        dispatch!(self.plan.level, simd => self.delay.end_round(simd, fit, paths))
    }

    /// The groups of a far-end channel `age` hops ago, as seen at the present delay.
    pub fn analyze_far(&mut self, channel: usize, age: usize, spectrum: &mut [ComplexLanes]) {
        let (delay, fraction) = self.delay.delay();
        let history = &self.far.channels.histories[channel];
        let window = match usize::try_from(delay + (age * self.plan.shape.hop) as isize) {
            Ok(delay) => history.window(delay),
            Err(_) => {
                let ahead = delay.unsigned_abs() - age * self.plan.shape.hop;
                let known = history.window(0).get(ahead..).unwrap_or_default();
                let (past, future) = self.padded.split_at_mut(known.len());
                past.copy_from_slice(known);
                future.fill(0.0);
                &self.padded
            }
        };
        dispatch!(self.plan.level, simd => self.analysis.analyze_delayed(simd, window, fraction, spectrum));
    }

    /// Shows the delay controller the far end's new hops, and any that it has gained or lost.
    #[inline(always)]
    fn follow_far<S: Simd>(&mut self, simd: S) {
        let advance = self.far.take_advance();
        let lead = advance.hops - 1;
        if advance.is_rewritten {
            self.rewritten = Some(self.delay.fall_behind((-lead).max(0) as usize));
        }
        let loudest = &self.far.channels.histories[self.far.channels.loudest()];
        let [low, high] = self.delay.bands.groups();
        let undelayed = &mut self.scratch[..=high];
        for age in (0..=lead.max(0) as usize).rev() {
            let window = loudest.window(age * self.plan.shape.hop);
            self.analysis.analyze(simd, window, undelayed);
            self.delay
                .observe_far(simd, [&undelayed[low], &undelayed[high]], advance.power);
        }
        if lead > 0 {
            self.delay.shift(lead);
        }
    }

    #[inline(always)]
    fn analyze_mic<S: Simd>(
        &mut self,
        simd: S,
        input: &mut HopInput,
        spectra: &mut [ComplexLanes],
    ) {
        let spectra = spectra.chunks_exact_mut(self.plan.groups());
        for (channel, spectrum) in spectra.enumerate().take(self.plan.mic_channels) {
            let hop = self.mic.commit(simd, channel);
            (input.mic_energies[channel], input.is_clipped[channel]) = (hop.energy, hop.is_clipped);
            self.analysis
                .analyze(simd, self.mic.histories[channel].window(0), spectrum);
        }
    }
}
