//! Finding the delay, and following it when it jumps.

use hushband::Canceller;

use crate::common::{Call, Checks, Scene, Source};

fn delayed(delay_ms: f32) -> Scene {
    Scene {
        delay_ms,
        ..Scene::default()
    }
}

fn finds_and_cancels(delays_ms: &[f32]) {
    let checks = Checks::default();
    for (seed, &delay_ms) in (1..).zip(delays_ms) {
        let call = Scene {
            seed,
            ..delayed(delay_ms)
        }
        .call();
        let onset_s = delay_ms / 1000.0;
        checks
            .trial(format!("{delay_ms} ms"), &call)
            .finds_delay(delay_ms)
            .suppresses(onset_s + 2.0..onset_s + 4.0, 25.0)
            .cancels(6.0..8.0, 20.0);
    }
}

#[test]
fn any_delay_up_to_a_second_is_found() {
    finds_and_cancels(&[7.0, 13.0, 75.0, 150.0, 333.0, 600.0, 950.0, 1000.0]);
}

#[test]
fn an_echo_with_almost_no_delay_is_cancelled() {
    finds_and_cancels(&[0.0, 2.0, 4.0]);
}

#[test]
fn a_longer_delay_is_found_when_allowed() {
    let call = Scene {
        seconds: 10.0,
        ..delayed(2500.0)
    }
    .call();
    Checks::default()
        .trial_with("2.5 s", &call, call.config().max_delay_ms(3000))
        .finds_delay(2500.0)
        .cancels(8.0..10.0, 20.0);
}

#[test]
fn the_delay_is_found_under_noise_or_a_talker() {
    let checks = Checks::default();
    let scene = delayed(500.0);
    for (case, scene) in [
        (
            "noise as loud as the echo",
            Scene {
                noise_db: -30.0,
                ..scene.clone()
            },
        ),
        (
            "faint echo",
            Scene {
                echo_gain_db: -36.0,
                ..scene.clone()
            },
        ),
        (
            "talker 10 dB above the echo",
            Scene {
                near_s: 0.0..8.0,
                near_db: -20.0,
                ..scene
            },
        ),
    ] {
        checks.trial(case, &scene.call()).finds_delay(500.0);
    }
}

#[test]
fn echo_that_comes_before_the_peak_is_cancelled() {
    let checks = Checks::default();
    for lead_ms in [15.0, 25.0, 40.0] {
        let mut call = delayed(300.0).call();
        let early = Scene {
            position: 1,
            echo_gain_db: -15.0,
            ..delayed(300.0 - lead_ms)
        };
        call.echo.add(&early.call().echo);
        checks
            .trial(format!("{lead_ms} ms early"), &call)
            .cancels(6.0..8.0, 20.0);
    }
}

/// Two seconds after each jump, the filters are within 6 dB of those that saw none, or at 30 dB.
fn follows_jumps(from_ms: f32, jumps_ms: &[f32]) {
    let checks = Checks::default();
    let before = Scene {
        seconds: 10.0,
        ..delayed(from_ms)
    };
    let steady = before.call();
    for &jump_ms in jumps_ms {
        let after = Scene {
            delay_ms: from_ms + jump_ms,
            ..before.clone()
        }
        .call();
        let undisturbed = after.erle_db(&after.cancel(after.linear_config()), 8.0..9.0);
        checks
            .trial(
                format!("{from_ms} {jump_ms:+} ms at 6 s"),
                &steady.clone().then(6.0, &after),
            )
            .finds_delay(from_ms + jump_ms)
            .cancels(8.0..9.0, (undisturbed - 6.0).min(30.0))
            .suppresses(7.5..10.0, 25.0);
    }
}

#[test]
fn a_slip_of_a_few_samples_keeps_what_was_learned() {
    follows_jumps(100.0, &[0.0625, -0.25, 1.0, -2.0]);
}

#[test]
fn a_small_jump_keeps_what_was_learned() {
    follows_jumps(100.0, &[10.0, -10.0, 23.0, -32.0]);
}

#[test]
fn a_large_jump_keeps_what_was_learned() {
    follows_jumps(300.0, &[120.0, -123.0, 651.0, -300.0]);
}

