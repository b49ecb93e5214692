//! The functions that clean the microphone.

use std::ptr::NonNull;

use hushband::Sample;

use crate::{
    chunk::Chunk,
    error::Code,
    handle::{Handle, with_handle},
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
    unsafe { Chunk::interleaved(mic, Some(far_end), out, None).clean(aec, frames) }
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
    unsafe { Chunk::interleaved(mic, Some(far_end), out, None).clean(aec, frames) }
}

/// hushband_process_f32 with one buffer for each channel: `mic`, `far_end` and `out` each hold as
/// many pointers as they have channels. A channel of `out` may be that of `mic` itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_process_planar_f32(
    aec: *mut Handle,
    mic: *const *const f32,
    far_end: *const *const f32,
    out: *const *mut f32,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { Chunk::planar(mic, Some(far_end), out).clean(aec, frames) }
}

/// hushband_process_planar_f32 for 16-bit samples. The output saturates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_process_planar_i16(
    aec: *mut Handle,
    mic: *const *const i16,
    far_end: *const *const i16,
    out: *const *mut i16,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { Chunk::planar(mic, Some(far_end), out).clean(aec, frames) }
}

/// hushband_process_f32 that also writes to `linear` what HUSHBAND_SUPPRESSION_OFF would give, as a
/// speech recogniser wants it. Both outputs are equally late, and one of them may be `mic` itself.
/// After a call without it, `linear` fades in from silence over some 20 ms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_process_with_linear_f32(
    aec: *mut Handle,
    mic: *const f32,
    far_end: *const f32,
    out: *mut f32,
    linear: *mut f32,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { Chunk::interleaved(mic, Some(far_end), out, Some(linear)).clean(aec, frames) }
}

/// hushband_process_with_linear_f32 for 16-bit samples. The output saturates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_process_with_linear_i16(
    aec: *mut Handle,
    mic: *const i16,
    far_end: *const i16,
    out: *mut i16,
    linear: *mut i16,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { Chunk::interleaved(mic, Some(far_end), out, Some(linear)).clean(aec, frames) }
}

/// Cleans a whole recording of `frames` frames. `out` lines up with `mic`: the latency is taken out.
/// `far_end` has `far_frames` frames, and silence follows it. `out` may overlap either input.
///
/// What the canceller has learned is used and kept. This allocates, so it is not for a callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_process_recording_f32(
    aec: *mut Handle,
    mic: *const f32,
    far_end: *const f32,
    out: *mut f32,
    frames: usize,
    far_frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { clean_recording(aec, mic, far_end, out, frames, far_frames) }
}

/// hushband_process_recording_f32 for 16-bit samples. The output saturates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_process_recording_i16(
    aec: *mut Handle,
    mic: *const i16,
    far_end: *const i16,
    out: *mut i16,
    frames: usize,
    far_frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { clean_recording(aec, mic, far_end, out, frames, far_frames) }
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
    unsafe { Chunk::interleaved(mic, None, out, None).clean(aec, frames) }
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
    unsafe { Chunk::interleaved(mic, None, out, None).clean(aec, frames) }
}

/// Takes the place of hushband_process_planar_f32 after hushband_split.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_capture_planar_f32(
    aec: *mut Handle,
    mic: *const *const f32,
    out: *const *mut f32,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { Chunk::planar(mic, None, out).clean(aec, frames) }
}

/// hushband_capture_planar_f32 for 16-bit samples. The output saturates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_capture_planar_i16(
    aec: *mut Handle,
    mic: *const *const i16,
    out: *const *mut i16,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { Chunk::planar(mic, None, out).clean(aec, frames) }
}

/// Takes the place of hushband_process_with_linear_f32 after hushband_split.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_capture_with_linear_f32(
    aec: *mut Handle,
    mic: *const f32,
    out: *mut f32,
    linear: *mut f32,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { Chunk::interleaved(mic, None, out, Some(linear)).clean(aec, frames) }
}

/// hushband_capture_with_linear_f32 for 16-bit samples. The output saturates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_capture_with_linear_i16(
    aec: *mut Handle,
    mic: *const i16,
    out: *mut i16,
    linear: *mut i16,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { Chunk::interleaved(mic, None, out, Some(linear)).clean(aec, frames) }
}

/// Tells a split canceller that `frames` frames of the microphone were lost while playback went on,
/// so that the echo stays cancelled. It takes little time, however many they are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_capture_skip(aec: *mut Handle, frames: usize) -> Code {
    // SAFETY: the header's contract.
    unsafe { with_handle(aec, |aec| aec.capture().map(|capture| capture.skip(frames))) }
}

/// # Safety
/// `aec` is null or a live handle in no other use. Each buffer is null or holds its frames, and the
/// inputs are initialised.
unsafe fn clean_recording<T: Sample>(
    aec: *mut Handle,
    mic: *const T,
    far: *const T,
    out: *mut T,
    frames: usize,
    far_frames: usize,
) -> Code {
    let clean = |handle: &mut Handle| {
        let canceller = handle.whole()?;
        let config = canceller.config();
        let mic = Array::new("mic", mic, frames, config.get_mic_channels())?;
        let far = Array::new("far_end", far, far_frames, config.get_far_channels())?;
        let out = Array::new("out", out, frames, config.get_mic_channels())?;
        // SAFETY: the caller's promise. `out` is written only after the last use of the inputs, and
        // from a buffer of our own, which is as long.
        unsafe {
            let clean = canceller.process_recording(mic.part(0, mic.len), far.part(0, far.len))?;
            (out.start).copy_from_nonoverlapping(NonNull::from(&*clean).cast(), out.len);
        }
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with_handle(aec, clean) }
}
