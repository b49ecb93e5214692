//! The residual echo suppressor.

use std::iter::zip;

use fastrand::Rng;
use hushband::{Canceller, Stats, Suppression};

use crate::common::{Call, Checks, Scene, Source, Track, assert_same, distorted, gain};

const STRENGTHS: [Suppression; 3] = [
    Suppression::Gentle,
    Suppression::Moderate,
    Suppression::Strong,
];

#[test]
fn a_silent_far_end_is_transparent_at_every_strength() {
    let checks = Checks::default();
    let call = Scene {
        seconds: 3.0,
        far: Source::Silence,
        near_s: 0.0..3.0,
        ..Scene::default()
    }
    .call();
    for strength in STRENGTHS {
        checks
            .trial_with(strength, &call, call.config().suppression(strength))
            .keeps_talker(0.0..3.0, 25.0);
    }
}

#[test]
fn bass_is_kept() {
    let checks = Checks::default();
    for far in [Source::Silence, Source::Speech] {
        let headset = Scene {
            far,
            echo_gain_db: -200.0,
            ..Scene::default()
        };
        let call = Scene {
            noise: Source::Tones(45.0, 90.0),
            noise_db: -30.0,
            ..headset
        }
        .call();
        let out = call.cancel(call.config());
        for hz in [45.0, 90.0] {
            let [after, before] =
                [&out, &call.noise].map(|track| track.band_db(4.0..8.0, hz - 5.0..hz + 5.0));
            checks.near(
                format!("{far:?}, gain at {hz} Hz"),
                after - before,
                0.0,
                1.0,
            );
        }
    }
}

#[test]
fn a_talker_who_answers_at_once_is_not_cut() {
    let scene = Scene {
        near_s: 5.2..8.0,
        ..Scene::default()
    };
    let call = scene.call_with(|far| far.edit(5.0..8.0, |_| 0.0));
    Checks::default()
        .trial("200 ms after", &call)
        .keeps_talker(5.2..5.6, 20.0)
        .keeps_talker(5.6..8.0, 25.0);
}

#[test]
fn a_distorting_loudspeaker_is_suppressed() {
    let checks = Checks::default();
    let scene = Scene {
        seconds: 10.0,
        near_s: 7.0..10.0,
        ..Scene::default()
    };
    // The far end's RMS is 0.063.
    let soft: fn(f32) -> f32 = |sample| 0.12 * (sample / 0.12).tanh();
    for (case, distort) in [
        ("soft", soft),
        ("hard", |sample| sample.clamp(-0.1, 0.1)),
        ("lopsided", |sample| sample.max(-0.06)),
    ] {
        let call = distorted(&scene, distort);
        checks
            .trial(case, &call)
            .suppresses(3.0..7.0, 30.0)
            .keeps_talker(7.0..10.0, 6.0);
    }
}

#[test]
fn reverberation_past_the_tail_is_suppressed() {
    let checks = Checks::default();
    for (reverberation_s, tail_ms, gone_db) in [(0.8, 256, 30.0), (0.5, 64, 30.0), (1.5, 256, 30.0)]
    {
        let scene = Scene {
            reverberation_s,
            noise_db: -90.0,
            ..Scene::default()
        };
        let call = scene.call_with(|far| far.edit(7.0..8.0, |_| 0.0));
        let case = format!("{reverberation_s} s room, {tail_ms} ms tail");
        let trial = checks.trial_with(&case, &call, call.config().tail_ms(tail_ms));
        trial.suppresses(3.0..7.0, gone_db);
        // What rings on after the far end stops is out of the filters' reach.
        let ringing = trial
            .suppressed()
            .level_db(7.05 + tail_ms as f32 / 1000.0..7.8);
        let speech = call.echo.level_db(3.0..7.0);
        checks.at_least(
            format!("{case}, ringing below the echo"),
            speech - ringing,
            gone_db + if reverberation_s > 1.0 { 0.0 } else { 4.0 },
        );
    }
}

