//! Recordings that were not started together.

use std::f32::consts::TAU;

use approx::assert_abs_diff_eq;
use waveadapter::SampleFormat::I16;

use crate::workspace::{CHEAP, DEMO_RATE_HZ, PAIR, Workspace, during, warnings};

/// Where the demo's echo is, and where a shift puts it.
const DEMO_DELAY_MS: i64 = 60;
const SHIFTED_DELAY_MS: i64 = 100;

/// Makes a recording start `ms` sooner, with silence.
fn start_sooner(folder: &Workspace, name: &str, ms: usize) {
    let samples = [vec![0.0; ms * DEMO_RATE_HZ / 1000], folder.samples(name)].concat();
    folder.save(name, &samples, 1, DEMO_RATE_HZ, I16);
}

#[track_caller]
fn assert_shift(folder: &Workspace, flags: &str, expected_ms: i64) {
    let report = folder.report(flags);
    let shift_ms = report["far_shift_ms"].as_i64().unwrap();
    assert_abs_diff_eq!(shift_ms, expected_ms, epsilon = 1);
    assert_eq!(warnings(&report), ["far_end_shifted"]);
}

#[test]
fn a_far_end_that_comes_after_its_echo_is_moved() {
    for ms in [70, 300, 3_333, 10_000] {
        let folder = Workspace::with_demo_start(7);
        start_sooner(&folder, "far.wav", ms);
        assert_shift(&folder, PAIR, DEMO_DELAY_MS - SHIFTED_DELAY_MS - ms as i64);
        assert!(folder.removed_db(2..7) > 30.0, "{ms} ms");
    }
}

#[test]
fn a_microphone_that_is_held_back_needs_no_shift_and_is_cancelled_to_its_end() {
    let folder = Workspace::with_demo_start(6);
    start_sooner(&folder, "far.wav", 500);
    let report = folder.report(&format!("{PAIR} --mic-delay-ms 500 --linear"));
    assert_eq!(warnings(&report), [""; 0]);
    let delay_ms = report["delay_ms"].as_f64().unwrap();
    assert_abs_diff_eq!(delay_ms, DEMO_DELAY_MS as f64, epsilon = 5.0);
    assert!(folder.removed_db(5..6) > 15.0);

    let too_little = format!("{PAIR} --mic-delay-ms 200");
    assert_shift(&folder, &too_little, DEMO_DELAY_MS - SHIFTED_DELAY_MS - 300);
}

#[test]
fn a_late_far_end_that_may_not_be_shifted_is_named() {
    let folder = Workspace::with_demo_start(6);
    start_sooner(&folder, "far.wav", 200 + DEMO_DELAY_MS as usize);
    let report = folder.report(&format!("{PAIR} --far-shift-ms 0"));
    assert_eq!(warnings(&report), ["far_end_late"]);
}

#[test]
fn a_delay_past_the_limit_is_shortened() {
    for seconds in [1, 10] {
        let folder = Workspace::with_demo();
        start_sooner(&folder, "mic.wav", 1000 * seconds);
        assert_shift(
            &folder,
            PAIR,
            DEMO_DELAY_MS - SHIFTED_DELAY_MS + 1000 * seconds as i64,
        );
        assert!(folder.removed_db(seconds + 2..seconds + 7) > 30.0);
    }
    let flags = format!("{PAIR} --max-delay-ms 20");
    assert_shift(&Workspace::with_demo(), &flags, DEMO_DELAY_MS - 10);
}

#[test]
fn a_recorder_that_missed_the_start_is_lined_up_in_double_talk() {
    for (name, lag_ms) in [("mic.wav", -7_000), ("far.wav", 7_000)] {
        let folder = Workspace::with_demo();
        folder.save(
            name,
            during(&folder.samples(name), 7..15),
            1,
            DEMO_RATE_HZ,
            I16,
        );
        assert_shift(&folder, PAIR, DEMO_DELAY_MS - SHIFTED_DELAY_MS + lag_ms);
    }
}

