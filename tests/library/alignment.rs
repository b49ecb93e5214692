//! Set-ups in which the echo is hard to find, to follow, or to tell from something else.

use std::f32::consts::TAU;

use fastrand::Rng;
use hushband::Status;

use crate::common::{Call, Checks, Scene, Source, Timetable, Track, assert_same};

fn delayed(seed: u64, delay_ms: f32) -> Scene {
    Scene {
        seed,
        delay_ms,
        ..Scene::default()
    }
}

/// Eight seconds at 16 kHz.
fn play(source: Source, seed: u64, db: f32) -> Vec<f32> {
    source.play(&mut Rng::with_seed(seed), 16_000, 128_000, db)
}

#[test]
fn a_microphone_comes_out_as_it_would_alone_whatever_is_beside_it() {
    let call = delayed(1, 300.0).call();
    let alone = call.cancel(call.linear_config());
    assert!(call.erle_db(&alone, 5.0..8.0) > 25.0);
    for (case, other) in [
        ("hum", play(Source::Tones(50.0, 150.0), 1, -15.0)),
        ("lapel", play(Source::Speech, 9, -15.0)),
        ("copy of the far end", call.far.samples.clone()),
        ("120 ms sooner", delayed(1, 180.0).call().mic().samples),
    ] {
        let mic = Track::interleave(16_000, &[other, call.mic().samples]);
        let out = call.cancel_mic(call.linear_config().mic_channels(2), &mic);
        assert_same(&out.channel(1).samples, &alone.samples, case);
    }
}

#[test]
fn a_louder_far_end_channel_that_is_never_played_does_not_hide_the_echo() {
    let checks = Checks::default();
    for (seed, source, db) in [(1, Source::Speech, -14.0), (2, Source::Rumble, -10.0)] {
        let mut call = delayed(seed, 400.0).call();
        call.far = Track::interleave(16_000, &[play(source, 9, db), call.far.samples]);
        checks
            .trial(format!("{source:?}"), &call)
            .finds_delay(400.0)
            .suppresses(4.0..8.0, 25.0);
    }
}

#[test]
fn an_output_that_moves_to_a_later_device_is_not_heard_there() {
    let checks = Checks::default();
    for (seed, rate, later_ms, gap_s) in [
        (1, 16_000, 300.0, 0.0),
        (2, 48_000, 400.0, 0.5),
        (3, 8_000, 550.0, 1.0),
    ] {
        let scene = Scene {
            rate,
            ..delayed(seed, 40.0)
        };
        let moved = Scene {
            position: 1,
            delay_ms: 40.0 + later_ms,
            ..scene.clone()
        };
        let mut call = scene.call();
        call.echo = scene.call_with(|far| far.edit(4.0..8.0, |_| 0.0)).echo;
        call.echo.add(
            &moved
                .call_with(|far| far.edit(0.0..4.0 + gap_s, |_| 0.0))
                .echo,
        );
        checks
            .trial(format!("{later_ms} ms later at {rate} Hz"), &call)
            .finds_delay(moved.delay_ms)
            .suppresses(4.0 + gap_s..6.5 + gap_s, 25.0);
    }
}

#[test]
fn a_phone_that_goes_from_the_ear_to_its_loudspeaker_is_followed() {
    let checks = Checks::default();
    for (seed, delay_ms) in [(1, 200.0), (2, 450.0)] {
        let at_ear = Scene {
            echo_gain_db: -36.0,
            ..delayed(seed, 40.0)
        };
        let aloud = Scene {
            position: 1,
            ..delayed(seed, delay_ms)
        };
        checks
            .trial(
                format!("{delay_ms} ms"),
                &at_ear.call().then(4.0, &aloud.call()),
            )
            .suppresses(4.6..7.0, 25.0);
    }
}

#[test]
fn pushes_that_stall_for_long_and_catch_up_are_no_new_stream() {
    let checks = Checks::default();
    let call = Scene {
        seconds: 9.0,
        ..delayed(1, 80.0)
    }
    .call();
    let steady = Timetable::new(&call.far, 10.0);
    for stall_s in [0.3, 0.73, 2.0] {
        let end_s = 4.0 + stall_s;
        let at_once = steady.clone().hold_up(4.0..end_s);
        let gradually = steady.clone().retime(|at_s| match at_s < 4.0 {
            true => at_s,
            false => at_s.max(end_s + (at_s - 4.0) / 20.0),
        });
        for (how, timetable) in [("at once", at_once), ("gradually", gradually)] {
            let log = timetable.run(&call, call.config());
            let from_s = end_s as f32 + 0.3;
            let erle = call.erle_db(&log.out, from_s..from_s + 2.0);
            checks.at_least(format!("{stall_s} s, {how}"), erle, 30.0);
        }
    }
}

