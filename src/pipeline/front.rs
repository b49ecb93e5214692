//! From samples to the bands that the filters take: history, alignment and analysis.

use fearless_simd::{Simd, dispatch};

use super::{
    channels::Channels,
    clipping::Clipping,
    render_buffer::{FarSource, RenderDelayBuffer},
    span::Span,
};
use crate::{
    Sample,
    config::Plan,
    delay::DelayController,
    exchange::{FilterCommand, Fit},
    filterbank::Analysis,
    simd::ComplexLanes,
};

pub struct Front {
    plan: Plan,
    mic: Channels,
    far: RenderDelayBuffer,
    analysis: Analysis,
    pub delay: DelayController,
    pub clipping: Clipping,
    scratch: Vec<ComplexLanes>,
    /// The far end's past has been rewritten, and the filters must start this many hops later.
    pub rewritten: Option<usize>,
}

impl Front {
    pub fn new(plan: &Plan, analysis: Analysis) -> Self {
        let delay = DelayController::new(plan);
        let reach = delay.max_delay() + (plan.taps + 2) * plan.shape.hop;
        Self {
            plan: *plan,
            mic: Channels::new(plan, plan.mic_channels, 0).delayed_by(plan.mic_delay),
            far: RenderDelayBuffer::new(plan, reach),
            analysis,
            clipping: Clipping::new(plan),
            delay,
            scratch: vec![ComplexLanes::ZERO; plan.groups()],
            rewritten: None,
        }
    }

    pub fn reset(&mut self) {
        self.mic.reset();
        self.far.reset();
        self.delay.reset();
        self.clipping.reset();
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
            self.mic.write(at, now);
            far.keep_up(&mut self.far, at, frames);
            if let Some(spectra) = spectra.next().filter(|_| at + frames == hop) {
                far.end_hop(&mut self.far, || self.delay.slack());
                self.end_hop(span.start.hops_in_round + index, spectra);
                span.contexts[index] = self.delay.context();
            }
            (at, index) = (0, index + 1);
        }
    }

    /// Not generic, so the kernels are compiled with this crate and not with each caller.
    fn end_hop(&mut self, hop_in_round: usize, spectra: &mut [ComplexLanes]) {
        dispatch!(self.plan.level, simd => {
            self.follow_far(simd);
            self.analyze_hop(simd, hop_in_round, spectra);
        });
    }

    /// Ends a round, and says how the filters must follow the delay.
    pub fn realign(&mut self, fit: &Fit) -> FilterCommand {
        dispatch!(self.plan.level, simd => self.delay.end_round(simd, fit))
    }

    /// The groups of a far-end channel `age` hops ago, as seen at the present delay.
    pub fn past_far(&mut self, channel: usize, age: usize) -> &[ComplexLanes] {
        let (delay, fraction) = self.delay.delay();
        let window = self.far.channels.histories[channel].window(delay + age * self.plan.shape.hop);
        dispatch!(self.plan.level, simd => {
            self.analysis.analyze_delayed(simd, window, fraction, &mut self.scratch);
        });
        &self.scratch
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
        let undelayed = &mut self.scratch[..self.delay.search_groups()];
        for age in (0..=lead.max(0) as usize).rev() {
            let window = loudest.window(age * self.plan.shape.hop);
            self.analysis.analyze(simd, window, undelayed);
            self.delay.observe_far(simd, undelayed, advance.power);
        }
        if lead > 0 {
            self.delay.shift(lead);
        }
    }

    /// Fills `spectra` with each microphone's groups, then each far-end channel's.
    #[inline(always)]
    fn analyze_hop<S: Simd>(&mut self, simd: S, hop_in_round: usize, spectra: &mut [ComplexLanes]) {
        self.clipping.next_hop();
        for history in &mut self.mic.histories {
            self.clipping.observe(history.incoming());
        }
        self.mic.commit(simd);
        let groups = self.plan.groups();
        let (mic_spectra, far_spectra) = spectra.split_at_mut(self.plan.mic_channels * groups);
        let mics = self.mic.histories.iter();
        for (history, spectrum) in mics.zip(mic_spectra.chunks_exact_mut(groups)) {
            self.analysis.analyze(simd, history.window(0), spectrum);
        }
        let loudest = &mic_spectra[self.mic.loudest() * groups..];
        self.delay.observe_mic(simd, hop_in_round, loudest);
        let (delay, fraction) = self.delay.delay();
        let fars = self.far.channels.histories.iter();
        for (history, spectrum) in fars.zip(far_spectra.chunks_exact_mut(groups)) {
            self.analysis
                .analyze_delayed(simd, history.window(delay), fraction, spectrum);
        }
    }
}
