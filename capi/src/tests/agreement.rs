//! The C interface gives what the Rust interface gives, to the bit.

use hushband::{Algorithm, Canceller, Config, Status, Suppression};

use super::*;

const FRAMES: usize = 32_000;

fn rust_output(canceller: &mut Canceller, mic: &[f32], far: &[f32]) -> Vec<f32> {
    let mut out = vec![0.0; mic.len()];
    canceller.process(mic, far, &mut out).unwrap();
    out
}

#[test]
fn every_key_reaches_its_setting() {
    let base = || Config::new(RATE);
    let mut cases = vec![
        (HUSHBAND_SETTING_TAIL_MS, 64, base().tail_ms(64)),
        (HUSHBAND_SETTING_MAX_DELAY_MS, 9, base().max_delay_ms(9)),
        (HUSHBAND_SETTING_DELAY_HINT_MS, 9, base().delay_hint_ms(9)),
        (HUSHBAND_SETTING_MIC_DELAY_MS, 9, base().mic_delay_ms(9)),
        (HUSHBAND_SETTING_MIC_CHANNELS, 2, base().mic_channels(2)),
        (HUSHBAND_SETTING_FAR_CHANNELS, 2, base().far_channels(2)),
        (HUSHBAND_SETTING_BANDS, 32, base().bands(32)),
        (HUSHBAND_SETTING_DECIMATION, 64, base().decimation(64)),
        (HUSHBAND_SETTING_LOW_LATENCY, 1, base().low_latency(true)),
        (HUSHBAND_SETTING_WHOLE_HOPS, 1, base().whole_hops(true)),
        (HUSHBAND_SETTING_RENDER_RATE, 9, base().render_rate(9)),
        (HUSHBAND_SETTING_GAIN_CONTROL, 1, base().gain_control(true)),
        (HUSHBAND_SETTING_HIGH_PASS, 1, base().high_pass(true)),
        (
            HUSHBAND_SETTING_TARGET_LEVEL_DBFS,
            -9,
            base().target_level_dbfs(-9),
        ),
        (
            HUSHBAND_SETTING_ECHO_CANCELLATION,
            0,
            base().echo_cancellation(false),
        ),
        (
            HUSHBAND_SETTING_RENDER_QUEUE_MS,
            9,
            base().render_queue_ms(9),
        ),
    ];
    // In the order of their frozen numbers.
    let algorithms = [
        "kalman",
        "inlms",
        "sugiyama",
        "npvss",
        "npvss-ipnlms",
        "nlms",
    ];
    let strengths = ["off", "gentle", "moderate", "strong"];
    assert_eq!(algorithms.len(), Algorithm::ALL.len());
    assert_eq!(strengths.len(), Suppression::ALL.len());
    for (value, name) in (0..).zip(algorithms) {
        let config = base().algorithm(name.parse().unwrap());
        cases.push((HUSHBAND_SETTING_ALGORITHM, value, config));
    }
    for (value, name) in (0..).zip(strengths) {
        let config = base().suppression(name.parse().unwrap());
        cases.push((HUSHBAND_SETTING_SUPPRESSION, value, config));
        let config = base().noise_suppression(name.parse().unwrap());
        cases.push((HUSHBAND_SETTING_NOISE_SUPPRESSION, value, config));
    }
    for (key, value, expected) in cases {
        let config = configure(RATE, &[Setting { key, value }]).ok();
        assert_eq!(read(&expected, key).ok(), Some(value));
        assert_eq!(config, Some(expected));
    }
}

#[test]
fn settings_and_defaults_are_read_back() {
    let aec = Aec::new(&[(HUSHBAND_SETTING_TAIL_MS, 64)]);
    for (key, expected) in [
        (HUSHBAND_SETTING_TAIL_MS, 64),
        (HUSHBAND_SETTING_SAMPLE_RATE, 16_000),
        (HUSHBAND_SETTING_ALGORITHM, HUSHBAND_ALGORITHM_KALMAN),
        (HUSHBAND_SETTING_SUPPRESSION, HUSHBAND_SUPPRESSION_MODERATE),
        (HUSHBAND_SETTING_DECIMATION, 80),
        (HUSHBAND_SETTING_DELAY_HINT_MS, -1),
    ] {
        let mut value = 0;
        ok(unsafe { hushband_get(aec.0, key, &mut value) });
        assert_eq!(value, expected, "key {key}");
    }
    let code = unsafe { hushband_get(aec.0, 99, &mut 0) };
    refused(code, HUSHBAND_ERROR_UNKNOWN_SETTING, "key 99");
    let code = unsafe { hushband_get(aec.0, HUSHBAND_SETTING_BANDS, ptr::null_mut()) };
    refused(code, HUSHBAND_ERROR_POINTER, "value is null");
}

