//! The wait-free queue of far-end frames between the halves, at the microphone's rate.
//!
//! It is a ring of atomics, because no ready-made ring lets its writer take back what the reader has
//! not taken. Positions count frames and only grow. Past the last frame lies the *tail*: what the
//! rate converter still holds, as it would come out if nothing more were pushed. Only the writer
//! stores samples.
//!
//! `tools/loom` compiles this file too, with atomics of its own.

use std::iter;

use super::sync::{
    Arc,
    atomic::{
        AtomicU32, AtomicU64, AtomicUsize,
        Ordering::{Acquire, Relaxed, Release},
    },
};

struct Ring {
    /// The bits of interleaved `f32` samples.
    samples: Box<[AtomicU32]>,
    channels: usize,
    capacity: usize,
    guard: usize,
    written: AtomicU64,
    read: AtomicU64,
    /// What lies before this position will never be played.
    discarded: AtomicU64,
    /// The frames from this position on do not include the tail of those before it.
    restarted: AtomicU64,
    tail_frames: AtomicUsize,
    /// The length of the latest push.
    push_frames: AtomicUsize,
    overflows: AtomicU64,
}

impl Ring {
    fn frames(&self) -> u64 {
        (self.samples.len() / self.channels) as u64
    }

    /// The samples from a position on, for one turn of the ring.
    fn from(&self, position: u64) -> impl Iterator<Item = &AtomicU32> {
        let first = (position % self.frames()) as usize * self.channels;
        let (before, after) = self.samples.split_at(first);
        after.iter().chain(before)
    }

    fn queued_frames(&self) -> usize {
        let written = self.written.load(Acquire);
        let first = self.read.load(Acquire).max(self.discarded.load(Relaxed));
        written.saturating_sub(first) as usize
    }
}

/// Holds `capacity` frames. The writer keeps `guard` frames from the reader on either side, which
/// must be more than a tail.
pub fn queue(channels: usize, capacity: usize, guard: usize) -> (Writer, Reader) {
    let samples = (capacity + 3 * guard) * channels;
    // Zeros could be left to the system, which would then map each page inside a callback.
    let silence = (-0.0_f32).to_bits();
    let ring = Arc::new(Ring {
        samples: (0..samples).map(|_| AtomicU32::new(silence)).collect(),
        channels,
        capacity,
        guard,
        written: Default::default(),
        read: Default::default(),
        discarded: Default::default(),
        restarted: Default::default(),
        tail_frames: Default::default(),
        push_frames: Default::default(),
        overflows: Default::default(),
    });
    let reader = Reader {
        ring: ring.clone(),
        position: 0,
        end: 0,
        played_tail: Vec::with_capacity(guard * channels),
        tail_start: 0,
    };
    (Writer { ring, position: 0 }, reader)
}

pub struct Writer {
    ring: Arc<Ring>,
    position: u64,
}

impl Writer {
    pub fn free_frames(&self) -> usize {
        self.ring.capacity.saturating_sub(self.ring.queued_frames())
    }

    /// Adds interleaved frames that fit. The reader sees them after [`Self::publish`].
    pub fn write(&mut self, samples: &[f32]) {
        self.store(samples);
        self.position += (samples.len() / self.ring.channels) as u64;
    }

    /// Ends a push.
    pub fn publish(&mut self, tail: &[f32]) {
        self.store(tail);
        let ring = &self.ring;
        let frames = self.position - ring.written.load(Relaxed);
        ring.push_frames.store(frames as usize, Relaxed);
        ring.tail_frames.store(tail.len() / ring.channels, Relaxed);
        ring.written.store(self.position, Release);
    }

    pub fn count_overflow(&mut self) {
        self.ring.overflows.fetch_add(1, Relaxed);
    }

    /// What is written next comes from a converter that starts afresh.
    pub fn restart(&mut self) {
        self.ring.restarted.store(self.position, Relaxed);
    }

    /// Frees the whole queue, and goes on writing a guard ahead of the reader's place in the ring.
    pub fn discard(&mut self) {
        let ring = &self.ring;
        let place = ring.read.load(Acquire) + ring.guard as u64;
        let turns = self.position.saturating_sub(place) / ring.frames() + 1;
        self.position = place + turns * ring.frames();
        ring.discarded.store(self.position, Relaxed);
        ring.written.store(self.position, Release);
        self.restart();
    }

    fn store(&self, samples: &[f32]) {
        for (sample, place) in samples.iter().zip(self.ring.from(self.position)) {
            place.store(sample.to_bits(), Relaxed);
        }
    }
}

pub struct Reader {
    ring: Arc<Ring>,
    position: u64,
    /// The writer's position at the last [`Self::refresh`].
    end: u64,
    /// What has been played already of the samples from the position `tail_start` on.
    played_tail: Vec<f32>,
    tail_start: u64,
}

impl Reader {
    /// Takes notice of new pushes. After a discard, it first shows `at_cut` the queue as it was.
    pub fn refresh(&mut self, at_cut: impl FnOnce(&Self)) {
        let written = self.ring.written.load(Acquire);
        let discarded = self.ring.discarded.load(Relaxed);
        if discarded > self.position {
            at_cut(self);
            self.seek(discarded);
        }
        self.end = written.max(discarded);
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The frames that can be read.
    pub fn frames(&self) -> usize {
        (self.end - self.position) as usize
    }

    /// The frames in the queue, with those pushed since the last [`Self::refresh`].
    pub fn queued_frames(&self) -> usize {
        self.ring.queued_frames()
    }

    pub fn tail_frames(&self) -> usize {
        self.ring.tail_frames.load(Relaxed)
    }

    pub fn push_frames(&self) -> usize {
        self.ring.push_frames.load(Relaxed)
    }

    pub fn overflows(&self) -> u64 {
        self.ring.overflows.load(Relaxed)
    }

    /// The interleaved samples from the next frame on. The tail follows the last of them.
    pub fn samples(&self) -> impl Iterator<Item = f32> {
        let played = self.played_tail[self.tail_passed()..]
            .iter()
            .chain(iter::repeat(&0.0));
        let samples = self.ring.from(self.position).zip(played);
        samples.map(|(sample, played)| f32::from_bits(sample.load(Relaxed)) - played)
    }

    pub fn skip(&mut self, frames: usize) {
        self.seek(self.position + frames.min(self.frames()) as u64);
    }

    /// Makes up to a hop of the latest frames readable again.
    pub fn step_back(&mut self, frames: usize) {
        self.seek(self.position - frames as u64);
    }

    /// Takes out of the next frames the `tail` of those before them, which has been played already.
    pub fn subtract_tail(&mut self, tail: &[f32]) {
        self.played_tail.drain(..self.tail_passed());
        self.tail_start = self.position;
        if self.ring.restarted.load(Relaxed) == self.position {
            return self.played_tail.clear();
        }
        self.played_tail
            .resize(self.played_tail.len().max(tail.len()), 0.0);
        for (sum, sample) in self.played_tail.iter_mut().zip(tail) {
            *sum += sample;
        }
    }

    /// The samples of `played_tail` that lie before the next frame.
    fn tail_passed(&self) -> usize {
        let frames = self.position.saturating_sub(self.tail_start);
        (frames * self.ring.channels as u64).min(self.played_tail.len() as u64) as usize
    }

    fn seek(&mut self, position: u64) {
        self.position = position;
        self.ring.read.store(position, Release);
    }
}
