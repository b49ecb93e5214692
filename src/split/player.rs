//! Plays the queue as the loudspeaker is thought to: a stream of pushes, then a
//! gap of silence when the queue runs dry or is discarded, then the next stream.

use super::{queue::Reader, resampler::LONGEST_TAIL_S};
use crate::{
    config::Plan,
    exchange::{RenderEvent, RenderSink},
    reset::Reset,
};

pub struct Player {
    pub queue: Reader,
    channels: usize,
    /// No more than so many of the newest frames matter to the sink.
    timeline_frames: usize,
    state: State,
    /// The interleaved end of the last stream, which the rate converter has delayed.
    tail: Vec<f32>,
    /// Interleaved room for a hop.
    block: Vec<f32>,
}

struct State {
    gap: Option<Gap>,
    underruns: u64,
    /// The queue's position at which the stream began.
    stream_start: u64,
    /// The frames of silence that are still to come before it.
    wait: usize,
    /// In samples.
    tail_played: usize,
    /// The frames of the first hop that the sink was given before the split.
    given: usize,
}

impl State {
    fn new(tail_played: usize, given: usize) -> Self {
        Self {
            gap: Some(Gap::default()),
            underruns: 0,
            stream_start: 0,
            wait: 0,
            tail_played,
            given,
        }
    }
}

/// The queue belongs to both halves, so it is emptied and not made anew.
impl Reset for Player {
    fn reset(&mut self) {
        self.refresh(0);
        self.queue.skip(self.queue.frames());
        // It is never played, but must not open the next stream either.
        self.load_tail();
        self.state = State::new(self.tail.len(), 0);
    }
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
    pub fn new(plan: &Plan, queue: Reader, timeline_frames: usize, frames_in_hop: usize) -> Self {
        let longest_tail = plan.shape.hop + plan.frames(LONGEST_TAIL_S) + 1;
        Self {
            queue,
            channels: plan.far_channels,
            timeline_frames,
            state: State::new(0, frames_in_hop),
            tail: Vec::with_capacity(longest_tail * plan.far_channels),
            block: vec![0.0; plan.shape.hop * plan.far_channels],
        }
    }

    pub fn gap(&self) -> Option<Gap> {
        self.state.gap
    }

    pub fn underruns(&self) -> u64 {
        self.state.underruns
    }

    /// Takes notice of pushes and discards. The microphone is `frames_in_hop` past what was played.
    /// Returns whether there was a discard.
    pub fn refresh(&mut self, frames_in_hop: usize) -> bool {
        let mut is_cut = false;
        self.queue.refresh(|queue| {
            if self.state.gap.is_none() {
                // The converter delays the stream by half its tail, so that much more was played.
                let played =
                    (frames_in_hop + queue.tail_frames() / 2).saturating_sub(self.state.wait);
                let frames = played.min(queue.frames() + queue.tail_frames());
                self.tail.clear();
                self.tail
                    .extend(queue.samples().take(frames * self.channels));
                self.state.tail_played = 0;
            }
            is_cut = true;
        });
        if is_cut {
            self.state.gap.get_or_insert_default().is_underrun = false;
        }
        is_cut
    }

    /// Plays so many frames. Only those that matter to the sink take any time.
    pub fn play(&mut self, frames: usize, sink: &mut impl RenderSink) {
        let mut unheard = frames.saturating_sub(self.timeline_frames);
        let mut left = frames;
        while left > 0 {
            if self.state.gap.is_none() && self.state.wait == 0 && self.queue.frames() == 0 {
                self.run_dry();
            }
            let is_silent = self.state.gap.is_some() || self.state.wait > 0;
            let step = match self.state.gap {
                Some(_) => left,
                None if is_silent => self.state.wait,
                None => self.queue.frames(),
            };
            let step = step.min(if unheard > 0 {
                unheard
            } else {
                left.min(self.block.len() / self.channels)
            });
            if unheard > 0 {
                unheard -= step;
                self.state.tail_played = self.tail.len();
            } else {
                self.emit(step, is_silent, sink);
            }
            match &mut self.state.gap {
                Some(gap) => gap.frames = gap.frames.saturating_add(step),
                None if is_silent => self.state.wait -= step,
                None => self.queue.skip(step),
            }
            left -= step;
        }
    }

    /// Plays frames that the microphone has not heard.
    pub fn pass_over(&mut self, frames: usize, sink: &mut impl RenderSink) {
        if frames > 0 {
            self.play(frames, sink);
            let frames = frames.min(self.timeline_frames);
            sink.tell(RenderEvent::Missed { frames });
        }
    }

    /// Ends the gap with a new stream, which starts after so many more frames of silence.
    pub fn start_stream(&mut self, wait: usize) {
        self.queue.subtract_tail(&self.tail);
        (self.state.gap, self.state.wait, self.state.stream_start) =
            (None, wait, self.queue.position());
    }

    /// The frames of the stream that have been played.
    pub fn stream_frames(&self) -> u64 {
        self.queue.position() - self.state.stream_start
    }

    /// Ends the gap as if it had never been: takes back so many `frames`, its own and up to a hop of
    /// the stream before it.
    pub fn take_back_gap(&mut self, frames: usize, sink: &mut impl RenderSink) {
        if let Some(gap) = self.state.gap.take() {
            sink.tell(RenderEvent::Withdrawn { frames });
            self.queue.step_back(frames - gap.frames);
            self.state.tail_played = self.tail.len();
        }
    }

    fn run_dry(&mut self) {
        self.state.underruns += 1;
        self.state.gap = Some(Gap {
            frames: 0,
            is_underrun: true,
        });
        self.load_tail();
    }

    fn load_tail(&mut self) {
        let samples = self.queue.tail_frames() * self.channels;
        self.tail.clear();
        self.tail.extend(self.queue.samples().take(samples));
        self.state.tail_played = 0;
    }

    /// Plays up to a hop of the stream or of silence, mixed with what is left of the tail.
    fn emit(&mut self, frames: usize, is_silent: bool, sink: &mut impl RenderSink) {
        let block = &mut self.block[..frames * self.channels];
        match is_silent {
            true => block.fill(0.0),
            false => (block.iter_mut().zip(self.queue.samples()))
                .for_each(|(place, sample)| *place = sample),
        }
        for (place, sample) in block.iter_mut().zip(&self.tail[self.state.tail_played..]) {
            *place += sample;
        }
        self.state.tail_played = (self.state.tail_played + block.len()).min(self.tail.len());
        let given = self.state.given.min(frames);
        self.state.given -= given;
        sink.play(&block[given * self.channels..]);
    }
}
