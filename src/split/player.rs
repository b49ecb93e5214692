//! Plays the queue onto the timeline, as the loudspeaker is thought to: a stream of pushes, then a
//! gap of silence when the queue runs dry or is discarded, then the next stream.

use std::iter;

use super::{queue::Reader, resampler::LONGEST_TAIL_S, timeline::Timeline};
use crate::config::Plan;

pub struct Player {
    pub queue: Reader,
    pub timeline: Timeline,
    pub gap: Option<Gap>,
    pub underruns: u64,
    channels: usize,
    /// The queue's position at which the stream began.
    stream_start: u64,
    /// The frames of silence that are still to come before it.
    wait: usize,
    /// The interleaved end of the last stream, which the rate converter has delayed.
    tail: Vec<f32>,
    tail_played: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Gap {
    /// The silence given so far.
    pub frames: usize,
    /// The queue ran dry, so the stream may only be late.
    pub is_underrun: bool,
}

impl Player {
    /// The microphone is `frames_in_hop` into a hop, whose far end has been given so far.
    pub fn new(plan: &Plan, queue: Reader, frames_in_hop: usize) -> Self {
        let longest_tail = plan.shape.hop + plan.frames(LONGEST_TAIL_S) + 1;
        Self {
            queue,
            timeline: Timeline::new(plan, frames_in_hop),
            gap: Some(Gap::default()),
            underruns: 0,
            channels: plan.far_channels,
            stream_start: 0,
            wait: 0,
            tail: Vec::with_capacity(longest_tail * plan.far_channels),
            tail_played: 0,
        }
    }

    pub fn reset(&mut self) {
        self.refresh(0);
        self.queue.skip(self.queue.frames());
        // It is never played, but must not open the next stream either.
        self.load_tail();
        self.tail_played = self.tail.len();
        self.timeline.reset();
        (self.gap, self.wait, self.underruns) = (Some(Gap::default()), 0, 0);
    }

    /// Takes notice of pushes and discards. The microphone is `frames_in_hop` past the timeline.
    /// Returns whether there was a discard.
    pub fn refresh(&mut self, frames_in_hop: usize) -> bool {
        let mut is_cut = false;
        self.queue.refresh(|queue| {
            if self.gap.is_none() {
                // The converter delays the stream by half its tail, so that much more was played.
                let played = (frames_in_hop + queue.tail_frames() / 2).saturating_sub(self.wait);
                let frames = played.min(queue.frames() + queue.tail_frames());
                self.tail.clear();
                self.tail
                    .extend(queue.samples().take(frames * self.channels));
                self.tail_played = 0;
            }
            is_cut = true;
        });
        if is_cut {
            self.gap.get_or_insert_default().is_underrun = false;
        }
        is_cut
    }

    /// Adds so many frames to the timeline. Only those that it can hold take any time.
    pub fn play(&mut self, frames: usize) {
        let mut unheard = frames.saturating_sub(self.timeline.frames());
        let mut left = frames;
        while left > 0 {
            if self.gap.is_none() && self.wait == 0 && self.queue.frames() == 0 {
                self.run_dry();
            }
            let is_silent = self.gap.is_some() || self.wait > 0;
            let step = match self.gap {
                Some(_) => left,
                None if is_silent => self.wait,
                None => self.queue.frames(),
            };
            let step = step.min(if unheard > 0 { unheard } else { left });
            if unheard > 0 {
                unheard -= step;
                self.tail_played = self.tail.len();
            } else {
                self.append(step, is_silent);
            }
            match &mut self.gap {
                Some(gap) => gap.frames = gap.frames.saturating_add(step),
                None if is_silent => self.wait -= step,
                None => self.queue.skip(step),
            }
            left -= step;
        }
    }

    /// Plays frames that the microphone has not heard.
    pub fn pass_over(&mut self, frames: usize) {
        if frames > 0 {
            self.play(frames);
            self.timeline.pass_over(frames.min(self.timeline.frames()));
        }
    }

    /// Ends the gap with a new stream, which starts after so many more frames of silence.
    pub fn start_stream(&mut self, wait: usize) {
        self.queue.subtract_tail(&self.tail);
        (self.gap, self.wait, self.stream_start) = (None, wait, self.queue.position());
    }

    /// The frames of the stream that have been played.
    pub fn stream_frames(&self) -> u64 {
        self.queue.position() - self.stream_start
    }

    /// Ends the gap as if it had never been: takes back so many `frames`, its own and up to a hop of
    /// the stream before it.
    pub fn take_back_gap(&mut self, frames: usize) {
        if let Some(gap) = self.gap.take() {
            self.timeline.take_back(frames);
            self.queue.step_back(frames - gap.frames);
            self.tail_played = self.tail.len();
        }
    }

    fn run_dry(&mut self) {
        self.underruns += 1;
        self.gap = Some(Gap {
            frames: 0,
            is_underrun: true,
        });
        self.load_tail();
    }

    fn load_tail(&mut self) {
        let samples = self.queue.tail_frames() * self.channels;
        self.tail.clear();
        self.tail.extend(self.queue.samples().take(samples));
        self.tail_played = 0;
    }

    /// Appends the stream or silence, mixed with what is left of the tail.
    fn append(&mut self, frames: usize, is_silent: bool) {
        let tail = self.tail[self.tail_played..].iter().copied();
        let tail = tail.chain(iter::repeat(0.0));
        if is_silent {
            self.timeline.append(frames, tail);
        } else {
            let mixed = self.queue.samples().zip(tail).map(|(new, old)| new + old);
            self.timeline.append(frames, mixed);
        }
        self.tail_played = (self.tail_played + frames * self.channels).min(self.tail.len());
    }
}