#[test]
fn the_offset_is_found_after_a_long_silence_and_at_another_rate() {
    let folder = Workspace::with_demo();
    start_sooner(&folder, "mic.wav", 60_000);
    start_sooner(&folder, "far.wav", 62_000);
    let tripled: Vec<f32> = folder
        .samples("far.wav")
        .iter()
        .flat_map(|&it| [it; 3])
        .collect();
    folder.save("far.wav", &tripled, 1, 3 * DEMO_RATE_HZ, I16);
    let flags = format!("{PAIR} --linear");
    assert_shift(&folder, &flags, DEMO_DELAY_MS - SHIFTED_DELAY_MS - 2_000);
}

#[test]
fn pipes_and_the_flag_give_the_same_shift() {
    let folder = Workspace::with_demo();
    start_sooner(&folder, "far.wav", 4_000);
    let said = folder.cancel(PAIR);
    assert!(said.contains("far end was moved 4040 ms earlier"), "{said}");
    let expected = folder.samples("out.wav");
    for name in ["mic.wav", "far.wav"] {
        folder.cancel_piped(&PAIR.replace(name, "-"), &folder.bytes(name));
        assert!(folder.samples("out.wav") == expected, "{name}");
    }
    let report = folder.report(&format!("{PAIR} --far-shift-ms -4040"));
    assert!(folder.samples("out.wav") == expected);
    assert_eq!(warnings(&report), [""; 0]);

    let report = folder.report(&format!("{PAIR} --far-shift-ms 0"));
    assert_eq!(warnings(&report), ["no_echo_found"]);
}

#[test]
fn what_the_library_can_reach_or_has_no_echo_is_not_moved() {
    let folder = Workspace::with_demo();
    let [mic, far, near] = ["mic.wav", "far.wav", "near.wav"].map(|name| folder.samples(name));
    let delayed =
        |samples: &[f32], ms: usize| [&vec![0.0; ms * DEMO_RATE_HZ / 1000], samples].concat();
    let with = |samples: &[f32], pitch_hz: f32, wave: fn(f32) -> f32| -> Vec<f32> {
        let phase = |frame: usize| (pitch_hz * frame as f32 / DEMO_RATE_HZ as f32).fract();
        let frames = samples.iter().enumerate();
        frames
            .map(|(frame, sample)| sample + 0.1 * wave(phase(frame)))
            .collect()
    };
    let toned = |samples| with(samples, 440.0, |phase| (TAU * phase).sin());
    let buzzing = |samples| with(samples, 50.0, |phase| phase - 0.5);
    let mut click = vec![0.0; mic.len()];
    click[DEMO_RATE_HZ] = 0.5;
    let looped = |samples: &[f32]| during(samples, 2..4).repeat(10);
    for (case, mic, far) in [
        ("no delay", mic.clone(), delayed(&far, 60)),
        ("long delay", delayed(&mic, 930), far.clone()),
        ("headset", near.clone(), far.clone()),
        ("silent far end", mic.clone(), vec![0.0; far.len()]),
        ("a tone in each", toned(&near), delayed(&toned(&far), 3_000)),
        (
            "mains buzz in each",
            buzzing(&near),
            delayed(&buzzing(&far), 3_000),
        ),
        ("a click in each", click.clone(), delayed(&click, 3_000)),
        ("a loop", looped(&mic), looped(&far)),
    ] {
        folder.save("mic.wav", &mic, 1, DEMO_RATE_HZ, I16);
        folder.save("far.wav", &far, 1, DEMO_RATE_HZ, I16);
        let flags = format!("{PAIR} {CHEAP}");
        assert_eq!(folder.report(&flags)["far_shift_ms"], 0, "{case}");
        let found = folder.bytes("out.wav");
        folder.cancel(&format!("{flags} --far-shift-ms 0"));
        assert!(folder.bytes("out.wav") == found, "{case}");
    }
}
