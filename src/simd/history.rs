//! The recent past of a signal, always in one piece.

use crate::reset::Reset;

/// The least entries between two moves of the window back to the end of the buffer.
const LEAST_SLACK: usize = 32;
/// A long window moves an eighth of its length, or this far if that is more, to spare memory.
const AMPLE_SLACK: usize = 256;
/// Copies of this size stay vector moves. Longer ones become `rep movsb`, which callgrind counts
/// by the byte and older processors run slowly.
const PIECE_BYTES: usize = 4096;

/// A sliding window, newest entry first. A ring would split every tap loop in two.
#[derive(Clone)]
pub struct History<T> {
    buffer: Vec<T>,
    newest: usize,
    length: usize,
}

impl<T: Copy + Default> History<T> {
    pub fn new(length: usize) -> Self {
        let slack = length.clamp(LEAST_SLACK, AMPLE_SLACK).max(length / 8);
        Self {
            buffer: vec![T::default(); length + slack],
            newest: slack,
            length,
        }
    }

    /// Makes room for a new entry, which holds anything until it is written.
    #[inline(always)]
    pub fn advance(&mut self) -> &mut [T] {
        if self.newest == 0 {
            self.move_to_end();
        }
        self.newest -= 1;
        self.window_mut()
    }

    fn move_to_end(&mut self) {
        self.newest = self.buffer.len() - self.length;
        let piece = (PIECE_BYTES / size_of::<T>()).max(1);
        // From the back, since the two places may overlap.
        for first in (0..self.length).step_by(piece).rev() {
            let end = self.length.min(first + piece);
            self.buffer.copy_within(first..end, self.newest + first);
        }
    }

    #[inline(always)]
    pub fn push(&mut self, entry: &T) {
        self.advance()[0] = *entry;
    }

    #[inline(always)]
    pub fn window(&self) -> &[T] {
        &self.buffer[self.newest..self.newest + self.length]
    }

    #[inline(always)]
    pub fn window_mut(&mut self) -> &mut [T] {
        &mut self.buffer[self.newest..self.newest + self.length]
    }
}

impl<T: Copy + Default> Reset for History<T> {
    fn reset(&mut self) {
        self.buffer.fill(T::default());
    }
}

/// Moves every entry `by` places towards the front, and clears the places left.
pub fn shift<T: Copy + Default>(taps: &mut [T], by: isize) {
    let gone = by.unsigned_abs().min(taps.len());
    let kept = taps.len() - gone;
    if by >= 0 {
        taps.copy_within(gone.., 0);
        taps[kept..].fill(T::default());
    } else {
        taps.copy_within(..kept, gone);
        taps[..gone].fill(T::default());
    }
}
