//! Cleans a chunk for any of the exported functions. The microphone goes through a buffer of our
//! own, so that an output may take its place, which no `&mut` slice could.

use bytemuck::Pod;
use hushband::Sample;

use crate::{
    buffers::{Audio, Layout},
    error::{Code, Outcome, refuse},
    handle::{Engine, Handle, either, with_handle},
};

/// The arguments of a call. All have one layout.
pub(crate) struct Chunk<T> {
    mic: Layout<T>,
    far: Option<Layout<T>>,
    out: Layout<T>,
    linear: Option<Layout<T>>,
}

impl<T: Sample + Pod> Chunk<T> {
    pub(crate) fn interleaved(
        mic: *const T,
        far: Option<*const T>,
        out: *mut T,
        linear: Option<*mut T>,
    ) -> Self {
        Self {
            mic: Layout::Interleaved(mic),
            far: far.map(Layout::Interleaved),
            out: Layout::Interleaved(out),
            linear: linear.map(|linear| Layout::Interleaved(linear)),
        }
    }

    pub(crate) fn planar(
        mic: *const *const T,
        far: Option<*const *const T>,
        out: *const *mut T,
    ) -> Self {
        Self {
            mic: Layout::Planar(mic),
            far: far.map(Layout::Planar),
            out: Layout::Planar(out.cast()),
            linear: None,
        }
    }

    /// # Safety
    /// `aec` is null or a live handle in no other use. Each buffer is null or holds `frames` frames,
    /// and the inputs are initialised.
    pub(crate) unsafe fn clean(self, aec: *mut Handle, frames: usize) -> Code {
        // SAFETY: the caller's promise.
        unsafe { with_handle(aec, |aec| self.clean_with(aec, frames)) }
    }

    /// # Safety
    /// As for [`Self::clean`].
    unsafe fn clean_with(self, aec: &mut Handle, frames: usize) -> Outcome {
        let config = either!(&aec.engine, config());
        let (mics, fars) = (config.get_mic_channels(), config.get_far_channels());
        // SAFETY: the caller's promise.
        let check = |name, layout, channels| unsafe { Audio::new(name, layout, frames, channels) };
        let mic = check("mic", self.mic, mics)?;
        let far = self
            .far
            .map(|far| check("far_end", far, fars))
            .transpose()?;
        let out = check("out", self.out, mics)?;
        let linear = self.linear.map(|linear| check("linear", linear, mics));
        let linear = linear.transpose()?;
        check_call(aec, far.is_some(), frames)?;
        out.check_output(&mic, [far.as_ref(), None])?;
        if let Some(linear) = &linear {
            linear.check_output(&mic, [far.as_ref(), Some(&out)])?;
        }

        let is_planar = matches!(self.mic, Layout::Planar(_));
        let piece: &mut [T] = bytemuck::cast_slice_mut(&mut aec.piece);
        let piece_frames = piece.len() / mics;
        for first in (0..frames).step_by(piece_frames) {
            let count = piece_frames.min(frames - first);
            // SAFETY: these frames are within the audio, and are copied before any output is written.
            let mut copies = unsafe { mic.parts(first, count) };
            let rooms = piece.chunks_exact_mut(copies[0].len());
            for (copy, room) in copies[..mic.count].iter_mut().zip(rooms) {
                room.copy_from_slice(copy);
                *copy = room;
            }
            // SAFETY: these frames are within the audio, and the outputs overlap nothing else in use.
            let (far, mut out, linear) = unsafe {
                (
                    (far.as_ref()).map_or_else(Default::default, |far| far.parts(first, count)),
                    out.zeroed_parts(first, count),
                    (linear.as_ref()).map(|linear| linear.zeroed_parts(first, count)),
                )
            };
            let mic = &copies[..mics];
            match (&mut aec.engine, linear) {
                (Engine::Whole(aec), _) if is_planar => {
                    aec.process_planar(mic, &far[..fars], &mut out[..mics])
                }
                (Engine::Split(aec), _) if is_planar => aec.process_planar(mic, &mut out[..mics]),
                (Engine::Whole(aec), Some([linear, ..])) => {
                    aec.process_with_linear(mic[0], far[0], out[0], linear)
                }
                (Engine::Split(aec), Some([linear, ..])) => {
                    aec.process_with_linear(mic[0], out[0], linear)
                }
                (Engine::Whole(aec), None) => aec.process(mic[0], far[0], out[0]),
                (Engine::Split(aec), None) => aec.process(mic[0], out[0]),
                (Engine::Lost, _) => unreachable!("check_call refuses it"),
            }?;
        }
        Ok(())
    }
}

/// Refuses now what the canceller would refuse only after some pieces had been consumed.
fn check_call(aec: &mut Handle, has_far: bool, frames: usize) -> Outcome {
    if has_far {
        aec.whole()?;
    } else {
        aec.capture()?;
    }
    let hop = either!(&aec.engine, hop_samples());
    if either!(&aec.engine, config()).get_whole_hops() && !frames.is_multiple_of(hop) {
        refuse!(
            HUSHBAND_ERROR_ARGUMENT,
            "frames is {frames}, but whole hops of {hop} were promised"
        );
    }
    Ok(())
}
