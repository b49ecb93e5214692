//! Damaged, extreme and vanishing samples. `Call::cancel` checks that the output is finite.

use hushband::{Algorithm, Canceller, Config};

use crate::common::{Checks, Scene, Source, extremes, level_db};

const DAMAGE: [f32; 7] = [
    f32::NAN,
    f32::INFINITY,
    f32::NEG_INFINITY,
    f32::MAX,
    f32::MIN,
    1e9,
    -1e3,
];

#[test]
fn damaged_samples_do_not_spoil_what_was_learned() {
    // Noise never pauses, so the damage is sure to meet filters that are adapting.
    let clean = Scene {
        far: Source::WhiteNoise,
        ..Scene::default()
    }
    .call();
    for &algorithm in Algorithm::ALL {
        let config = clean.linear_config().algorithm(algorithm);
        // From when the damage has left the filters' history, and too soon to have learned anew.
        let erle = |out| clean.erle_db(&out, 5.5..6.0);
        let undamaged = erle(clean.cancel(config.clone()));
        for (in_mic, in_far) in [(true, false), (false, true), (true, true)] {
            for span_s in [5.0..5.0001, 5.0..5.1] {
                let (mut call, mut mic) = (clean.clone(), clean.mic());
                let mut damage = DAMAGE.into_iter().cycle();
                for (is_hit, track) in [(in_mic, &mut mic), (in_far, &mut call.far)] {
                    if is_hit {
                        track.edit(span_s.clone(), |_| damage.next().unwrap());
                    }
                }
                let damaged = erle(call.cancel_mic(config.clone(), &mic));
                println!(
                    "{algorithm}, mic {in_mic}, far {in_far}, {span_s:?} s: \
                     {damaged:.1} dB, undamaged {undamaged:.1}"
                );
                assert!(damaged > (undamaged - 6.0).min(25.0));
            }
        }
    }
}

#[test]
fn a_call_that_opens_with_damage_is_still_cancelled() {
    let mut call = Scene::default().call();
    let mut mic = call.mic();
    let mut damage = DAMAGE.into_iter().cycle();
    mic.edit(0.0..1.0, |_| damage.next().unwrap());
    call.far.edit(0.0..1.0, |_| damage.next().unwrap());
    let out = call.cancel_mic(call.linear_config(), &mic);
    assert!(call.erle_db(&out, 6.0..8.0) > 20.0);
}

#[test]
fn extreme_signals_give_finite_output_and_stats() {
    let mut random = fastrand::Rng::with_seed(1);
    for &algorithm in Algorithm::ALL {
        let [mic, far] = [(); 2].map(|()| extremes(&mut random, 30 * 16_000));
        let mut canceller = Canceller::new(Config::new(16_000).algorithm(algorithm)).unwrap();
        let mut out = [0.0; 160];
        for (frame, (mic, far)) in mic.chunks(160).zip(far.chunks(160)).enumerate() {
            canceller.process(mic, far, &mut out).unwrap();
            let stats = canceller.stats();
            let figures = [
                stats.erle_db(),
                stats.drift_ppm(),
                stats.delay_ms().unwrap_or(0.0),
            ];
            let is_finite = out.iter().chain(&figures).all(|value| value.is_finite());
            assert!(is_finite, "{algorithm}, frame {frame}: {stats:?}");
        }
    }
}

#[test]
fn a_call_after_extreme_signals_is_cancelled() {
    let (checks, mut random) = (Checks::default(), fastrand::Rng::with_seed(2));
    let call = Scene {
        seconds: 20.0,
        ..Scene::default()
    }
    .call();
    for (round, &algorithm) in Algorithm::ALL.repeat(6).iter().enumerate() {
        let [mic, far] = [(); 2].map(|()| extremes(&mut random, 10 * 16_000));
        let mut canceller = Canceller::new(call.linear_config().algorithm(algorithm)).unwrap();
        canceller.process(&mic, &far, &mut mic.clone()).unwrap();
        let erle = call.erle_db(&call.run(&mut canceller, &call.mic()), 17.0..20.0);
        checks.at_least(format!("{algorithm}, round {round}"), erle, 20.0);
    }
}

#[test]
fn long_silence_gives_no_subnormals_and_the_call_resumes() {
    let call = Scene::busy().call();
    let second = [0.0_f32; 16_000];
    for &algorithm in Algorithm::ALL {
        let mut canceller = Canceller::new(call.config().algorithm(algorithm)).unwrap();
        call.feed(&mut canceller);
        let mut out = second;
        for at_s in 0..120 {
            canceller.process(&second, &second, &mut out).unwrap();
            let is_sound = |sample: &f32| *sample == 0.0 || sample.is_normal();
            assert!(out.iter().all(is_sound), "{algorithm}, after {at_s} s");
        }
        assert!(level_db(&out) < -120.0, "{algorithm}");
        let resumed = call.feed(&mut canceller);
        let single_talk = 8_000..24_000;
        let erle =
            level_db(&call.echo.samples[single_talk.clone()]) - level_db(&resumed[single_talk]);
        assert!(erle > 15.0, "{algorithm}: {erle:.1} dB");
    }
}

#[test]
fn a_fade_through_the_subnormals_gives_none() {
    let mut call = Scene {
        far: Source::WhiteNoise,
        ..Scene::default()
    }
    .call();
    let mut mic = call.mic();
    for track in [&mut mic, &mut call.far] {
        // 900 dB in six seconds.
        let mut gain = 1.0_f64;
        track.edit(2.0..8.0, |sample| {
            gain *= 0.998_92;
            (f64::from(sample) * gain) as f32
        });
        assert!(track.samples.iter().any(|sample| sample.is_subnormal()));
    }
    for config in [call.config(), call.linear_config(), call.whole_config()] {
        let out = call.cancel_mic(config, &mic);
        assert!(!out.samples.iter().any(|sample| sample.is_subnormal()));
    }
}