#[test]
fn stronger_suppression_leaves_less_echo_and_gentler_more_talker() {
    let checks = Checks::default();
    let scene = Scene {
        seconds: 10.0,
        near_s: 6.0..10.0,
        // Every strength lets a loud talker through.
        near_db: -40.0,
        noise_db: -100.0,
        ..Scene::default()
    };
    let call = distorted(&scene, |sample| sample.clamp(-0.1, 0.1));
    let figures = STRENGTHS.map(|strength| {
        let out = call.cancel(call.config().suppression(strength));
        let talker = gain_on_db(call.near.during(6.0..10.0), out.during(6.0..10.0));
        (strength, call.erle_db(&out, 1.0..6.0), talker)
    });
    for pair in figures.windows(2) {
        let ((gentler, gentler_erle, gentler_talker), (stronger, erle, talker)) =
            (pair[0], pair[1]);
        checks.at_least(format!("{stronger}, ERLE"), erle, gentler_erle + 1.0);
        checks.at_least(
            format!("{gentler}, dB more of the talker than {stronger}"),
            gentler_talker - talker,
            0.1,
        );
    }
}

/// The gain with which `part` is in `mix`. Unlike the level of `mix`, leaked echo does not raise it.
fn gain_on_db(part: &[f32], mix: &[f32]) -> f32 {
    let dot = |other: &[f32]| -> f64 { zip(part, other).map(|(a, b)| f64::from(a * b)).sum() };
    20.0 * (dot(mix) / dot(part)).log10() as f32
}

#[test]
fn once_the_far_end_has_died_away_no_sound_is_touched() {
    for noise in [
        Source::Speech,
        Source::Tones(440.0, 5_000.0),
        Source::Rumble,
    ] {
        let scene = Scene {
            seconds: 6.0,
            noise,
            noise_db: -40.0,
            ..Scene::default()
        };
        let call = scene.call_with(|far| far.edit(3.0..6.0, |_| 0.0));
        let linear = call.cancel(call.linear_config());
        let strong = call.cancel(call.config().suppression(Suppression::Strong));
        assert_same(strong.during(4.5..6.0), linear.during(4.5..6.0), noise);
        let as_talker = Call {
            near: call.mic(),
            ..call
        };
        assert!(as_talker.talker_db(&strong, 4.5..5.9) > 35.0, "{noise:?}");
    }
}

#[test]
fn the_level_does_not_matter() {
    let checks = Checks::default();
    let scene = Scene {
        near_s: 5.0..8.0,
        ..Scene::default()
    };
    let call = distorted(&scene, |sample| sample.clamp(-0.1, 0.1));
    let figures = |mic_db: f32, far_db: f32| {
        let mut call = call.clone();
        for track in [&mut call.echo, &mut call.near, &mut call.noise] {
            track.amplify(0.0..8.0, mic_db);
        }
        call.far.amplify(0.0..8.0, far_db);
        let out = call.cancel(call.config());
        (call.erle_db(&out, 2.0..5.0), call.talker_db(&out, 5.0..8.0))
    };
    let usual = figures(0.0, 0.0);
    for (mic_db, far_db) in [(-30.0, -20.0), (-30.0, 6.0), (6.0, -20.0)] {
        let (erle, talker) = figures(mic_db, far_db);
        let case = format!("microphone {mic_db:+} dB, far end {far_db:+} dB");
        checks.near(format!("{case}, ERLE"), erle, usual.0, 2.0);
        checks.near(format!("{case}, talker"), talker, usual.1, 1.0);
    }
}

#[test]
fn an_echo_with_no_steady_phase_is_suppressed() {
    let mut call = Scene {
        delay_ms: 150.0,
        ..Scene::default()
    }
    .call();
    let mut random = Rng::with_seed(1);
    for stretch in call.echo.samples.chunks_mut(320) {
        let sign = if random.bool() { 1.0 } else { -1.0 };
        for (at, sample) in stretch.iter_mut().enumerate() {
            *sample *= sign * (std::f32::consts::PI * at as f32 / 320.0).sin();
        }
    }
    Checks::default()
        .trial("random signs", &call)
        .suppresses(3.0..8.0, 15.0);
}

#[test]
fn a_held_note_keeps_its_level() {
    let mut call = Scene::default().call();
    let notes = Scene {
        noise: Source::Tones(330.0, 660.0),
        noise_db: -38.0,
        ..Scene::default()
    };
    call.near = notes.call().noise;
    call.near.edit(0.0..3.0, |_| 0.0);
    Checks::default()
        .trial("5 s", &call)
        .keeps_talker(3.2..8.0, 12.0);
}