/// Chords of a pentatonic scale, each held for `hold_s`.
fn chords(seed: u64, hold_s: f32, frames: usize) -> Vec<f32> {
    let (mut random, hold) = (Rng::with_seed(seed), (hold_s * 16e3) as usize);
    let mut samples = Vec::new();
    while samples.len() < frames {
        let notes = [(); 2].map(|()| random.choice([220.0, 247.5, 275.0, 330.0, 366.7]).unwrap());
        let partials: Vec<_> = (notes.into_iter().chain([220.0]))
            .flat_map(|hz| (1..8).map(move |harmonic| hz * harmonic as f32))
            .map(|hz| (hz, TAU * random.f32()))
            .collect();
        samples.extend((0..hold).map(|at| {
            let wave = |(hz, phase): &(f32, f32)| (TAU * hz * at as f32 / 16e3 + phase).sin() / hz;
            let fade = (at.min(hold - at) as f32 / 300.0).min(1.0);
            5.0 * fade * partials.iter().map(wave).sum::<f32>()
        }));
    }
    samples.truncate(frames);
    samples
}

#[test]
fn music_in_the_far_ends_key_on_a_headset_proves_no_echo() {
    for seed in 1..=3 {
        let headset = Scene {
            echo_gain_db: -200.0,
            ..delayed(seed, 0.0)
        };
        let mut call = headset.call_with(|far| far.samples = chords(seed, 0.9, far.frames()));
        call.near.samples = chords(seed + 10, 1.37, call.near.frames());
        call.near.edit(0.0..2.3, |_| 0.0);
        let log = call.log(call.linear_config());
        assert!(
            !log.statuses(0.0..8.0).contains(&Status::Cancelling),
            "seed {seed}"
        );
        assert_eq!(log.last().delay_ms(), None, "seed {seed}");
    }
}

#[test]
fn a_metronome_is_cancelled_at_one_of_the_delays_that_fit() {
    let checks = Checks::default();
    for (seed, beat_s, delay_ms) in [(1, 0.5, 40.0), (2, 0.5, 300.0), (3, 0.33, 420.0)] {
        let tick = |at: usize| {
            let time_s = (at % (beat_s * 16e3_f32) as usize) as f32 / 16e3;
            0.4 * (TAU * 1_500.0 * time_s).sin() * (-time_s / 0.005).exp()
        };
        let scene = Scene {
            seconds: 10.0,
            ..delayed(seed, delay_ms)
        };
        let call = scene.call_with(|far| far.samples = (0..far.frames()).map(tick).collect());
        checks
            .trial(format!("every {beat_s} s, {delay_ms} ms late"), &call)
            .cancels(6.0..10.0, 20.0);
    }
}

/// Half a second of the far end in every two.
fn short_turns(scene: &Scene) -> Call {
    scene.call_with(|far| {
        for turn in 0..scene.seconds as usize / 2 {
            far.edit(2.0 * turn as f32 + 0.5..2.0 * (turn + 1) as f32, |_| 0.0);
        }
    })
}

#[test]
fn the_greatest_drift_is_an_echo_even_in_short_turns() {
    let checks = Checks::default();
    for (seed, drift_ppm) in (1..).zip([1_000.0, -1_000.0, 1_000.0, -1_000.0]) {
        let scene = Scene {
            seconds: 16.0,
            drift_ppm,
            reverberation_s: 0.5,
            ..delayed(seed, 300.0)
        };
        let call = short_turns(&scene);
        let log = call.log(call.linear_config());
        let is_wrong = |status| matches!(status, Status::NoEchoFound | Status::RateMismatch);
        let percent = log.percent(0.0..16.0, |stats| is_wrong(stats.status()));
        checks.at_most(format!("seed {seed}, % of a wrong status"), percent, 3.0);
    }
}

#[test]
fn a_far_end_at_a_slightly_wrong_rate_is_said_to_be() {
    let checks = Checks::default();
    for (seed, rate, drift_ppm) in [
        (1, 16_000, 5_000.0),
        (2, 48_000, -5_000.0),
        (3, 8_000, 11_000.0),
    ] {
        let call = Scene {
            rate,
            drift_ppm,
            ..delayed(seed, 200.0)
        }
        .call();
        let log = call.log(call.linear_config());
        let percent = log.percent(4.0..8.0, |stats| stats.status() == Status::RateMismatch);
        checks.at_least(format!("{drift_ppm} ppm at {rate} Hz, %"), percent, 95.0);
    }
}

#[test]
fn white_noise_is_cancelled_as_deeply_through_the_rate_converter() {
    let checks = Checks::default();
    let call = Scene {
        far: Source::WhiteNoise,
        noise_db: -100.0,
        ..delayed(1, 40.0)
    }
    .call();
    let direct = call.erle_db(&call.log(call.linear_config()).out, 5.0..7.9);
    for rate in [24_000, 44_100, 48_000] {
        let log = Timetable::new(&call.far.upsampled(rate), 10.0).run(&call, call.linear_config());
        checks.at_least(
            format!("from {rate} Hz"),
            call.erle_db(&log.out, 5.0..7.9),
            direct - 2.0,
        );
    }
}
