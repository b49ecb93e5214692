//! Loudspeaker and microphone on clocks of their own.

use std::ops::Range;

use crate::common::{Checks, Scene, Source, Track};

fn drifting(drift_ppm: f64) -> Scene {
    Scene {
        seconds: 16.0,
        delay_ms: 150.0,
        drift_ppm,
        ..Scene::default()
    }
}

fn corrects(drifts_ppm: &[f64]) {
    let checks = Checks::default();
    for (seed, &drift_ppm) in (1..).zip(drifts_ppm) {
        checks
            .trial(
                format!("{drift_ppm:+} ppm"),
                &Scene {
                    seed,
                    ..drifting(drift_ppm)
                }
                .call(),
            )
            .finds_drift(drift_ppm)
            .suppresses(2.0..6.0, 20.0)
            .cancels(12.0..16.0, 25.0)
            .suppresses(12.0..16.0, 35.0);
    }
}

#[test]
fn slight_drift_is_corrected() {
    corrects(&[0.0, 20.0, 100.0, -100.0]);
}

#[test]
fn heavy_drift_is_corrected() {
    corrects(&[1000.0, -1000.0, 500.0]);
}

/// With a steady far end the residual is steady too, so that a click stands out of it.
fn check_for_clicks(checks: &Checks, case: &str, out: &Track, span_s: Range<f32>) {
    let mut levels = out.levels_db(span_s, 0.01);
    levels.sort_by(f32::total_cmp);
    let excess = levels[levels.len() - 1] - levels[levels.len() / 2];
    checks.at_most(
        format!("{case}, loudest 10 ms over the median"),
        excess,
        10.0,
    );
}

#[test]
fn correction_makes_no_clicks() {
    let checks = Checks::default();
    for drift_ppm in [100.0, -100.0, 1000.0, -1000.0] {
        let call = Scene {
            far: Source::Rumble,
            seconds: 20.0,
            ..drifting(drift_ppm)
        }
        .call();
        let case = format!("{drift_ppm:+} ppm");
        let trial = checks.trial(&case, &call);
        trial.cancels(10.0..19.9, 25.0);
        check_for_clicks(&checks, &case, trial.linear(), 10.0..19.9);
    }
}

#[test]
fn a_delay_may_drift_down_to_zero() {
    let checks = Checks::default();
    for (delay_ms, drift_ppm) in [(20.0, -1000.0), (2.0, -100.0)] {
        let scene = Scene {
            far: Source::Rumble,
            seconds: 20.0,
            delay_ms,
            ..drifting(drift_ppm)
        };
        let (call, case) = (scene.call(), format!("from {delay_ms} ms"));
        let trial = checks.trial(&case, &call);
        trial.cancels(10.0..15.0, 20.0).suppresses(18.0..19.9, 30.0);
        // Each tap that is lost at the front leaves more echo for a moment, but never much.
        let levels = trial.linear().levels_db(10.0..19.9, 0.01);
        let loudest = levels.into_iter().fold(f32::MIN, f32::max);
        let removed = call.echo.level_db(10.0..19.9) - loudest;
        checks.at_least(format!("{case}, ERLE of the worst 10 ms"), removed, 18.0);
    }
}

#[test]
fn drift_is_followed_further_than_the_filters_reach() {
    let checks = Checks::default();
    for drift_ppm in [1000.0, -1000.0] {
        let scene = Scene {
            rate: 8_000,
            seconds: 100.0,
            reverberation_s: 0.04,
            ..drifting(drift_ppm)
        };
        let call = scene.call();
        let trial = checks.trial_with(
            format!("{drift_ppm:+} ppm"),
            &call,
            call.config().tail_ms(64),
        );
        trial.finds_delay(150.0 + drift_ppm as f32 / 10.0);
        for start_s in [20.0, 40.0, 60.0, 80.0] {
            trial.cancels(start_s..start_s + 19.9, 25.0);
        }
    }
}

#[test]
fn drift_is_found_in_double_talk() {
    let call = Scene {
        near_s: 0.0..16.0,
        ..drifting(300.0)
    }
    .call();
    Checks::default()
        .trial("+300 ppm", &call)
        .finds_drift(300.0)
        .cancels(12.0..16.0, 15.0);
}

#[test]
fn drift_is_followed_through_a_pause() {
    let scene = Scene {
        seconds: 22.0,
        near_s: 12.0..20.0,
        ..drifting(-300.0)
    };
    let call = scene.call_with(|far| far.edit(12.0..20.0, |_| 0.0));
    Checks::default()
        .trial("8 s of silence", &call)
        .finds_drift(-300.0)
        .cancels(20.0..22.0, 15.0)
        .suppresses(20.0..22.0, 25.0);
}

#[test]
fn a_jump_or_a_move_is_not_taken_for_drift() {
    let checks = Checks::default();
    let before = drifting(200.0);
    for (case, after) in [
        (
            "jump",
            Scene {
                delay_ms: 130.0,
                ..before.clone()
            },
        ),
        (
            "move",
            Scene {
                position: 1,
                ..before.clone()
            },
        ),
    ] {
        let call = before.call().then(10.0, &after.call());
        checks
            .trial(case, &call)
            .finds_drift(200.0)
            .cancels(14.0..16.0, 20.0);
    }
}