#[test]
fn jumps_there_and_back_are_followed() {
    let [short, long] = [60.0, 260.0].map(|ms| {
        Scene {
            seconds: 13.0,
            ..delayed(ms)
        }
        .call()
    });
    let call = short
        .clone()
        .then(4.0, &long)
        .then(7.0, &short)
        .then(10.0, &long);
    let checks = Checks::default();
    let trial = checks.trial("a jump every 3 s", &call);
    for jump_s in [4.0, 7.0, 10.0] {
        trial.cancels(jump_s + 2.0..jump_s + 3.0, 15.0);
    }
}

#[test]
fn a_jump_in_double_talk_is_followed() {
    let scene = |ms| Scene {
        seconds: 10.0,
        near_s: 4.0..10.0,
        ..delayed(ms)
    };
    let call = scene(100.0).call().then(5.0, &scene(220.0).call());
    Checks::default()
        .trial("+120 ms at 5 s", &call)
        .finds_delay(220.0)
        .cancels(8.0..10.0, 12.0);
}

#[test]
fn a_right_hint_helps_from_the_first_word() {
    let checks = Checks::default();
    for delay_ms in [200, 800] {
        let call = delayed(delay_ms as f32).call();
        let onset_s = delay_ms as f32 / 1000.0;
        let early_s = onset_s..onset_s + 1.0;
        let unaided = call.erle_db(&call.cancel(call.linear_config()), early_s.clone());
        checks
            .trial_with(
                format!("{delay_ms} ms"),
                &call,
                call.config().delay_hint_ms(delay_ms),
            )
            .finds_delay(delay_ms as f32)
            .cancels(early_s, unaided + 1.0)
            .suppresses(onset_s..onset_s + 1.0, 20.0);
    }
}

#[test]
fn a_wrong_hint_is_overruled() {
    let checks = Checks::default();
    for (delay_ms, hint_ms) in [
        (20.0, 1000),
        (40.0, 500),
        (700.0, 0),
        (300.0, 340),
        (300.0, 200),
    ] {
        let call = delayed(delay_ms).call();
        let config = call.config().delay_hint_ms(hint_ms);
        checks
            .trial_with(format!("{delay_ms} ms, told {hint_ms}"), &call, config)
            .finds_delay(delay_ms)
            .suppresses(3.0..5.0, 25.0)
            .cancels(6.0..8.0, 20.0);
    }
}

/// The seconds of the call for which a delay or a drift is reported.
fn locked_s(call: &Call) -> f32 {
    let mut canceller = Canceller::new(call.linear_config()).unwrap();
    let (mic, tenth) = (call.mic(), call.far.rate as usize / 10);
    let mut out = vec![0.0; tenth];
    let mut locked_s = 0.0;
    for (mic, far) in mic
        .samples
        .chunks(tenth)
        .zip(call.far.samples.chunks(tenth))
    {
        canceller.process(mic, far, &mut out).unwrap();
        let stats = canceller.stats();
        if stats.delay_ms().is_some() || stats.drift_ppm() != 0.0 {
            locked_s += 0.1;
        }
    }
    locked_s
}

fn finds_nothing(scene: Scene) {
    let checks = Checks::default();
    for seed in 1..=4 {
        let call = Scene {
            seed,
            seconds: 12.0,
            echo_gain_db: -200.0,
            ..scene.clone()
        }
        .call();
        checks.at_most(format!("seed {seed}, seconds locked"), locked_s(&call), 0.0);
    }
}

#[test]
fn nothing_is_found_on_a_quiet_headset() {
    finds_nothing(Scene::default());
}

#[test]
fn nothing_is_found_in_noise() {
    finds_nothing(Scene {
        noise: Source::Rumble,
        noise_db: -35.0,
        ..Scene::default()
    });
}

#[test]
fn nothing_is_found_in_a_talker_over_line_hiss() {
    finds_nothing(Scene {
        far: Source::WhiteNoise,
        far_db: -70.0,
        near_s: 0.0..12.0,
        ..Scene::default()
    });
}

#[test]
fn nothing_is_found_in_double_talk_on_a_headset() {
    finds_nothing(Scene {
        near_s: 0.0..12.0,
        ..Scene::default()
    });
}
