//! The half for the playback thread.

use bytemuck::Pod;
use hushband::{Render, Sample};

use crate::{
    buffers::{Audio, Layout},
    error::{Code, Outcome, guard},
    pointers::{checked, destroy},
};

/// The half of a split canceller that is given the far end.
pub struct RenderHandle {
    pub(crate) render: Render,
}

/// Queues `frames` frames that are about to be played, at HUSHBAND_SETTING_RENDER_RATE. They may
/// come up to HUSHBAND_SETTING_RENDER_QUEUE_MS ahead of their time. What does not fit is dropped
/// and counted in hushband_stats.overflows, which is not an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_render_push_f32(
    render: *mut RenderHandle,
    far_end: *const f32,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { push(render, Layout::Interleaved(far_end), frames) }
}

/// hushband_render_push_f32 for 16-bit samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_render_push_i16(
    render: *mut RenderHandle,
    far_end: *const i16,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { push(render, Layout::Interleaved(far_end), frames) }
}

/// hushband_render_push_f32 with one buffer for each channel.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_render_push_planar_f32(
    render: *mut RenderHandle,
    far_end: *const *const f32,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { push(render, Layout::Planar(far_end), frames) }
}

/// hushband_render_push_planar_f32 for 16-bit samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_render_push_planar_i16(
    render: *mut RenderHandle,
    far_end: *const *const i16,
    frames: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe { push(render, Layout::Planar(far_end), frames) }
}

/// Says that what waits in the queue will never be played, as when the user interrupts a reply.
/// What is pushed next counts, even at once. The room is kept, and the echo of what was played is
/// still removed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_render_discard_queued(render: *mut RenderHandle) -> Code {
    let discard = |render: &mut Render| {
        render.discard_queued();
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { with_render(render, discard) }
}

/// Writes to `*frames` how many frames a push can take now, at the rate that it takes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_render_free_frames(
    render: *const RenderHandle,
    frames: *mut usize,
) -> Code {
    guard(|| {
        // SAFETY: the header's contract.
        unsafe {
            let free = checked("render", render)?.as_ref().render.free_frames();
            checked("frames", frames)?.write(free);
        }
        Ok(())
    })
}

/// Changes the rate (8,000 to 192,000 Hz) and the channels (1 to 8) that a push takes. The queue and
/// what has been learned are kept. Fewer channels than HUSHBAND_SETTING_FAR_CHANNELS are repeated to
/// fill those, and more are averaged in turn. This allocates, on the calling thread only.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_render_set_format(
    render: *mut RenderHandle,
    sample_rate: u32,
    channels: u32,
) -> Code {
    // SAFETY: the header's contract.
    unsafe {
        with_render(render, |render| {
            Ok(render.set_format(sample_rate, channels as usize)?)
        })
    }
}

/// Frees the render half. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_render_destroy(render: *mut RenderHandle) {
    // SAFETY: the header's contract.
    unsafe { destroy(render) }
}

/// # Safety
/// `render` is null, or a live handle that no other thread is using.
unsafe fn with_render(
    render: *mut RenderHandle,
    body: impl FnOnce(&mut Render) -> Outcome,
) -> Code {
    // SAFETY: the caller's promise.
    guard(|| body(unsafe { &mut checked("render", render)?.as_mut().render }))
}

/// # Safety
/// `render` is null or a live handle in no other use, and `far` is null or holds `frames` frames.
unsafe fn push<T: Sample + Pod>(render: *mut RenderHandle, far: Layout<T>, frames: usize) -> Code {
    let push = |render: &mut Render| {
        let channels = render.channels();
        // SAFETY: the caller's promise.
        let parts = unsafe { Audio::new("far_end", far, frames, channels)?.parts(0, frames) };
        Ok(match far {
            Layout::Interleaved(_) => render.push(parts[0]),
            Layout::Planar(_) => render.push_planar(&parts[..channels]),
        }?)
    };
    // SAFETY: the caller's promise.
    unsafe { with_render(render, push) }
}
