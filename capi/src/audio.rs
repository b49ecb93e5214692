//! Cleans the microphone. The output goes through a buffer of our own, so the caller's may be
//! uninitialised or be the microphone's, which no `&mut` slice could.

use std::ptr::NonNull;

use bytemuck::Pod;
use hushband::Sample;

use crate::{
    error::{Code, Outcome, refuse},
    handle::{Engine, Handle, either, with_handle},
    pointers::Array,
};

/// Writes `frames` frames of `mic` to `out` without the echo of as many frames of `far_end`, which
/// is what the loudspeaker was sent. The output is hushband_stats.latency_samples late, and does
/// not depend on how the audio is cut into calls.
///
/// `out` may be `mic` itself. Any other overlap of `out` with an input is refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_process_f32(
    aec: *mut Handle,
    mic: *const f32,
    far_end: *const f32,
    out: *mut f32,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { with_handle(aec, |aec| clean(aec, mic, Some(far_end), out, frames)) }
}

/// hushband_process_f32 for 16-bit samples. The output saturates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_process_i16(
    aec: *mut Handle,
    mic: *const i16,
    far_end: *const i16,
    out: *mut i16,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { with_handle(aec, |aec| clean(aec, mic, Some(far_end), out, frames)) }
}

/// Takes the place of hushband_process_f32 after hushband_split: the far end is what has been
/// pushed. Where it has not come, the call goes on without it. `out` may be `mic` itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_capture_f32(
    aec: *mut Handle,
    mic: *const f32,
    out: *mut f32,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { with_handle(aec, |aec| clean(aec, mic, None, out, frames)) }
}

/// hushband_capture_f32 for 16-bit samples. The output saturates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_capture_i16(
    aec: *mut Handle,
    mic: *const i16,
    out: *mut i16,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { with_handle(aec, |aec| clean(aec, mic, None, out, frames)) }
}

/// # Safety
/// Each pointer is null or holds `frames` frames, and the inputs are initialised.
unsafe fn clean<T: Sample + Pod>(
    aec: &mut Handle,
    mic: *const T,
    far: Option<*const T>,
    out: *mut T,
    frames: usize,
) -> Outcome {
    let config = either!(&aec.engine, config());
    let (mic_channels, far_channels) = (config.get_mic_channels(), config.get_far_channels());
    let mic = Array::new("mic", mic, frames, mic_channels)?;
    let far = far.map(|far| Array::new("far_end", far, frames, far_channels));
    let far = far.transpose()?;
    let out = Array::new("out", out, frames, mic_channels)?;
    check_call(aec, far.is_some(), frames)?;
    if out.start != mic.start && out.overlaps(&mic) {
        refuse!(
            HUSHBAND_ERROR_ARGUMENT,
            "out overlaps mic: it must be the same buffer, or a separate one"
        );
    }
    if far.is_some_and(|far| out.overlaps(&far)) {
        refuse!(HUSHBAND_ERROR_ARGUMENT, "out overlaps far_end");
    }

    let piece: &mut [T] = bytemuck::cast_slice_mut(&mut aec.piece);
    let piece_frames = piece.len() / mic_channels;
    for first in (0..frames).step_by(piece_frames) {
        let count = piece_frames.min(frames - first);
        let piece = &mut piece[..count * mic_channels];
        // SAFETY: these frames are within the arrays, and `out` is written only after their last use.
        let (mic, far) = unsafe {
            (
                mic.part(first * mic_channels, piece.len()),
                far.map_or(&[][..], |far| {
                    far.part(first * far_channels, count * far_channels)
                }),
            )
        };
        match &mut aec.engine {
            Engine::Whole(canceller) => canceller.process(mic, far, piece)?,
            Engine::Split(capture) => capture.process(mic, piece)?,
            Engine::Lost => unreachable!("check_call refuses it"),
        }
        // SAFETY: these frames are within `out`, and `piece` is our own.
        unsafe {
            let place = out.start.add(first * mic_channels);
            place.copy_from_nonoverlapping(NonNull::from(&*piece).cast(), piece.len());
        }
    }
    Ok(())
}

/// Refuses now what the canceller would refuse only after some pieces had been consumed.
fn check_call(aec: &Handle, has_far: bool, frames: usize) -> Outcome {
    let hop = either!(&aec.engine, hop_samples());
    let whole_hops = either!(&aec.engine, config()).get_whole_hops();
    match (&aec.engine, has_far) {
        (Engine::Split(_), true) => refuse!(
            HUSHBAND_ERROR_STATE,
            "the canceller is split: use hushband_capture_f32 or hushband_capture_i16"
        ),
        (Engine::Whole(_), false) => refuse!(
            HUSHBAND_ERROR_STATE,
            "the canceller is not split: call hushband_split first"
        ),
        _ if whole_hops && !frames.is_multiple_of(hop) => refuse!(
            HUSHBAND_ERROR_ARGUMENT,
            "frames is {frames}, but whole hops of {hop} were promised"
        ),
        _ => Ok(()),
    }
}