#[test]
fn no_echo_comes_through_between_keystrokes() {
    let mut call = distorted(&Scene::default(), |sample| 0.15 * (sample / 0.15).tanh());
    let (mut random, keys_s) = (
        Rng::with_seed(1),
        (0..24).map(|key| 4.0 + 0.15 * key as f32),
    );
    for key_s in keys_s.clone() {
        let mut size = 0.3;
        call.near.edit(key_s..key_s + 0.03, |_| {
            size *= 0.985;
            size * (random.f32() - 0.5)
        });
    }
    let between = |track: &Track| {
        let gaps = keys_s
            .clone()
            .map(|key_s| track.level_db(key_s + 0.06..key_s + 0.13));
        10.0 * gaps.map(|db| gain(db).powi(2)).sum::<f32>().log10()
    };
    let removed = between(&call.echo) - between(&call.cancel(call.config()));
    Checks::default().at_least("ERLE between keys", removed, 30.0);
}

#[test]
fn an_interruption_is_noticed_with_and_without_the_suppressor() {
    let checks = Checks::default();
    for suppression in [Suppression::Off, Suppression::Moderate] {
        let call = Scene {
            near_s: 5.0..7.0,
            near_db: -40.0,
            ..Scene::default()
        }
        .call();
        let log = call.log(call.config().suppression(suppression));
        let follows =
            |stats: &Stats| stats.near_end_active() == (stats.near_end_probability() > 0.5);
        assert_eq!(log.percent(0.0..8.0, follows), 100.0);
        let active = |span_s| log.percent(span_s, Stats::near_end_active);
        checks.at_most(
            format!("{suppression}, % on echo alone"),
            active(1.0..5.0),
            1.0,
        );
        checks.at_least(
            format!("{suppression}, % of the first 0.2 s"),
            active(5.0..5.2),
            25.0,
        );
        checks.at_least(
            format!("{suppression}, % while they talk"),
            active(5.2..7.0),
            80.0,
        );
    }
}

#[test]
fn switched_on_in_a_call_it_works_at_once() {
    let checks = Checks::default();
    let scene = Scene {
        near_s: 5.0..8.0,
        ..Scene::default()
    };
    let call = distorted(&scene, |sample| sample.clamp(-0.1, 0.1));
    let switched_at = |on_chunk: usize| {
        let mut canceller = Canceller::new(call.linear_config()).unwrap();
        let log = call.log_with(&mut canceller, &call.mic(), |chunk, canceller| {
            if chunk == on_chunk {
                canceller.set_suppression(Suppression::Moderate);
            }
        });
        log.out
    };
    checks.at_least("ERLE", call.erle_db(&switched_at(400), 4.05..4.5), 30.0);
    let [talker, usual] = [600, 0].map(|chunk| call.talker_db(&switched_at(chunk), 6.05..6.5));
    checks.at_least("talker", talker, usual - 2.0);
}

#[test]
fn no_moment_of_the_output_is_louder_than_the_microphone() {
    let checks = Checks::default();
    for low_latency in [false, true] {
        let call = Scene {
            seconds: 6.0,
            far: Source::Rumble,
            noise_db: -50.0,
            ..Scene::default()
        }
        .call();
        let mut mic = call.mic();
        for (mute_s, db) in [
            (3.0, -50.0),
            (3.7013, -30.0),
            (4.4027, -200.0),
            (5.1041, -40.0),
        ] {
            mic.amplify(mute_s..mute_s + 0.3, db);
        }
        for suppression in [Suppression::Off, Suppression::Moderate] {
            let config = call
                .config()
                .low_latency(low_latency)
                .suppression(suppression);
            let out = call.cancel_mic(config, &mic);
            // The limit works on whole hops, so the microphone's energy is taken over one more each way.
            let excess = (500..1_180).map(|hop| hop as f32 * 0.005).map(|at_s| {
                let around_db = mic.level_db(at_s - 0.005..at_s + 0.025) + 10.0 * 1.5_f32.log10();
                out.level_db(at_s..at_s + 0.02) - around_db.max(-120.0)
            });
            let case = format!("{suppression}, low latency {low_latency}, worst 20 ms");
            checks.at_most(case, excess.fold(f32::MIN, f32::max), 3.0);
        }
    }
}
