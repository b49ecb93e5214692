//! Gain control, alone and behind the denoiser.

use hushband::{Canceller, Config, ConfigError, Suppression};

use crate::common::{Call, Checks, Scene, Source, Track};

/// A talker from 2 s on, 25 dB over the room, with no far end.
fn talker(near_db: f32) -> Scene {
    Scene {
        seconds: 18.0,
        far: Source::Silence,
        near: Source::Voice,
        near_s: 2.0..18.0,
        near_db,
        noise: Source::Rumble,
        noise_db: near_db - 25.0,
        ..Scene::default()
    }
}

/// Over the tenths of a second that are no pause.
fn speech_db(track: &Track, span_s: std::ops::Range<f32>) -> f32 {
    let pause_db = track.level_db(span_s.clone()) - 10.0;
    let levels = track
        .levels_db(span_s, 0.1)
        .into_iter()
        .filter(|&db| db > pause_db);
    let powers: Vec<f32> = levels.map(|db| 10_f32.powf(db / 10.0)).collect();
    10.0 * (powers.iter().sum::<f32>() / powers.len() as f32).log10()
}

fn peak(track: &Track) -> f32 {
    track
        .samples
        .iter()
        .fold(0.0, |peak, sample| peak.max(sample.abs()))
}

#[test]
fn the_talker_reaches_the_target_within_four_seconds_and_the_gain_then_holds_still() {
    let checks = Checks::default();
    for (near_db, target, level, rate) in [
        (-50.0, -23, Suppression::Off, 16_000),
        (-50.0, -23, Suppression::Moderate, 48_000),
        (-10.0, -23, Suppression::Moderate, 16_000),
        (-30.0, -35, Suppression::Off, 8_000),
    ] {
        let call = Scene {
            rate,
            ..talker(near_db)
        }
        .call();
        let config = call.config().noise_suppression(level).gain_control(true);
        let (log, case) = (
            call.log(config.target_level_dbfs(target)),
            format!("from {near_db}"),
        );
        checks.near(&case, speech_db(&log.out, 6.0..14.0), target as f32, 1.5);
        let settled = log.last().gain_db();
        let wobbles = log
            .during(6.0..18.0)
            .map(|stats| (stats.gain_db() - settled).abs());
        checks.at_most(format!("{case}, wobble"), wobbles.fold(0.0, f32::max), 1.5);
        let applied = log.out.level_db(15.0..17.9) - call.near.level_db(15.0..17.9);
        checks.near(format!("{case}, gain in the stats"), settled, applied, 1.0);
    }
}

#[test]
fn another_talker_is_followed_and_nothing_clips() {
    let checks = Checks::default();
    for (first_db, second_db) in [(-50.0, -12.0), (-12.0, -45.0)] {
        let call = talker(first_db).call().then(9.0, &talker(second_db).call());
        let out = call.cancel(call.config().gain_control(true));
        checks.near(
            format!("to {second_db}"),
            speech_db(&out, 13.5..17.9),
            -23.0,
            3.0,
        );
        assert!(peak(&out) < 0.892, "{}", peak(&out));
    }
}

#[test]
fn noise_and_echo_teach_it_nothing() {
    for noise in [Source::Rumble, Source::Clicks, Source::Tones(100.0, 300.0)] {
        let scene = Scene {
            seconds: 20.0,
            noise,
            noise_db: -55.0,
            ..Scene::default()
        };
        let call = scene.call();
        for config in [call.whole_config(), call.config().gain_control(true)] {
            let log = call.log(config);
            assert!(
                log.during(0.0..20.0).all(|stats| stats.gain_db() == 0.0),
                "{noise:?}"
            );
        }
    }
}

/// The small detector takes a second to be sure that a steady noise is no talker.
#[test]
fn nor_does_the_noise_that_a_headset_opens_with() {
    for seed in 0..8 {
        let noise_db = -75.0 + 5.0 * seed as f32;
        let call = Scene {
            seed,
            seconds: 3.0,
            far: Source::Silence,
            noise_db,
            ..Scene::default()
        }
        .call();
        let log = call.log(call.config().echo_cancellation(false).gain_control(true));
        assert_eq!(log.last().gain_db(), 0.0, "{noise_db} dBFS");
    }
}

#[test]
fn the_gain_holds_through_a_pause_and_while_off() {
    let call = Scene {
        near_s: 2.0..8.0,
        ..talker(-45.0)
    }
    .call();
    let mut canceller = Canceller::new(call.whole_config()).unwrap();
    let log = call.log_with(&mut canceller, &call.mic(), |chunk, canceller| {
        canceller.set_gain_control(!(1200..1300).contains(&chunk));
        canceller.set_bypass((1400..1500).contains(&chunk));
    });
    let learned = log.at(9.0).gain_db();
    assert!(learned > 15.0);
    let later = [12.5, 13.5, 14.5, 17.9].map(|at_s| log.at(at_s).gain_db());
    assert_eq!(later, [0.0, learned, 0.0, learned]);
}

/// Two low tones leave the upper spectrum empty, and a click would fill it.
#[test]
fn switching_a_large_gain_does_not_click() {
    let tones = Scene {
        near: Source::Tones(310.0, 470.0),
        noise: Source::Silence,
        ..talker(-45.0)
    };
    let call: Call = talker(-45.0).call().then(8.0, &tones.call());
    let mut canceller = Canceller::new(call.config().gain_control(true)).unwrap();
    let log = call.log_with(&mut canceller, &call.mic(), |chunk, canceller| {
        canceller.set_gain_control(chunk < 900 || chunk / 13 % 2 == 1);
    });
    let checks = Checks::default();
    checks.at_least("gain", log.at(8.9).gain_db(), 15.0);
    let [tones, splatter] =
        [0.0..1_500.0, 1_500.0..8_000.0].map(|hz| log.out.band_db(9.0..12.0, hz));
    checks.at_most("splatter", splatter - tones, -55.0);
}

#[test]
fn a_target_out_of_range_is_named() {
    let error = Canceller::new(Config::new(16_000).target_level_dbfs(3)).unwrap_err();
    assert!(matches!(error, ConfigError::TargetLevel { actual: 3, .. }));
    assert_eq!(
        error.to_string(),
        "target_level_dbfs is 3, but must be from -50 to -6"
    );
}
