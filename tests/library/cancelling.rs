//! Every algorithm and setting removes a plain echo.

use approx::assert_abs_diff_eq;
use hushband::{Algorithm, Canceller, Suppression};

use crate::common::{Scene, Source};

#[test]
fn every_algorithm_cancels_a_simple_echo() {
    for (far, least_db) in [(Source::WhiteNoise, 25.0), (Source::Speech, 15.0)] {
        let call = Scene {
            far,
            ..Scene::default()
        }
        .call();
        for &algorithm in Algorithm::ALL {
            let out = call.cancel(call.linear_config().algorithm(algorithm));
            let erle = call.erle_db(&out, 6.0..8.0);
            println!("{algorithm}, {far:?}: {erle:.1} dB");
            assert!(erle > least_db);
        }
    }
}

#[test]
fn every_strength_of_suppression_removes_more_than_the_filters_alone() {
    let call = Scene::default().call();
    let erle = |strength| call.erle_db(&call.cancel(call.config().suppression(strength)), 1.0..8.0);
    let linear = erle(Suppression::Off);
    for &strength in Suppression::ALL {
        let suppressed = erle(strength);
        println!("{strength}: {suppressed:.1} dB");
        assert!(strength == Suppression::Off || suppressed > linear + 3.0);
    }
}

#[test]
fn every_usual_rate_cancels_at_both_latencies() {
    for rate in [8_000, 11_025, 16_000, 22_050, 32_000, 44_100, 48_000] {
        let call = Scene {
            rate,
            seconds: 5.0,
            ..Scene::default()
        }
        .call();
        for low_latency in [false, true] {
            let out = call.cancel(call.linear_config().low_latency(low_latency));
            let erle = call.erle_db(&out, 3.0..5.0);
            println!("{rate} Hz, low latency {low_latency}: {erle:.1} dB");
            assert!(erle > 15.0);
        }
    }
}

#[test]
fn other_filterbanks_cancel() {
    let call = Scene::default().call();
    for (bands, decimation) in [
        (16, 8),
        (24, 29),
        (64, 64),
        (64, 96),
        (128, 160),
        (512, 768),
    ] {
        let out = call.cancel(call.linear_config().bands(bands).decimation(decimation));
        let erle = call.erle_db(&out, 6.0..8.0);
        println!("{bands} bands, decimation {decimation}: {erle:.1} dB");
        assert!(erle > 10.0);
    }
}

#[test]
fn the_shortest_and_longest_tails_cancel() {
    for (tail_ms, reverberation_s) in [(16, 0.004), (1000, 0.2)] {
        let call = Scene {
            reverberation_s,
            ..Scene::default()
        }
        .call();
        let erle = call.erle_db(
            &call.cancel(call.linear_config().tail_ms(tail_ms)),
            6.0..8.0,
        );
        println!("{tail_ms} ms: {erle:.1} dB");
        assert!(erle > 10.0);
    }
}

#[test]
fn stats_describe_the_call() {
    let call = Scene {
        seconds: 15.0,
        delay_ms: 300.0,
        drift_ppm: 100.0,
        ..Scene::default()
    }
    .call();
    let mut canceller = Canceller::new(call.config()).unwrap();
    assert_eq!(canceller.stats().delay_ms(), None);
    call.feed(&mut canceller);
    let stats = canceller.stats();
    println!("{stats:?}");
    assert_abs_diff_eq!(stats.delay_ms().unwrap(), 301.5, epsilon = 10.0);
    assert_abs_diff_eq!(stats.drift_ppm(), 100.0, epsilon = 20.0);
    assert!(stats.erle_db() > 20.0);
}
