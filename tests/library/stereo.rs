//! Speech through two loudspeakers, or into several microphones.

use crate::common::{Checks, Scene, Track};

fn stereo() -> Scene {
    Scene {
        seconds: 10.0,
        far_channels: 2,
        delay_ms: 300.0,
        ..Scene::default()
    }
}

/// Plays the left channel's talker on both sides, with the gains for each time in seconds.
fn pan(far: &mut Track, gains: impl Fn(f32) -> [f32; 2]) {
    for (at, frame) in far.samples.chunks_mut(2).enumerate() {
        let voice = frame[0];
        frame.copy_from_slice(&gains(at as f32 / far.rate as f32).map(|gain| gain * voice));
    }
}

#[test]
fn two_talkers_are_cancelled_as_two_paths() {
    let call = Scene {
        near_s: 8.0..10.0,
        ..stereo()
    }
    .call();
    Checks::default()
        .trial("one a side", &call)
        .finds_delay(300.0)
        .cancels(6.0..8.0, 15.0)
        .suppresses(6.0..8.0, 30.0)
        .keeps_talker(8.0..10.0, 6.0);
}

#[test]
fn one_talker_is_cancelled_however_panned() {
    let checks = Checks::default();
    for (case, gains) in [
        ("centre", [1.0, 1.0]),
        ("anti-phase", [1.0, -1.0]),
        ("left only", [1.0, 0.0]),
        ("right only", [0.0, 1.0]),
    ] {
        checks
            .trial(case, &stereo().call_with(|far| pan(far, |_| gains)))
            .finds_delay(300.0)
            .suppresses(2.5..4.5, 25.0)
            .cancels(8.0..10.0, 20.0);
    }
}

#[test]
fn a_talker_who_changes_sides_is_cancelled() {
    let checks = Checks::default();
    for (case, weak) in [("hard", 0.0), ("soft", 0.25)] {
        let side = |at_s: f32| {
            if at_s % 6.0 < 3.0 {
                [1.0, weak]
            } else {
                [weak, 1.0]
            }
        };
        let call = Scene {
            seconds: 12.0,
            ..stereo()
        }
        .call_with(|far| pan(far, side));
        // By 9 s both paths have been heard, so the third change should cost nothing.
        checks
            .trial(case, &call)
            .suppresses(3.3..6.0, 20.0)
            .cancels(9.3..10.3, 15.0)
            .suppresses(9.3..12.0, 30.0);
    }
}

#[test]
fn stereo_follows_a_jump_and_drift() {
    let before = Scene {
        seconds: 14.0,
        drift_ppm: 150.0,
        ..stereo()
    };
    let call = before.call().then(
        10.0,
        &Scene {
            delay_ms: 200.0,
            ..before
        }
        .call(),
    );
    Checks::default()
        .trial("−100 ms at 10 s", &call)
        .finds_drift(150.0)
        .cancels(12.0..14.0, 15.0);
}

#[test]
fn unequal_microphones_each_do_as_well_as_alone() {
    let checks = Checks::default();
    let calls = [(0, -200.0, 300.0), (1, 0.0, 300.0), (2, -20.0, 310.0)].map(
        |(position, echo_gain_db, delay_ms)| {
            Scene {
                position,
                echo_gain_db,
                delay_ms,
                near_s: 6.0..8.0,
                ..Scene::default()
            }
            .call()
        },
    );
    let mic = Track::interleave(16_000, &calls.each_ref().map(|call| call.mic().samples));
    let together = calls[0].cancel_mic(calls[0].config().mic_channels(3), &mic);
    for (channel, call) in calls.iter().enumerate() {
        let (out, alone) = (together.channel(channel), call.cancel(call.config()));
        let echo_limit = alone.level_db(3.0..6.0) + 3.0;
        checks.at_most(
            format!("microphone {channel}, dBFS"),
            out.level_db(3.0..6.0),
            echo_limit,
        );
        let talker_limit = (call.talker_db(&alone, 6.0..8.0) - 6.0).min(25.0);
        checks.at_least(
            format!("microphone {channel}, talker"),
            call.talker_db(&out, 6.0..8.0),
            talker_limit,
        );
    }
}
