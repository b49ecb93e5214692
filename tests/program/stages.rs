//! Noise suppression, gain control, the high-pass filter, and jobs without echo cancelling.

use std::f32::consts::TAU;

use approx::assert_abs_diff_eq;
use waveadapter::SampleFormat::{F32, I16};

use crate::workspace::{DEMO_RATE_HZ, PAIR, Workspace, during, interleaved, warnings};

const ALONE: &str = "--mic mic.wav --out out.wav --no-echo-cancellation";

fn with_mic(samples: impl Iterator<Item = f32>) -> Workspace {
    let folder = Workspace::empty();
    folder.save("mic.wav", &Vec::from_iter(samples), 1, DEMO_RATE_HZ, F32);
    folder
}

#[test]
fn noise_is_removed_by_the_level_and_in_spite_of_linear() {
    let mut random = fastrand::Rng::with_seed(1);
    let folder = with_mic((0..3 * DEMO_RATE_HZ).map(|_| 0.03 * (random.f32() - 0.5)));
    let removed_db = ["off", "gentle", "strong", "strong --linear"].map(|level| {
        folder.cancel(&format!("{ALONE} --noise-suppression {level}"));
        folder.removed_db(1..3)
    });
    let [off, gentle, strong, linear] = removed_db;
    assert!(
        off.abs() < 0.5 && gentle > 4.0 && strong > gentle,
        "{removed_db:?}"
    );
    assert_eq!(linear, strong);
}

#[test]
fn the_high_pass_filter_takes_hum_and_keeps_a_deep_voice() {
    for (hz, removed_db) in [(50.0, 15.0..200.0), (110.0, -1.0..1.0)] {
        let tone = |at| 0.1 * (TAU * hz * at as f32 / DEMO_RATE_HZ as f32).sin();
        let folder = with_mic((0..2 * DEMO_RATE_HZ).map(tone));
        folder.cancel(&format!("{ALONE} --high-pass"));
        assert!(removed_db.contains(&folder.removed_db(1..2)), "{hz} Hz");
    }
}

#[test]
fn a_target_alone_turns_gain_control_on_and_the_gain_is_reported() {
    let near = Workspace::with_demo().samples("near.wav");
    let folder = with_mic(during(&near, 7..14).iter().map(|sample| 0.1 * sample));
    assert!(folder.report(ALONE)["gain_db"].is_null());
    let [usual, lower] = ["--gain-control", "--target-level-dbfs -33"].map(|flags| {
        let (report, said) = folder.report_and_summary(&format!("{ALONE} {flags}"));
        let gain_db = report["gain_db"].as_f64().unwrap() as f32;
        assert_abs_diff_eq!(gain_db, -folder.removed_db(6..7), epsilon = 1.5);
        assert!(
            said.contains(&format!("{gain_db:+.1} dB at the end")),
            "{said}"
        );
        gain_db
    });
    assert!(usual > 12.0, "{usual}");
    assert_abs_diff_eq!(usual - lower, 10.0, epsilon = 1.0);
}

#[test]
fn gain_control_leaves_the_echo_removed_as_it_is() {
    let folder = Workspace::with_demo();
    // A quiet call, in which the talker has set the gain before the far end is heard again.
    for (name, level) in [("mic.wav", 0.1), ("far.wav", 1.0)] {
        let call = folder.samples(name);
        let twice = call.iter().chain(during(&call, 0..12));
        let samples = Vec::from_iter(twice.map(|sample| level * sample));
        folder.save(name, &samples, 1, DEMO_RATE_HZ, F32);
    }
    let plain = folder.report(PAIR);
    for flags in ["--gain-control", "--target-level-dbfs -10"] {
        let raised = folder.report(&format!("{PAIR} {flags}"));
        assert!(raised["gain_db"].as_f64().unwrap() > 12.0, "{raised}");
        assert_eq!(warnings(&raised), warnings(&plain));
        for field in ["echo_removed_median_db", "echo_removed_best_tenth_db"] {
            let [plain, raised] = [&plain, &raised].map(|it| it[field].as_f64().unwrap());
            assert_abs_diff_eq!(plain, raised, epsilon = 0.5);
        }
    }
}

#[test]
fn without_echo_cancelling_nothing_is_claimed_of_a_far_end() {
    let folder = Workspace::with_demo_start(4);
    let (report, said) = folder.report_and_summary(ALONE);
    assert!(folder.removed_db(1..4).abs() < 0.5);
    for field in [
        "far_file",
        "echo_removed_median_db",
        "delay_ms",
        "drift_ppm",
    ] {
        assert!(report[field].is_null(), "{report}");
    }
    assert!(warnings(&report).is_empty(), "{said}");
    assert!(
        said.contains("echo cancelling is off") && !said.contains("delay"),
        "{said}"
    );

    let expected = folder.samples("out.wav");
    let piped = "--mic - --out out.wav --no-echo-cancellation";
    folder.cancel_piped(piped, &folder.bytes("mic.wav"));
    assert!(folder.samples("out.wav") == expected);

    // A far end that is given changes nothing, though it be short or a copy of the microphone.
    let [mic, far] = ["mic.wav", "far.wav"].map(|name| folder.samples(name));
    folder.save("far.wav", during(&far, 0..1), 1, DEMO_RATE_HZ, I16);
    folder.save(
        "both.wav",
        &interleaved(&[&mic, &far]),
        2,
        DEMO_RATE_HZ,
        I16,
    );
    for inputs in [
        "--mic mic.wav --far far.wav --far-shift-ms 50",
        "--mic mic.wav --far mic.wav",
        "--mic both.wav --far both.wav --far-channel 2",
    ] {
        let report = folder.report(&format!("{inputs} --out out.wav --no-echo-cancellation"));
        assert!(warnings(&report).is_empty(), "{report}");
        assert!(report["echo_removed_median_db"].is_null() && report["far_shift_ms"] == 0);
        assert!(folder.samples("out.wav") == expected, "{inputs}");
    }
}

#[test]
fn clipping_is_still_named_without_echo_cancelling() {
    let mic = Workspace::with_demo().samples("mic.wav");
    let folder = with_mic(
        during(&mic, 0..2)
            .iter()
            .map(|it| (50.0 * it).clamp(-1.0, 1.0)),
    );
    let (report, said) = folder.report_and_summary(ALONE);
    assert_eq!(warnings(&report), ["microphone_clips"]);
    assert!(!said.contains("clipped echo"), "{said}");
}

#[test]
fn what_cannot_work_is_named() {
    let folder = Workspace::with_demo_start(1);
    for (flags, status, cause) in [
        ("--gain-control", 2, "--far <FILE>"),
        (
            "--no-echo-cancellation --far-channel 2",
            1,
            "--far-channel: no far end",
        ),
        (
            "--far far.wav --target-level-dbfs -60",
            1,
            "--target-level-dbfs is -60, but",
        ),
    ] {
        let said = folder.run(&format!("--mic mic.wav --out out.wav {flags}"), status);
        assert!(said.contains(cause), "{said}");
    }
    assert!(!folder.path("out.wav").exists());
}
