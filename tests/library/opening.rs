//! A call's first seconds, in which the suppressor must tell an echo from a talker unaided.

use crate::common::{Checks, Scene};

fn protects_the_first_second(delays_ms: &[f32], least_db: f32) {
    let checks = Checks::default();
    for &delay_ms in delays_ms {
        for (seed, echo_gain_db) in (1..).zip([-20.0, -6.0, 10.0]) {
            let call = Scene {
                seed,
                seconds: 2.0,
                delay_ms,
                echo_gain_db,
                ..Scene::default()
            }
            .call();
            checks
                .trial(format!("{delay_ms} ms, path {echo_gain_db:+} dB"), &call)
                .suppresses(0.0..1.0 + delay_ms / 1000.0, least_db);
        }
    }
}

#[test]
fn the_first_second_is_protected() {
    protects_the_first_second(&[10.0, 120.0], 20.0);
}

#[test]
fn the_first_second_of_a_late_echo_is_protected() {
    protects_the_first_second(&[300.0], 20.0);
    // So late an echo is like a talker who answers on a headset, and part of a word gets through.
    protects_the_first_second(&[700.0], 6.0);
}

#[test]
fn a_headset_is_transparent() {
    let checks = Checks::default();
    for seed in 1..=4 {
        let call = Scene {
            seed,
            echo_gain_db: -200.0,
            near_s: 0.0..8.0,
            ..Scene::default()
        }
        .call();
        checks
            .trial(format!("seed {seed}"), &call)
            .keeps_talker(2.0..4.0, 15.0)
            .keeps_talker(4.0..8.0, 25.0);
    }
}
