//! Mistakes get a code and a cause, and change nothing.

use std::ptr::{null, null_mut};

use super::*;

#[test]
fn null_pointers_are_named() {
    let (aec, split) = (Aec::new(&[]), Aec::new(&[]));
    let (render, mut new_aec, mut new_render) = (split.split(), null_mut(), null_mut());
    let (mut floats, mut shorts, mut stats) = ([0.0; 8], [0; 8], Snapshot::zeroed());
    let (f, s) = (floats.as_mut_ptr(), shorts.as_mut_ptr());
    let names = |code, name| refused(code, HUSHBAND_ERROR_POINTER, &format!("{name} is null"));
    unsafe {
        names(hushband_create(RATE, null(), 0, null_mut()), "aec");
        names(hushband_create(RATE, null(), 1, &mut new_aec), "settings");
        names(hushband_reset(null_mut()), "aec");
        names(hushband_set(null_mut(), HUSHBAND_SETTING_BYPASS, 1), "aec");
        names(hushband_split(null_mut(), &mut new_render), "aec");
        names(hushband_split(aec.0, null_mut()), "render");
        names(hushband_process_f32(null_mut(), f, f, f, 8), "aec");
        names(hushband_process_f32(aec.0, null(), f, f, 8), "mic");
        names(hushband_process_i16(aec.0, s, null(), s, 8), "far_end");
        names(hushband_process_i16(aec.0, s, s, null_mut(), 8), "out");
        names(hushband_capture_f32(null_mut(), f, f, 8), "aec");
        names(hushband_capture_i16(split.0, null(), s, 8), "mic");
        names(hushband_render_push_f32(null_mut(), f, 8), "render");
        names(hushband_render_push_i16(render, null(), 8), "far_end");
        names(hushband_get_stats(null(), &mut stats, 64), "aec");
        names(hushband_get_stats(aec.0, null_mut(), 64), "stats");
        names(hushband_echo_path(null_mut(), 0, 0, f, 8), "aec");
        names(hushband_echo_path(aec.0, 0, 0, null_mut(), 8), "response");

        ok(hushband_process_f32(aec.0, null(), null(), null_mut(), 0));
        ok(hushband_render_push_f32(render, null(), 0));
        hushband_destroy(null_mut());
        hushband_render_destroy(null_mut());
        hushband_render_destroy(render);
    }
}

#[test]
fn bad_settings_are_named() {
    for (key, value, cause) in [
        (HUSHBAND_SETTING_ALGORITHM, 6, "algorithm is 6"),
        (HUSHBAND_SETTING_SUPPRESSION, -1, "suppression is -1"),
        (HUSHBAND_SETTING_TAIL_MS, 5_000, "from 16 to 1000"),
        (HUSHBAND_SETTING_TAIL_MS, -5, "tail_ms is -5"),
        (HUSHBAND_SETTING_MIC_CHANNELS, 0, "mic_channels is 0"),
        (HUSHBAND_SETTING_FAR_CHANNELS, i32::MAX, "far_channels"),
        (HUSHBAND_SETTING_DECIMATION, i32::MAX, "decimation"),
        (HUSHBAND_SETTING_LOW_LATENCY, 2, "0 or 1"),
        (HUSHBAND_SETTING_BYPASS, 1, "only hushband_set"),
        (HUSHBAND_SETTING_TARGET_LEVEL_DBFS, 3, "from -50 to -6"),
        (HUSHBAND_SETTING_SAMPLE_RATE, 1, "only hushband_get"),
    ] {
        let code = Aec::try_new(&[(key, value)]).err().unwrap();
        refused(code, HUSHBAND_ERROR_SETTING, cause);
    }
    let aec = Aec::new(&[]);
    for (key, value, cause) in [
        (HUSHBAND_SETTING_SUPPRESSION, 4, "suppression is 4"),
        (HUSHBAND_SETTING_BYPASS, -1, "bypass is -1"),
        (HUSHBAND_SETTING_NOISE_SUPPRESSION, 4, "noise_suppression"),
        (HUSHBAND_SETTING_TARGET_LEVEL_DBFS, -9, "hushband_create"),
        (HUSHBAND_SETTING_TAIL_MS, 64, "only hushband_create"),
        (HUSHBAND_SETTING_SAMPLE_RATE, 8_000, "only hushband_create"),
    ] {
        let code = unsafe { hushband_set(aec.0, key, value) };
        refused(code, HUSHBAND_ERROR_SETTING, cause);
    }
}

#[test]
fn a_refused_call_consumes_and_writes_nothing() {
    let settings = [
        (HUSHBAND_SETTING_WHOLE_HOPS, 1),
        (HUSHBAND_SETTING_FAR_CHANNELS, 2),
    ];
    let (aec, untouched) = (Aec::new(&settings), Aec::new(&settings));
    let (mic, far) = call(16_000, 1, 2);
    let mut memory = far.clone();
    let start = memory.as_mut_ptr();
    let process = |mic, far, out, frames| unsafe {
        hushband_process_f32(
            aec.0,
            start.add(mic),
            start.add(far),
            start.add(out),
            frames,
        )
    };
    for (mic, far, out, frames, cause) in [
        (0, 9_000, 79, 80, "out overlaps mic"),
        (79, 9_000, 0, 80, "out overlaps mic"),
        (9_000, 0, 0, 80, "out overlaps far_end"),
        (9_000, 0, 159, 80, "out overlaps far_end"),
        (0, 9_000, 0, 4_001, "frames is 4001, but whole hops of 80"),
        (0, 9_000, 0, usize::MAX, "no memory could hold"),
    ] {
        let code = process(mic, far, out, frames);
        refused(code, HUSHBAND_ERROR_ARGUMENT, cause);
    }
    let code = unsafe { hushband_process_f32(aec.0, start.byte_add(1), start, start, 80) };
    refused(code, HUSHBAND_ERROR_POINTER, "mic is not aligned");
    let code = unsafe { hushband_echo_path(aec.0, 0, 2, start, 80) };
    refused(code, HUSHBAND_ERROR_ARGUMENT, "far_channel is 2");

    assert!(memory == far);
    assert!(aec.process(&mic, &far, 16_000) == untouched.process(&mic, &far, 16_000));
    // Buffers that only touch, and inputs that share memory, are fine.
    ok(process(0, 160, 80, 80));
    ok(process(0, 0, 160, 80));
}

#[test]
fn calls_must_match_the_split() {
    let (aec, mut audio, far) = (Aec::new(&[]), [0; 8], [0; 8]);
    let audio = audio.as_mut_ptr();
    let code = unsafe { hushband_capture_i16(aec.0, audio, audio, 8) };
    refused(code, HUSHBAND_ERROR_STATE, "call hushband_split");

    unsafe { hushband_render_destroy(aec.split()) };
    let code = unsafe { hushband_process_i16(aec.0, audio, far.as_ptr(), audio, 8) };
    refused(code, HUSHBAND_ERROR_STATE, "use hushband_capture");
    let code = unsafe { hushband_split(aec.0, &mut null_mut()) };
    refused(code, HUSHBAND_ERROR_STATE, "already split");
    ok(unsafe { hushband_capture_i16(aec.0, audio, audio, 8) });
}

#[test]
fn a_panic_becomes_an_error_of_its_own_thread() {
    let code = guard(|| panic!("{}", "long ".repeat(100)));
    refused(code, HUSHBAND_ERROR_INTERNAL, "a bug in hushband: long");
    assert_eq!(last_error().len(), 255);
    assert_eq!(std::thread::spawn(last_error).join().unwrap(), "");
}
