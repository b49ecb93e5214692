//! After `reset`, nothing of the earlier call is left.

use hushband::{Algorithm, Canceller, Config, Suppression};

use crate::common::{Call, Scene, assert_same};

/// An eventful call that stops in the middle of a hop, and a different one to follow it.
fn calls(channels: usize) -> [Call; 2] {
    let next = Scene {
        mic_channels: channels,
        far_channels: channels,
        ..Scene::busy()
    };
    let start = Scene {
        seed: 2,
        seconds: 4.013,
        near_s: 3.5..4.013,
        drift_ppm: 200.0,
        ..next.clone()
    };
    let jumped = Scene {
        delay_ms: 310.0,
        ..start.clone()
    };
    [start.call().then(2.5, &jumped.call()), next.call()]
}

#[track_caller]
fn assert_reset_equals_new([earlier, next]: &[Call; 2], config: Config) {
    let [mut used, mut new] = [(); 2].map(|()| Canceller::new(config.clone()).unwrap());
    earlier.feed(&mut used);
    used.reset();
    assert_eq!(used.stats(), new.stats(), "{config:?}");
    assert_same(&next.feed(&mut used), &next.feed(&mut new), &config);
    assert_eq!(used.stats(), new.stats(), "{config:?}");
}

#[test]
fn with_every_algorithm_and_suppression() {
    let calls = calls(1);
    for &algorithm in Algorithm::ALL {
        assert_reset_equals_new(&calls, calls[0].config().algorithm(algorithm));
    }
    for &suppression in Suppression::ALL {
        assert_reset_equals_new(&calls, calls[0].config().suppression(suppression));
    }
}

#[test]
fn with_several_channels_a_hint_or_low_latency() {
    let calls = calls(2);
    let config = calls[0].config();
    assert_reset_equals_new(&calls, config.clone().delay_hint_ms(100));
    assert_reset_equals_new(&calls, config.low_latency(true));
}

#[test]
fn with_everything_on_and_without_echo_cancelling() {
    let calls = calls(2);
    assert_reset_equals_new(&calls, calls[0].whole_config());
    assert_reset_equals_new(&calls, calls[0].whole_config().echo_cancellation(false));
}

#[test]
fn after_every_change_in_mid_call() {
    let [earlier, next] = calls(1);
    let [mut used, mut new] = [(); 2].map(|()| Canceller::new(next.config()).unwrap());
    used.set_noise_suppression(Suppression::Strong);
    used.set_gain_control(true);
    used.set_high_pass(true);
    used.set_echo_cancellation(false);
    earlier.feed(&mut used);
    used.reset();
    assert_same(&next.feed(&mut used), &next.feed(&mut new), "after a reset");
    assert_eq!(used.stats(), new.stats());
}
