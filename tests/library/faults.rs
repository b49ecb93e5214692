//! What the filters and the alignment make of the faults that users report, each at several sizes.

use std::ops::Range;

use hushband::{Canceller, Status};

use crate::common::{Call, Checks, Scene, Source};

/// The filters' ERLE.
fn erle_db(call: &Call, span_s: Range<f32>) -> f32 {
    call.erle_db(&call.cancel(call.linear_config()), span_s)
}

/// A quarter second of tone every half second, and a talker from 5 s on.
fn alarm(rate: u32, hz: f64) -> Call {
    let scene = Scene {
        rate,
        far: Source::Tones(hz, hz),
        near_s: 5.0..8.0,
        ..Scene::default()
    };
    scene.call_with(|far| {
        let mut times_s = (0..).map(|at| (at as f32 / rate as f32) % 0.5);
        far.edit(0.0..8.0, |sample| {
            let time_s = times_s.next().unwrap();
            sample * (time_s.min(0.25 - time_s) / 0.02).clamp(0.0, 1.0)
        });
    })
}

#[test]
fn an_alarm_is_cancelled_and_the_talker_over_it_kept() {
    let checks = Checks::default();
    for (rate, hz) in [(8_000, 700.0), (16_000, 3_100.0), (48_000, 9_000.0)] {
        checks
            .trial(format!("{hz} Hz at {rate}"), &alarm(rate, hz))
            .cancels(3.0..5.0, 20.0)
            .cancels(5.0..8.0, 15.0);
    }
}

#[test]
fn an_alarm_that_is_cancelled_says_so_and_claims_no_delay() {
    let call = alarm(16_000, 2_000.0);
    let mut canceller = Canceller::new(call.linear_config()).unwrap();
    call.feed(&mut canceller);
    assert_eq!(canceller.stats().status(), Status::Cancelling);
    assert_eq!(canceller.stats().delay_ms(), None);
}

#[test]
fn a_microphone_that_goes_quiet_comes_back_to_the_same_room() {
    let checks = Checks::default();
    for (seed, drop_db, from_s) in [(1, 200.0, 4.0), (2, 60.0, 5.5), (3, 40.0, 4.5)] {
        let mut call = Scene {
            seed,
            ..Scene::default()
        }
        .call();
        call.echo.amplify(from_s..6.0, -drop_db);
        checks
            .trial(format!("{drop_db} dB down"), &call)
            .cancels(6.1..7.0, 25.0);
    }
}

#[test]
fn a_gate_and_creeping_gain_control_are_followed() {
    let checks = Checks::default();
    let (mut gated, mut creeping) = (Scene::default().call(), Scene::default().call());
    for step in 0..400 {
        let span_s = 4.0 + 0.01 * step as f32..4.0 + 0.01 * (step + 1) as f32;
        if gated.echo.level_db(span_s.clone()) < -42.0 {
            gated.echo.amplify(span_s.clone(), -40.0);
        }
        creeping.echo.amplify(span_s, 0.04 * step as f32);
    }
    checks.trial("gate", &gated).cancels(5.0..8.0, 20.0);
    checks
        .trial("4 dB a second", &creeping)
        .cancels(5.0..8.0, 25.0);
}

#[test]
fn an_echo_that_ends_in_a_word_leaves_no_estimate_behind() {
    let checks = Checks::default();
    for far in [Source::Rumble, Source::Speech] {
        let mut call = Scene {
            far,
            noise_db: -60.0,
            ..Scene::default()
        }
        .call();
        let levels = call.echo.levels_db(5.0..7.0, 0.05);
        let loudest = (0..levels.len()).max_by(|&a, &b| levels[a].total_cmp(&levels[b]));
        let end_s = 5.0 + 0.05 * loudest.unwrap() as f32;
        call.echo.edit(end_s..8.0, |_| 0.0);
        // The filterbank's window has passed the end.
        let after_s = end_s + 0.02..end_s + 0.5;
        let out = call.cancel(call.linear_config());
        let excess = out.level_db(after_s.clone()) - call.mic().level_db(after_s);
        checks.at_most(format!("{far:?}, over the microphone"), excess, 1.0);
    }
}

