//! The noise that fills what the suppressor takes of the room's own.

use hushband::Suppression;

use crate::common::{Checks, Scene, Source, distorted};

#[test]
fn comfort_noise_has_the_level_and_colour_of_the_room() {
    let checks = Checks::default();
    for noise in [Source::WhiteNoise, Source::Rumble] {
        for noise_db in [-60.0, -45.0] {
            let call = Scene {
                noise,
                noise_db,
                ..Scene::default()
            }
            .call();
            let (out, case) = (
                call.cancel(call.config()),
                format!("{noise:?} at {noise_db}"),
            );
            for band_hz in [100.0..500.0, 500.0..1500.0, 1500.0..4000.0, 4000.0..7800.0] {
                let [after, room] =
                    [&out, &call.noise].map(|track| track.band_db(4.0..8.0, band_hz.clone()));
                checks.near(format!("{case}, {band_hz:?} Hz"), after - room, 0.0, 3.0);
            }
            let levels = out.levels_db(4.0..8.0, 0.1).into_iter();
            let deepest = noise_db - levels.fold(f32::INFINITY, f32::min);
            checks.at_most(format!("{case}, deepest hole"), deepest, 6.0);
        }
    }
}

fn follows_noise(before_db: f32, after_db: f32, settled_s: f32) {
    let [before, after] = [before_db, after_db].map(|noise_db| {
        Scene {
            seconds: 11.0,
            noise: Source::Rumble,
            noise_db,
            ..Scene::default()
        }
        .call()
    });
    let call = before.then(5.0, &after);
    let checks = Checks::default();
    let level = checks
        .trial("step at 5 s", &call)
        .suppressed()
        .level_db(settled_s..settled_s + 2.0);
    checks.near(format!("dBFS from {settled_s} s"), level, after_db, 3.0);
}

#[test]
fn comfort_noise_follows_a_fan_that_starts() {
    follows_noise(-65.0, -45.0, 9.0);
}

#[test]
fn comfort_noise_follows_a_fan_that_stops() {
    follows_noise(-45.0, -65.0, 6.5);
}

#[test]
fn comfort_noise_does_not_learn_a_talker_or_an_unbroken_echo() {
    let checks = Checks::default();
    let room = Scene {
        seconds: 12.0,
        noise_db: -65.0,
        ..Scene::default()
    };
    for (case, scene) in [
        (
            "talker",
            Scene {
                near_s: 0.0..9.0,
                ..room.clone()
            },
        ),
        (
            "unbroken echo",
            Scene {
                far: Source::Rumble,
                ..room
            },
        ),
    ] {
        let call = scene.call();
        let level = call.cancel(call.config()).level_db(9.5..12.0);
        checks.near(format!("{case}, dBFS"), level, -65.0, 4.0);
    }
}

#[test]
fn comfort_noise_does_not_learn_distortion() {
    let scene = Scene {
        noise_db: -80.0,
        ..Scene::default()
    };
    let call = distorted(&scene, |sample| sample.clamp(-0.1, 0.1));
    let level = call
        .cancel(call.config().suppression(Suppression::Strong))
        .level_db(4.0..8.0);
    Checks::default().near("dBFS", level, -80.0, 6.0);
}
