//! The recent past of a signal, always in one piece.

/// Entries between two moves of the window back to the end of the buffer.
const SLACK: usize = 32;

/// A sliding window, newest entry first. A ring would split every tap loop in two.
#[derive(Clone)]
pub struct History<T> {
    buffer: Vec<T>,
    newest: usize,
}

impl<T: Copy + Default> History<T> {
    pub fn new(length: usize) -> Self {
        Self {
            buffer: vec![T::default(); length + SLACK],
            newest: SLACK,
        }
    }

    pub fn reset(&mut self) {
        self.buffer.fill(T::default());
    }

    #[inline(always)]
    pub fn push(&mut self, entry: &T) {
        if self.newest == 0 {
            let length = self.buffer.len() - SLACK;
            self.buffer.copy_within(..length, SLACK);
            self.newest = SLACK;
        }
        self.newest -= 1;
        self.buffer[self.newest] = *entry;
    }

    #[inline(always)]
    pub fn window(&self) -> &[T] {
        &self.buffer[self.newest..][..self.buffer.len() - SLACK]
    }

    #[inline(always)]
    pub fn window_mut(&mut self) -> &mut [T] {
        let length = self.buffer.len() - SLACK;
        &mut self.buffer[self.newest..][..length]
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