#[test]
fn two_loudspeakers_are_both_cancelled_though_the_later_is_louder() {
    let checks = Checks::default();
    for (seed, first_ms, later_ms) in [(1, 40.0, 100.0), (2, 300.0, 130.0), (3, 5.0, 60.0)] {
        let speaker = |position, delay_ms, echo_gain_db| Scene {
            seed,
            seconds: 10.0,
            reverberation_s: 0.12,
            position,
            delay_ms,
            echo_gain_db,
            ..Scene::default()
        };
        let mut call = speaker(0, first_ms, -11.0).call();
        (call.echo).add(&speaker(1, first_ms + later_ms, -6.0).call().echo);
        checks
            .trial(format!("{first_ms} + {later_ms} ms"), &call)
            .cancels(8.0..10.0, 22.0);
    }
}

#[test]
fn a_delay_near_zero_costs_little() {
    let checks = Checks::default();
    for rate in [16_000, 48_000] {
        let call = |delay_ms| {
            let scene = Scene {
                rate,
                delay_ms,
                ..Scene::default()
            };
            scene.call()
        };
        let usual = erle_db(&call(40.0), 6.0..8.0);
        for delay_ms in [0.0, 2.0, 7.0] {
            let figure = erle_db(&call(delay_ms), 6.0..8.0);
            checks.at_least(format!("{delay_ms} ms at {rate}"), figure, usual - 5.0);
        }
    }
}

fn delayed(delay_ms: f32) -> Call {
    let scene = Scene {
        delay_ms,
        seconds: 10.0,
        ..Scene::default()
    };
    scene.call()
}

#[test]
fn slips_of_a_few_milliseconds_each_second_are_followed() {
    let checks = Checks::default();
    for slip_ms in [3.0, -2.0] {
        let mut call = delayed(100.0);
        for slips in 1..7 {
            let slipped = delayed(100.0 + slip_ms * slips as f32);
            call = call.then(3.0 + slips as f32, &slipped);
        }
        let trial = checks.trial(format!("{slip_ms:+} ms"), &call);
        for slip_s in [5.0, 7.0, 9.0] {
            trial.cancels(slip_s + 0.4..slip_s + 0.95, 15.0);
        }
    }
}

#[test]
fn streams_that_slip_during_a_mute_are_lined_up_again() {
    let checks = Checks::default();
    for slip_ms in [4.0, -60.0] {
        let mut call = delayed(100.0).then(6.0, &delayed(100.0 + slip_ms));
        call.echo.edit(5.0..7.0, |_| 0.0);
        checks
            .trial(format!("{slip_ms:+} ms"), &call)
            .cancels(7.5..8.5, 20.0);
    }
}

#[test]
fn dropouts_in_the_reference_do_not_spoil_the_filters() {
    let mut call = delayed(100.0);
    for at_s in [4.0, 5.0, 6.0, 7.0] {
        call.far.edit(at_s..at_s + 0.02, |_| 0.0);
    }
    Checks::default()
        .trial("20 ms each second", &call)
        .cancels(7.4..8.4, 25.0);
}

#[test]
fn a_reference_may_hold_what_is_never_played() {
    let checks = Checks::default();
    for (far, far_db, least_db) in [
        (Source::WhiteNoise, -40.0, 12.0),
        (Source::Tones(330.0, 2_600.0), -24.0, 12.0),
    ] {
        let unplayed = Scene {
            seed: 2,
            far,
            far_db,
            ..Scene::default()
        };
        let mut call = Scene::default().call();
        call.far.add(&unplayed.call().far);
        checks
            .trial(format!("{far:?}"), &call)
            .finds_delay(40.0)
            .cancels(5.0..8.0, least_db);
    }
}

#[test]
fn hops_that_clip_do_not_teach_the_filters() {
    let scene = Scene {
        far: Source::Rumble,
        far_db: -34.0,
        echo_gain_db: 10.0,
        ..Scene::default()
    };
    let mut call = scene.call_with(|far| far.amplify(4.0..5.0, 24.0));
    call.echo.edit(0.0..8.0, |sample| sample.clamp(-1.0, 1.0));
    Checks::default()
        .trial("a second of it", &call)
        .cancels(5.3..5.8, 25.0);
}
