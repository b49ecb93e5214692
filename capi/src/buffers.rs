//! A caller's audio, interleaved or planar.

use std::ptr::NonNull;

use bytemuck::Pod;

use crate::{
    error::{Outcome, refuse},
    pointers::Array,
};

const MAX_CHANNELS: usize = 8;

/// Where the caller says that its audio is.
#[derive(Clone, Copy)]
pub(crate) enum Layout<T> {
    Interleaved(*const T),
    /// One pointer for each channel.
    Planar(*const *const T),
}

/// Checked audio: one array for all channels, or one for each.
pub(crate) struct Audio<T> {
    name: &'static str,
    /// Those past `count` are empty.
    arrays: [Array<T>; MAX_CHANNELS],
    pub(crate) count: usize,
    /// The samples of a frame in each array.
    width: usize,
}

impl<T: Pod> Audio<T> {
    /// # Safety
    /// A planar layout is null, or holds a pointer for each channel.
    pub(crate) unsafe fn new(
        name: &'static str,
        layout: Layout<T>,
        frames: usize,
        channels: usize,
    ) -> Outcome<Self> {
        let mut arrays = [Array::new(name, std::ptr::null(), 0, 0)?; MAX_CHANNELS];
        let (count, width) = match layout {
            Layout::Interleaved(start) => {
                arrays[0] = Array::new(name, start, frames, channels)?;
                (1, channels)
            }
            Layout::Planar(starts) => {
                let starts = Array::new(name, starts, frames.min(1), channels)?;
                // SAFETY: the caller's promise.
                let starts = unsafe { starts.part(0, starts.len) };
                for (channel, (array, &start)) in arrays.iter_mut().zip(starts).enumerate() {
                    *array = Array::new(format_args!("{name}[{channel}]"), start, frames, 1)?;
                }
                (channels, 1)
            }
        };
        Ok(Self {
            name,
            arrays,
            count,
            width,
        })
    }

    fn arrays(&self) -> &[Array<T>] {
        &self.arrays[..self.count]
    }

    /// Refuses an output that shares memory with itself, with the `others`, or with `mic` unless it
    /// takes the very place of it.
    pub(crate) fn check_output(&self, mic: &Self, others: [Option<&Self>; 2]) -> Outcome {
        let name = self.name;
        for (index, array) in self.arrays().iter().enumerate() {
            let overlaps = |other| array.overlaps(other);
            if self.arrays[..index].iter().any(overlaps) {
                refuse!(HUSHBAND_ERROR_ARGUMENT, "the channels of {name} overlap");
            }
            if (mic.arrays().iter()).any(|mic| mic.start != array.start && overlaps(mic)) {
                refuse!(
                    HUSHBAND_ERROR_ARGUMENT,
                    "{name} overlaps mic: it must be the same buffer, or a separate one"
                );
            }
            for other in others.into_iter().flatten() {
                if other.arrays().iter().any(overlaps) {
                    refuse!(HUSHBAND_ERROR_ARGUMENT, "{name} overlaps {}", other.name);
                }
            }
        }
        Ok(())
    }

    /// So many `frames` of each array, from the frame `first` on.
    ///
    /// # Safety
    /// They lie within the audio, are initialised, and are not written during `'a`.
    pub(crate) unsafe fn parts<'a>(&self, first: usize, frames: usize) -> [&'a [T]; MAX_CHANNELS] {
        self.arrays.map(|array| match array.len {
            0 => &[][..],
            // SAFETY: the caller's promise.
            _ => unsafe { array.part(first * self.width, frames * self.width) },
        })
    }

    /// The same for writing. They are zeroed, since they may be uninitialised.
    ///
    /// # Safety
    /// They lie within the audio, and nothing else uses them during `'a`.
    pub(crate) unsafe fn zeroed_parts<'a>(
        &self,
        first: usize,
        frames: usize,
    ) -> [&'a mut [T]; MAX_CHANNELS] {
        self.arrays.map(|array| match array.len {
            0 => &mut [][..],
            // SAFETY: the caller's promise, and zeros are valid samples.
            _ => unsafe {
                let start = array.start.add(first * self.width);
                start.write_bytes(0, frames * self.width);
                NonNull::slice_from_raw_parts(start, frames * self.width).as_mut()
            },
        })
    }
}