#[test]
fn processing_agrees_apart_and_in_place() {
    let aec = Aec::new(&[
        (HUSHBAND_SETTING_MIC_CHANNELS, 3),
        (HUSHBAND_SETTING_FAR_CHANNELS, 2),
    ]);
    let mut rust = Canceller::new(Config::new(RATE).mic_channels(3).far_channels(2)).unwrap();
    let (mic, far) = call(FRAMES, 3, 2);
    let expected = rust_output(&mut rust, &mic, &far);
    assert!(aec.process(&mic, &far, FRAMES) == expected);

    ok(unsafe { hushband_reset(aec.0) });
    let mut audio = mic.clone();
    for (audio, far) in audio.chunks_mut(3 * 777).zip(far.chunks(2 * 777)) {
        let (frames, audio) = (audio.len() / 3, audio.as_mut_ptr());
        ok(unsafe { hushband_process_f32(aec.0, audio, far.as_ptr(), audio, frames) });
    }
    assert!(audio == expected);

    let (mut audio, far, mut expected) = (to_i16(&mic), to_i16(&far), vec![0; mic.len()]);
    rust.process(&audio, &far, &mut expected).unwrap();
    let both = audio.as_mut_ptr();
    ok(unsafe { hushband_process_i16(aec.0, both, far.as_ptr(), both, FRAMES) });
    assert!(audio == expected);
}

#[test]
fn changes_in_mid_call_agree() {
    let (aec, mut rust) = (Aec::new(&[]), Canceller::new(Config::new(RATE)).unwrap());
    let (mic, far) = call(FRAMES, 1, 1);
    rust.set_suppression(Suppression::Off);
    ok(unsafe { hushband_set(aec.0, HUSHBAND_SETTING_SUPPRESSION, 0) });
    for bypass in [false, true, false] {
        rust.set_bypass(bypass);
        ok(unsafe { hushband_set(aec.0, HUSHBAND_SETTING_BYPASS, bypass.into()) });
        assert!(aec.process(&mic, &far, FRAMES) == rust_output(&mut rust, &mic, &far));
    }
}

#[test]
fn a_headset_call_is_cleaned_and_levelled_from_mid_call_on() {
    // The demo's local talker, after a WAV header of 44 bytes.
    let (samples, _) = include_bytes!("../../../demo/near.wav")[44..].as_chunks();
    let quiet = |&bytes| 0.1 * f32::from(i16::from_le_bytes(bytes)) / 32_768.0;
    let mic: Vec<f32> = samples.iter().map(quiet).collect();
    let aec = Aec::new(&[(HUSHBAND_SETTING_TARGET_LEVEL_DBFS, -20)]);
    let mut rust = Canceller::new(Config::new(RATE).target_level_dbfs(-20)).unwrap();
    for (key, value) in [
        (
            HUSHBAND_SETTING_NOISE_SUPPRESSION,
            HUSHBAND_SUPPRESSION_GENTLE,
        ),
        (HUSHBAND_SETTING_GAIN_CONTROL, 1),
        (HUSHBAND_SETTING_HIGH_PASS, 1),
        (HUSHBAND_SETTING_ECHO_CANCELLATION, 0),
    ] {
        ok(unsafe { hushband_set(aec.0, key, value) });
    }
    rust.set_noise_suppression(Suppression::Gentle);
    rust.set_gain_control(true);
    rust.set_high_pass(true);
    rust.set_echo_cancellation(false);
    assert!(aec.process(&mic, &mic, mic.len()) == rust_output(&mut rust, &mic, &mic));
    let stats = aec.stats();
    assert_eq!(stats.status, HUSHBAND_STATUS_DISABLED);
    assert_eq!(stats.gain_db, rust.stats().gain_db());
    assert!(stats.gain_db > 15.0, "{stats:?}");
}

#[test]
fn stats_and_echo_path_describe_the_call() {
    let aec = Aec::new(&[]);
    let fresh = aec.stats();
    assert_eq!((fresh.has_delay, fresh.has_erl), (0, 0));
    assert_eq!((fresh.latency_samples, fresh.hop_samples), (319, 80));

    let (mic, far) = call(3 * FRAMES, 1, 1);
    aec.process(&mic, &far, mic.len());
    let stats = aec.stats();
    assert_eq!(stats.status, HUSHBAND_STATUS_CANCELLING);
    assert_eq!((stats.has_delay, stats.has_erl), (1, 1));
    assert_eq!((stats.far_end_active, stats.near_end_active), (1, 0));
    assert!(stats.near_end_probability > 0.0 && stats.near_end_probability < 0.5);
    assert!((stats.delay_ms - 50.0).abs() <= 5.0, "{stats:?}");
    assert!((stats.erl_db - 6.0).abs() < 1.0, "{stats:?}");
    assert!(stats.erle_db > 20.0, "{stats:?}");

    let mut path = [f32::NAN; 2_000];
    ok(unsafe { hushband_echo_path(aec.0, 0, 0, path.as_mut_ptr(), path.len()) });
    assert!((path[ECHO_DELAY] - 0.5).abs() < 0.05);
}

