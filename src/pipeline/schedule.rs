//! The order in which the stages run, for streams, threads and benchmarks alike.
//!
//! A round's analysis needs the delay that the round before it decided, so spans cannot overlap
//! freely. Each takes two steps: its analysis beside the last span's synthesis, then the filters.
//! Every stage sees the same values in the same order however the audio is cut and whatever runs
//! the steps, so the output is the same to the bit.

use fearless_simd::dispatch;

use super::{Pipeline, far_source::FarSource};
use crate::{
    Sample,
    config::BLOCK_TAPS,
    exchange::{BandMeasurements, FilterCommand, Fit},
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
        let mut has_orders = false;
        loop {
            let [span, last_span] = &mut self.spans;
            let left = mic.len() / channels;
            let frames = span.cover(&self.plan, &mut self.position, left, F::SPAN_HOPS);
            span.previews.are_needed = self.back.needs_previews();
            let now;
            (now, mic) = mic.split_at(frames * channels);
            runner.front_and_back(
                || {
                    self.front
                        .analyze(&self.plan, span, now, far, &mut self.spectra)
                },
                || self.back.finish(last_span, &self.measurements, unwritten),
            );
            if frames == 0 {
                break;
            }
            if self.cancels_echo() {
                self.filter(has_orders, runner);
                self.listen();
                has_orders = self.spans[0].ends_round(&self.plan);
                if has_orders {
                    (0..channels).for_each(|mic| self.realign(mic));
                }
            } else {
                self.pass_microphone();
            }
            (unwritten, out) = out.split_at_mut(now.len());
            self.spans.swap(0, 1);
        }
        if has_orders {
            self.filter(has_orders, runner);
        }
    }

    /// The groups act on the orders that ended the last round here, where each may have a thread.
    fn filter(&mut self, mut has_orders: bool, runner: &mut impl Runner) {
        if self.spans[0].is_rewritten {
            self.catch_up(std::mem::take(&mut has_orders));
        }
        let (plan, inputs) = (&self.plan, &self.spans[0].inputs[..self.spans[0].hops]);
        let work = |group: &mut Group, measurements: &mut [BandMeasurements]| {
            if has_orders {
                group.end_round(plan, &self.orders, &self.rooms);
            }
            group.step(plan, inputs, &self.spectra, measurements);
        };
        runner.each_group(&mut self.groups, &mut self.measurements, work);
    }

    /// Shows the alignment what the filters have just made of each microphone.
    fn listen(&mut self) {
        let (span, mics, aligner) = (
            &self.spans[0],
            self.plan.mic_channels,
            &mut self.front.far.aligner,
        );
        let groups = aligner.search_groups();
        for mic in 0..mics {
            let controller = aligner.controller_mut(mic);
            for (index, hop_in_round) in (span.start.hops_in_round..).enumerate().take(span.hops) {
                if controller.listens_to(hop_in_round) {
                    let [low, high] = groups.map(|group| {
                        &self.measurements[(group * self.plan.round_hops + index) * mics + mic]
                    });
                    let (mic, error) = ([&low.mic, &high.mic], [&low.error, &high.error]);
                    dispatch!(self.plan.level, simd => controller.listen(simd, hop_in_round, mic, error));
                }
            }
        }
    }

    /// The one moment in a round at which a microphone's groups hear from each other.
    fn realign(&mut self, mic: usize) {
        let (aligner, room, mut fit) = (
            &mut self.front.far.aligner,
            &mut self.rooms[mic],
            Fit::default(),
        );
        for group in &self.groups {
            group.report(&self.plan, mic, &mut fit);
        }
        let mut command =
            dispatch!(self.plan.level, simd => aligner.end_round(simd, mic, &fit, room));
        if command == FilterCommand::Save {
            for group in &mut self.groups {
                group.save(mic, room);
            }
            command =
                dispatch!(self.plan.level, simd => aligner.controller_mut(mic).study(simd, room));
        }
        self.orders[mic] = (command, aligner.placement(mic));
        if command.moves_window() {
            self.replay_far(mic, 0);
        }
    }

    /// Follows a far end whose past was rewritten just before the hop that the groups take next.
    fn catch_up(&mut self, has_orders: bool) {
        for group in self.groups.iter_mut().filter(|_| has_orders) {
            group.end_round(&self.plan, &self.orders, &self.rooms);
        }
        for mic in 0..self.plan.mic_channels {
            let lost_taps = self.front.far.aligner.controller(mic).lost_taps();
            for group in &mut self.groups {
                group.slide(mic, lost_taps);
            }
            self.replay_far(mic, 1);
        }
    }

    /// Gives a microphone's filters the far end's whole past again, up to `newest_age` hops ago.
    fn replay_far(&mut self, mic: usize, newest_age: usize) {
        for age in (newest_age..newest_age + self.plan.taps + BLOCK_TAPS).rev() {
            for channel in 0..self.plan.far_channels {
                self.front
                    .analyze_far(&self.plan, (mic, channel), age, &mut self.replayed);
                for (group, bands) in self.groups.iter_mut().zip(&self.replayed) {
                    group.replay_far(&self.plan, (mic, channel), bands);
                }
            }
        }
    }
}
