//! The denoiser, through the whole canceller.

use hushband::{Canceller, Config, Suppression};

use crate::common::{Call, Checks, Scene, Source, Track, assert_same, extremes};

const NOISE_DB: f32 = -35.0;

/// A talker who joins after 3 s, 5 dB over the noise, with no far end.
fn noisy(noise: Source) -> Scene {
    Scene {
        far: Source::Silence,
        near: Source::Voice,
        near_s: 3.0..8.0,
        noise,
        noise_db: NOISE_DB,
        ..Scene::default()
    }
}

fn moderate(call: &Call) -> Config {
    call.config().noise_suppression(Suppression::Moderate)
}

/// The noise is gone while nobody speaks, and the talker is further above the rest.
fn check_cleans(checks: &Checks, case: &str, call: &Call, config: Config) {
    let (mic, out) = (call.mic(), call.cancel(config));
    let removed = mic.level_db(1.0..2.9) - out.level_db(1.0..2.9);
    checks.at_least(format!("{case}, removed"), removed, 18.0);
    let [before, after] = [&mic, &out].map(|track| call.talker_db(track, 3.0..7.9));
    checks.at_least(format!("{case}, clearer"), after - before, 2.0);
}

#[test]
fn it_removes_hiss_rumble_hum_and_clicks_and_keeps_the_talker() {
    let checks = Checks::default();
    for noise in [
        Source::WhiteNoise,
        Source::Rumble,
        Source::Tones(50.0, 150.0),
        Source::Clicks,
    ] {
        let call = noisy(noise).call();
        check_cleans(&checks, &format!("{noise:?}"), &call, moderate(&call));
    }
}

#[test]
fn it_serves_every_rate_filterbank_and_channel_count() {
    let checks = Checks::default();
    for (rate, mic_channels) in [(8_000, 2), (11_025, 1), (44_100, 1)] {
        let call = Scene {
            rate,
            mic_channels,
            ..noisy(Source::WhiteNoise)
        }
        .call();
        check_cleans(&checks, &format!("{rate} Hz"), &call, moderate(&call));
    }
    let call = noisy(Source::WhiteNoise).call();
    for (case, config) in [
        ("low latency", moderate(&call).low_latency(true)),
        ("32 bands", moderate(&call).bands(32)),
        ("128 bands", moderate(&call).bands(128)),
        ("decimation 40", moderate(&call).decimation(40)),
        ("decimation 96", moderate(&call).decimation(96)),
        ("headset", moderate(&call).echo_cancellation(false)),
    ] {
        check_cleans(&checks, case, &call, config);
    }
}

#[test]
fn a_clean_talker_is_left_nearly_as_they_are() {
    let call = Scene {
        noise_db: -80.0,
        ..noisy(Source::Rumble)
    }
    .call();
    let kept = call.talker_db(&call.cancel(moderate(&call)), 3.0..7.9);
    Checks::default().at_least("talker", kept, 25.0);
}

#[test]
fn above_8_khz_hiss_goes_and_sibilants_stay() {
    let scene = Scene {
        rate: 48_000,
        noise_db: -55.0,
        ..noisy(Source::WhiteNoise)
    };
    let mut call = scene.call();
    // The voice ends at 8 kHz. Its mirror image puts each sibilant just above that as well.
    for (at, sample) in call.near.samples.iter_mut().enumerate() {
        *sample *= 1.0 + (std::f32::consts::TAU * (at % 3) as f32 / 3.0).cos();
    }
    let (checks, out) = (Checks::default(), call.cancel(moderate(&call)));
    let hiss = |track: &Track| track.band_db(1.0..2.9, 8_000.0..24_000.0);
    checks.at_least("hiss removed", hiss(&call.noise) - hiss(&out), 20.0);
    let sibilants = |track: &Track| track.band_db(3.0..7.9, 8_200.0..11_000.0);
    checks.near("sibilants", sibilants(&out), sibilants(&call.near), 3.0);
}