#[test]
fn statuses_have_the_same_words() {
    use Status::*;
    let text = |number| unsafe { CStr::from_ptr(hushband_status_text(number)) };
    for status in [
        FarEndStarved,
        MicrophoneClipping,
        FarEndSilent,
        NoEchoFound,
        Converging,
        Cancelling,
        FarEndLate,
        Disabled,
        RateMismatch,
    ] {
        let text = text(status_number(status)).to_str().unwrap();
        assert_eq!(text, status.to_string());
    }
    assert_eq!(text(-1), c"unknown");
}

#[test]
fn the_halves_agree_and_outlive_each_other() {
    let aec = Aec::new(&[(HUSHBAND_SETTING_FAR_CHANNELS, 2)]);
    let render = aec.split();
    let rust = Canceller::new(Config::new(RATE).far_channels(2)).unwrap();
    let (mut rust_render, mut rust_capture) = rust.split();
    let (mut mic, far) = call(FRAMES, 1, 2);
    let (mut mic_i16, far_i16) = (to_i16(&mic), to_i16(&far));

    let mut expected = vec![0.0; FRAMES];
    rust_render.push(&far).unwrap();
    rust_capture.process(&mic, &mut expected).unwrap();
    let both = mic.as_mut_ptr();
    ok(unsafe { hushband_render_push_f32(render, far.as_ptr(), FRAMES) });
    assert!((aec.stats().queued_ms - 2_000.0).abs() < 10.0);
    ok(unsafe { hushband_capture_f32(aec.0, both, both, FRAMES) });
    assert!(mic == expected);

    let mut expected = vec![0; FRAMES];
    rust_render.push(&far_i16).unwrap();
    rust_capture.process(&mic_i16, &mut expected).unwrap();
    let both = mic_i16.as_mut_ptr();
    ok(unsafe { hushband_render_push_i16(render, far_i16.as_ptr(), FRAMES) });
    unsafe { hushband_render_destroy(render) };
    ok(unsafe { hushband_capture_i16(aec.0, both, both, FRAMES) });
    assert!(mic_i16 == expected);

    ok(unsafe { hushband_capture_i16(aec.0, both, both, FRAMES) });
    let stats = aec.stats();
    assert_eq!(stats.status, HUSHBAND_STATUS_FAR_END_STARVED);
    assert_eq!((stats.overflows, stats.underruns), (0, 1));

    let render = Aec::new(&[]).split();
    ok(unsafe { hushband_render_push_f32(render, far.as_ptr(), FRAMES) });
    unsafe { hushband_render_destroy(render) };
}

#[test]
fn the_audio_path_never_allocates_even_to_refuse() {
    let (whole, split) = (Aec::new(&[]), Aec::new(&[]));
    let render = split.split();
    let (mut mic, far) = call(FRAMES, 1, 1);
    let (mut mic_i16, far_i16) = (to_i16(&mic), to_i16(&far));
    let (mic, far) = (mic.as_mut_ptr(), far.as_ptr());
    let (mic_i16, far_i16) = (mic_i16.as_mut_ptr(), far_i16.as_ptr());
    let allocations = allocation_counter::measure(|| unsafe {
        ok(hushband_process_f32(whole.0, mic, far, mic, FRAMES));
        ok(hushband_process_i16(whole.0, mic_i16, far_i16, mic_i16, 99));
        ok(hushband_render_push_f32(render, far, FRAMES));
        ok(hushband_render_push_i16(render, far_i16, 99));
        ok(hushband_capture_f32(split.0, mic, mic, FRAMES));
        ok(hushband_capture_i16(split.0, mic_i16, mic_i16, 99));
        for aec in [&whole, &split] {
            aec.stats();
            ok(hushband_set(aec.0, HUSHBAND_SETTING_BYPASS, 1));
            ok(hushband_echo_path(aec.0, 0, 0, mic, FRAMES));
            ok(hushband_reset(aec.0));
            assert_ne!(hushband_echo_path(aec.0, 1, 0, mic, FRAMES), HUSHBAND_OK);
            assert_ne!(hushband_set(aec.0, 99, 1), HUSHBAND_OK);
        }
    });
    assert_eq!(allocations.count_total, 0);
    unsafe { hushband_render_destroy(render) };
}
