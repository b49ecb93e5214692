//! The calls that steer the queue between the halves.

use super::*;

fn free_frames(render: *const RenderHandle) -> usize {
    let mut frames = 0;
    ok(unsafe { hushband_render_free_frames(render, &mut frames) });
    frames
}

#[test]
fn the_queue_is_filled_skipped_and_discarded() {
    let aec = Aec::new(&[]);
    let (render, far) = (aec.split(), vec![0.1; 96_000]);
    let empty = free_frames(render);
    ok(unsafe { hushband_render_push_f32(render, far.as_ptr(), 16_000) });
    assert_eq!(free_frames(render), empty - 16_000);
    ok(unsafe { hushband_capture_skip(aec.0, 4_000) });
    assert_eq!(aec.stats().queued_ms, 750.0);

    ok(unsafe { hushband_render_set_format(render, 48_000, 2) });
    ok(unsafe { hushband_render_push_f32(render, far.as_ptr(), 48_000) });
    assert_eq!(aec.stats().queued_ms, 1_750.0);
    ok(unsafe { hushband_render_discard_queued(render) });
    assert_eq!(
        (aec.stats().queued_ms, free_frames(render)),
        (0.0, 3 * empty)
    );
    unsafe { hushband_render_destroy(render) };
}

#[test]
fn wrong_calls_are_named() {
    let aec = Aec::new(&[]);
    refused(
        unsafe { hushband_capture_skip(aec.0, 1) },
        HUSHBAND_ERROR_STATE,
        "not split",
    );
    let render = aec.split();
    let (none, nowhere) = (ptr::null(), ptr::null_mut());
    let code = unsafe { hushband_process_recording_f32(aec.0, none, none, nowhere, 0, 0) };
    refused(code, HUSHBAND_ERROR_STATE, "is split");
    let code = unsafe { hushband_render_set_format(render, 48_000, 9) };
    refused(code, HUSHBAND_ERROR_SETTING, "far_channels is 9");
    let code = unsafe { hushband_render_free_frames(render, ptr::null_mut()) };
    refused(code, HUSHBAND_ERROR_POINTER, "frames is null");
    let code = unsafe { hushband_render_discard_queued(ptr::null_mut()) };
    refused(code, HUSHBAND_ERROR_POINTER, "render is null");
    unsafe { hushband_render_destroy(render) };
}
