//! What `stats` says of a call, against what is true of it.

use approx::assert_abs_diff_eq;
use hushband::{Canceller, Stats, Status};

use crate::common::{Checks, Scene, Source};

#[test]
fn an_ordinary_call_converges_and_then_cancels() {
    for seed in 1..=4 {
        let call = Scene {
            seed,
            near_s: 5.0..7.0,
            ..Scene::default()
        }
        .call();
        let log = call.log(call.linear_config());
        let statuses = log.statuses(0.1..8.0);
        assert_eq!(statuses, [Status::Converging, Status::Cancelling]);
        assert_eq!(log.at(2.5).status(), Status::Cancelling);
        let from_s =
            8.0 * log.percent(0.0..8.0, |stats| stats.status() != Status::Cancelling) / 100.0;
        assert!(call.erle_db(&log.out, from_s..from_s + 1.0) > 15.0);
    }
}

#[test]
fn after_a_jump_it_converges_again() {
    let after = Scene {
        delay_ms: 200.0,
        ..Scene::default()
    };
    let call = Scene::default().call().then(4.0, &after.call());
    let log = call.log(call.config());
    assert_eq!(
        log.statuses(4.3..8.0),
        [Status::Converging, Status::Cancelling]
    );
    assert_abs_diff_eq!(log.last().delay_ms().unwrap(), 200.0, epsilon = 5.0);
}

#[test]
fn zeros_and_hiss_are_a_silent_far_end() {
    let mut random = fastrand::Rng::with_seed(1);
    for hiss in [0.0, 1e-3] {
        let call = Scene::default().call_with(|far| {
            far.edit(3.0..6.0, |_| 0.0);
            far.edit(0.0..8.0, |sample| sample + hiss * (random.f32() - 0.5));
        });
        let log = call.log(call.config());
        assert_eq!(log.statuses(4.5..6.0), [Status::FarEndSilent], "{hiss}");
        assert_eq!(log.statuses(6.3..8.0), [Status::Cancelling], "{hiss}");
    }
}

#[test]
fn a_headset_a_mute_and_a_wrong_or_late_far_end_show_no_echo() {
    let scene = Scene {
        near_s: 4.0..7.0,
        ..Scene::default()
    };
    let [mut headset, mut muted, mut wrong, mut late] = [(); 4].map(|()| scene.call());
    headset.echo.edit(0.0..8.0, |_| 0.0);
    muted.echo.edit(2.0..8.0, |_| 0.0);
    wrong.far = Scene { seed: 2, ..scene }.call().far;
    late.far.samples.rotate_right(8_000);
    let checks = Checks::default();
    for (case, call) in [
        ("headset", headset),
        ("mute", muted),
        ("wrong", wrong),
        ("late", late),
    ] {
        let log = call.log(call.config());
        let percent = log.percent(4.0..8.0, |stats| stats.status() == Status::NoEchoFound);
        checks.at_least(format!("{case}, % no echo found"), percent, 90.0);
    }
}

#[test]
fn clipping_is_told_from_a_loud_microphone() {
    let call = Scene {
        mic_channels: 2,
        ..Scene::default()
    }
    .call();
    let statuses = |limit: f32| {
        let (mut mic, mut is_second) = (call.mic(), true);
        mic.edit(3.0..4.0, |sample| {
            is_second = !is_second;
            (sample * if is_second { 40.0 } else { 1.0 }).clamp(-limit, limit)
        });
        let mut canceller = Canceller::new(call.config()).unwrap();
        let log = call.log_with(&mut canceller, &mic, |_, _| {});
        [0.0..3.0, 3.5..4.5, 5.1..8.0]
            .map(|span_s| log.statuses(span_s).contains(&Status::MicrophoneClipping))
    };
    assert_eq!(statuses(1.0), [false, true, false]);
    assert_eq!(statuses(0.9), [false; 3]);
}

#[test]
fn the_losses_are_the_true_ones_in_spite_of_double_talk() {
    let checks = Checks::default();
    for (echo_gain_db, noise_db, rate, channels) in [
        (-6.0, -75.0, 16_000, 1),
        (-25.0, -75.0, 16_000, 1),
        (6.0, -50.0, 16_000, 1),
        (-6.0, -60.0, 48_000, 1),
        (-6.0, -60.0, 8_000, 2),
    ] {
        let call = Scene {
            echo_gain_db,
            noise_db,
            rate,
            far_channels: channels,
            mic_channels: channels,
            seconds: 20.0,
            near_s: 16.0..20.0,
            near_db: -24.0 + echo_gain_db,
            ..Scene::default()
        }
        .call();
        let mic_db = call.mic().level_db(13.5..15.5);
        for (mode, config) in [("linear", call.linear_config()), ("full", call.config())] {
            let log = call.log(config);
            let erl = call.far.level_db(13.5..15.5) + 10.0 * (channels as f32).log10() - mic_db;
            let erle = mic_db - log.out.level_db(13.5..15.5);
            for (at_s, margin) in [(16.0, 2.0), (19.9, 3.0)] {
                let stats = log.at(at_s);
                let case = format!("{echo_gain_db} dB, {rate} Hz, {mode}, at {at_s} s");
                checks.near(format!("{case}, ERL"), stats.erl_db().unwrap(), erl, margin);
                checks.near(format!("{case}, ERLE"), stats.erle_db(), erle, margin);
            }
        }
    }
}

#[test]
fn it_tells_who_is_talking() {
    let checks = Checks::default();
    for noise in [Source::WhiteNoise, Source::Rumble] {
        let call = Scene {
            seconds: 18.0,
            near_s: 7.0..15.0,
            noise,
            noise_db: -60.0,
            ..Scene::default()
        }
        .call_with(|far| far.edit(11.0..18.0, |_| 0.0));
        let log = call.log(call.config());
        for (who, span_s, far, near) in [
            ("far end", 3.0..7.0, 100.0, 0.0),
            ("both", 7.2..11.0, 100.0, 100.0),
            ("near end", 11.6..15.0, 0.0, 100.0),
            ("nobody", 15.5..18.0, 0.0, 0.0),
        ] {
            let percent = log.percent(span_s.clone(), Stats::far_end_active);
            checks.near(format!("{who}, % far end active"), percent, far, 5.0);
            let percent = log.percent(span_s, Stats::near_end_active);
            checks.near(format!("{who}, % near end active"), percent, near, 15.0);
        }
    }
}

#[test]
fn a_far_end_that_comes_after_its_echo_is_late_until_the_microphone_is_held_back() {
    let checks = Checks::default();
    for (late_ms, rate, low_latency) in [
        (10, 16_000, false),
        (20, 16_000, false),
        (40, 16_000, true),
        (150, 48_000, false),
        (380, 16_000, false),
    ] {
        let mut call = Scene {
            rate,
            delay_ms: 0.0,
            near_s: 5.0..7.0,
            ..Scene::default()
        }
        .call();
        (call.far.samples).rotate_right((late_ms * rate / 1_000) as usize);
        let config = call.linear_config().low_latency(low_latency);
        let log = call.log(config.clone());
        let percent = log.percent(3.0..8.0, |stats| stats.status() == Status::FarEndLate);
        checks.at_least(format!("{late_ms} ms, % late"), percent, 95.0);
        let statuses = call.log(config.mic_delay_ms(400)).statuses(0.0..8.0);
        assert!(!statuses.contains(&Status::FarEndLate), "{late_ms} ms");
        assert_eq!(statuses.last(), Some(&Status::Cancelling), "{late_ms} ms");
    }
}
