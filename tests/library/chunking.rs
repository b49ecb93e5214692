//! The output does not depend on how the audio is cut up.

use std::fmt::Debug;

use hushband::{Algorithm, Canceller, Config, Sample, Stats};

use crate::common::{Call, Scene, assert_same, to_i16};

/// Processes the call in chunks whose frames `next_size` gives.
fn in_chunks<T: Sample + Default>(
    call: &Call,
    config: &Config,
    convert: fn(&[f32]) -> Vec<T>,
    mut next_size: impl FnMut() -> usize,
) -> (Vec<T>, Stats) {
    let mut canceller = Canceller::new(config.clone()).unwrap();
    let (mic, far) = (convert(&call.mic().samples), convert(&call.far.samples));
    let mut out = vec![T::default(); mic.len()];
    let frames = mic.len() / call.echo.channels;
    let mut start = 0;
    while start < frames {
        let end = start + next_size().min(frames - start);
        let span = |channels: usize| start * channels..end * channels;
        let (heard, played) = (span(call.echo.channels), span(call.far.channels));
        canceller
            .process(&mic[heard.clone()], &far[played], &mut out[heard])
            .unwrap();
        start = end;
    }
    (out, canceller.stats())
}

/// Each pattern of sizes is repeated until the call ends.
#[track_caller]
fn assert_independent<T: Sample + Default + PartialEq + Debug>(
    call: &Call,
    config: &Config,
    convert: fn(&[f32]) -> Vec<T>,
    patterns: &[&[usize]],
) {
    let (expected, expected_stats) = in_chunks(call, config, convert, || usize::MAX);
    assert!(expected.iter().any(|sample| *sample != T::default()));
    for pattern in patterns {
        let mut sizes = pattern.iter().copied().cycle();
        let (out, stats) = in_chunks(call, config, convert, || sizes.next().unwrap());
        assert_same(&out, &expected, (pattern, config));
        assert_eq!(stats, expected_stats);
    }
}

const RAGGED: &[usize] = &[0, 1, 79, 0, 0, 80, 81, 1, 1, 333, 7, 1024, 160, 2];

#[test]
fn any_chunk_size_gives_the_same_f32_and_i16() {
    let call = Scene::busy().call();
    let patterns = [
        &[1],
        &[0, 1][..],
        &[79],
        &[80],
        &[81],
        &[160],
        &[4096],
        RAGGED,
    ];
    assert_independent(&call, &call.config(), <[f32]>::to_vec, &patterns);
    assert_independent(&call, &call.config(), to_i16, &patterns);
}

#[test]
fn with_every_algorithm() {
    let call = Scene::busy().call();
    for &algorithm in Algorithm::ALL {
        let config = call.config().algorithm(algorithm);
        assert_independent(&call, &config, <[f32]>::to_vec, &[RAGGED]);
    }
}

#[test]
fn with_everything_on_and_without_echo_cancelling() {
    let call = Scene::busy().call();
    for config in [
        call.whole_config(),
        call.whole_config().echo_cancellation(false),
    ] {
        assert_independent(&call, &config, <[f32]>::to_vec, &[&[1], RAGGED]);
    }
}

#[test]
fn with_other_rates_channels_and_latencies() {
    for (rate, mic_channels, far_channels, low_latency) in [
        (8_000, 3, 2, false),
        (11_025, 1, 2, true),
        (44_100, 2, 1, false),
    ] {
        let call = Scene {
            rate,
            mic_channels,
            far_channels,
            ..Scene::busy()
        }
        .call();
        let config = call.config().low_latency(low_latency);
        assert_independent(&call, &config, <[f32]>::to_vec, &[&[1], RAGGED]);
    }
}

#[test]
fn with_any_number_of_whole_hops() {
    let call = Scene::busy().call();
    let config = call.config().whole_hops(true);
    assert_independent(
        &call,
        &config,
        <[f32]>::to_vec,
        &[&[80], &[0, 160, 80, 0, 800]],
    );
}
