//! The order in which the stages run, for streams, threads and benchmarks alike.
//!
//! A round's analysis needs the delay that the round before it decided, so spans cannot overlap
//! freely. Each takes two steps: its analysis beside the last span's synthesis, then the filters.
//! Every stage sees the same values in the same order however the audio is cut and whatever runs
//! the steps, so the output is the same to the bit.

use fearless_simd::dispatch;

use super::{Pipeline, render_buffer::FarSource};
use crate::{
    Sample,
    config::BLOCK_TAPS,
    delay::LearnedPath,
    exchange::{BandMeasurements, FilterCommand, Fit, Placement},
    linear::Group,
};

/// Carries out the steps of the schedule. By default they run in turn, on the calling thread.
pub trait Runner {
    #[inline(always)]
    fn front_and_back(&mut self, front: impl FnOnce() + Send, back: impl FnOnce() + Send) {
        front();
        back();
    }

    /// Runs `work` on each group, with the group's equal share of `measurements`.
    #[inline(always)]
    fn each_group(
        &mut self,
        groups: &mut [Group],
        measurements: &mut [BandMeasurements],
        work: impl Fn(&mut Group, &mut [BandMeasurements]) + Sync,
    ) {
        let each = measurements.len() / groups.len();
        for (group, measurements) in groups.iter_mut().zip(measurements.chunks_exact_mut(each)) {
            work(group, measurements);
        }
    }
}

pub struct InTurn;

impl Runner for InTurn {}

impl Pipeline {
    /// `mic` and `out` are interleaved, and hold the same number of whole frames.
    pub fn run<T: Sample, F: FarSource>(
        &mut self,
        mut mic: &[T],
        far: &mut F,
        mut out: &mut [T],
        runner: &mut impl Runner,
    ) {
        let channels = self.plan.mic_channels;
        let mut unwritten: &mut [T] = &mut [];
        let mut command = None;
        loop {
            let [span, last_span] = &mut self.spans;
            let left = mic.len() / channels;
            let frames = span.cover(&self.plan, &mut self.position, left, F::SPAN_HOPS);
            let now;
            (now, mic) = mic.split_at(frames * channels);
            runner.front_and_back(
                || self.front.analyze(span, now, far, &mut self.spectra),
                || self.back.finish(last_span, &self.measurements, unwritten),
            );
            if frames == 0 {
                break;
            }
            self.filter(command.take(), runner);
            self.listen();
            if self.spans[0].ends_round(&self.plan) {
                command = Some(self.realign());
            }
            (unwritten, out) = out.split_at_mut(now.len());
            self.spans.swap(0, 1);
        }
        if command.is_some() {
            self.filter(command, runner);
        }
    }

    /// The groups act on the `command` that ended the last round here, where each may have a thread.
    fn filter(
        &mut self,
        mut command: Option<(FilterCommand, Placement)>,
        runner: &mut impl Runner,
    ) {
        if let Some(lost_taps) = self.front.rewritten.take() {
            if let Some((command, placement)) = command.take() {
                self.groups
                    .iter_mut()
                    .for_each(|group| group.end_round(command, placement));
            }
            self.catch_up(lost_taps);
        }
        let (inputs, spectra) = (&self.spans[0].inputs[..self.spans[0].hops], &self.spectra);
        let work = |group: &mut Group, measurements: &mut [BandMeasurements]| {
            if let Some((command, placement)) = command {
                group.end_round(command, placement);
            }
            group.step(inputs, spectra, measurements);
        };
        runner.each_group(&mut self.groups, &mut self.measurements, work);
    }

    /// Shows the delay controller what the filters have just made of the microphone.
    fn listen(&mut self) {
        let (span, mics, (mic, _)) = (&self.spans[0], self.plan.mic_channels, self.front.loudest());
        let delay = &mut self.front.delay;
        for (index, hop_in_round) in (span.start.hops_in_round..).enumerate().take(span.hops) {
            if delay.listens_to(hop_in_round) {
                let [low, high] = (delay.bands.groups()).map(|group| {
                    &self.measurements[(group * self.plan.round_hops + index) * mics + mic]
                });
                let (mic, error) = ([&low.mic, &high.mic], [&low.error, &high.error]);
                dispatch!(self.plan.level, simd => delay.listen(simd, hop_in_round, mic, error));
            }
        }
    }

    /// The one moment in a round at which the groups hear from each other.
    fn realign(&mut self) -> (FilterCommand, Placement) {
        let mut fit = Fit::default();
        self.groups.iter().for_each(|group| group.report(&mut fit));
        let (heard, fars) = (self.front.loudest(), self.plan.far_channels);
        let groups = self
            .front
            .delay
            .bands
            .groups()
            .map(|group| &self.groups[group]);
        let pairs = (0..self.plan.mic_channels * fars).map(|pair| (pair / fars, pair % fars));
        let paths = pairs.map(|channels| LearnedPath {
            groups: groups.map(|group| group.path(channels).0),
            is_heard: channels == heard,
        });
        let command = self.front.realign(&fit, paths);
        if command.moves_window() {
            self.replay_far(0);
        }
        (command, self.front.delay.placement())
    }

    /// Follows a far end whose past was rewritten just before the hop that the groups take next.
    fn catch_up(&mut self, lost_taps: usize) {
        for group in &mut self.groups {
            group.slide(lost_taps);
        }
        self.replay_far(1);
    }

    /// Gives the groups the far end's whole past again, up to `newest_age` hops ago.
    fn replay_far(&mut self, newest_age: usize) {
        for age in (newest_age..newest_age + self.plan.taps + BLOCK_TAPS).rev() {
            for channel in 0..self.plan.far_channels {
                self.front.analyze_far(channel, age, &mut self.replayed);
                for (group, bands) in self.groups.iter_mut().zip(&self.replayed) {
                    group.push_far(channel, bands);
                }
            }
        }
    }
}