#[test]
fn a_stronger_level_never_removes_less() {
    let call = noisy(Source::Rumble).call();
    let levels = |&level| {
        call.cancel(call.config().noise_suppression(level))
            .levels_db(0.1..7.9, 0.1)
    };
    let levels: Vec<_> = Suppression::ALL.iter().map(levels).collect();
    for pair in levels.windows(2) {
        let more_db: Vec<f32> = pair[0].iter().zip(&pair[1]).map(|(a, b)| a - b).collect();
        assert!(more_db.iter().all(|&db| db > -0.01), "{more_db:?}");
        assert!(more_db.iter().any(|&db| db > 6.0), "{more_db:?}");
    }
}

#[test]
fn the_level_does_not_matter() {
    let call = noisy(Source::Rumble).call();
    let usual = Call {
        near: call.cancel(moderate(&call)),
        ..call.clone()
    };
    for db in [-40.0, 15.0] {
        let mut mic = call.mic();
        mic.amplify(0.0..8.0, db);
        let mut out = call.cancel_mic(moderate(&call), &mic);
        out.amplify(0.0..8.0, -db);
        Checks::default().at_least(format!("{db} dB"), usual.talker_db(&out, 0.5..7.9), 35.0);
    }
}

#[test]
fn garbage_is_forgotten() {
    let (checks, call) = (Checks::default(), noisy(Source::Rumble).call());
    let usual = call.cancel(moderate(&call));
    for seed in 0..4 {
        let mut canceller = Canceller::new(moderate(&call)).unwrap();
        let garbage = extremes(&mut fastrand::Rng::with_seed(seed), 80_000);
        canceller
            .process(&garbage, &[0.0; 80_000], &mut [0.0; 80_000])
            .unwrap();
        call.feed(&mut canceller);
        let out = call.run(&mut canceller, &call.mic());
        checks.at_most(
            format!("seed {seed}, noise"),
            out.level_db(1.0..2.9),
            NOISE_DB - 18.0,
        );
        let [talker, usual] = [&out, &usual].map(|track| call.talker_db(track, 3.0..7.9));
        checks.near(format!("seed {seed}, talker"), talker, usual, 1.0);
    }
}

#[test]
fn the_background_does_not_pump_when_the_far_end_talks() {
    let scene = Scene {
        seconds: 14.0,
        near_s: 0.0..4.0,
        noise_db: -50.0,
        ..noisy(Source::Rumble)
    };
    let mut call = Scene {
        far: Source::Speech,
        ..scene
    }
    .call_with(|far| {
        far.edit(0.0..4.0, |_| 0.0);
        far.edit(10.0..14.0, |_| 0.0);
    });
    call.near.edit(4.0..14.0, |_| 0.0);
    let checks = Checks::default();
    for level in [Suppression::Gentle, Suppression::Moderate] {
        let out = call.cancel(call.config().noise_suppression(level));
        checks.near(
            level,
            out.level_db(8.0..10.0),
            out.level_db(11.5..13.5),
            4.0,
        );
    }
}

#[test]
fn switched_off_again_it_changes_no_bit_and_it_never_changes_the_linear_output() {
    let call = Scene {
        noise_db: -45.0,
        ..Scene::busy()
    }
    .call();
    let (mic, far) = (call.mic().samples, &call.far.samples);
    let [plain, denoised] = [call.config(), call.whole_config()].map(|config| {
        let (mut canceller, mut out, mut linear) =
            (Canceller::new(config).unwrap(), mic.clone(), mic.clone());
        canceller
            .process_with_linear(&mic, far, &mut out, &mut linear)
            .unwrap();
        assert_eq!(canceller.latency_samples(), 319);
        canceller.set_noise_suppression(Suppression::Off);
        canceller.set_gain_control(false);
        canceller.set_high_pass(false);
        [out, linear, call.feed(&mut canceller).split_off(1_600)]
    });
    assert_ne!(plain[0], denoised[0]);
    assert_same(&denoised[1], &plain[1], "linear");
    assert_same(&denoised[2], &plain[2], "switched off");
}
