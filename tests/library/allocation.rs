//! Nothing after `Canceller::new` and `split` allocates or frees, and those two never take much.
//!
//! The counter replaces the global allocator. It counts by thread, so other tests do not disturb it.

use std::hint::black_box;

use allocation_counter::{AllocationInfo, measure};
use hushband::{Algorithm, Canceller, Config, Sample, Suppression};

use crate::common::{Call, Scene, to_i16};

/// Reaches the rare branches: a delay to find, drift, double talk, a jump, damage and a mute.
fn eventful_call(rate: u32, channels: usize) -> Call {
    let start = Scene {
        rate,
        seconds: 5.0,
        mic_channels: channels,
        far_channels: channels,
        drift_ppm: 200.0,
        ..Scene::busy()
    };
    let jumped = Scene {
        delay_ms: 400.0,
        ..start.clone()
    };
    let mut call = start.call().then(3.0, &jumped.call());
    call.far.edit(4.5..4.6, |_| f32::NAN);
    call.noise.edit(4.7..5.0, |_| f32::INFINITY);
    call
}

#[track_caller]
fn assert_never_allocates<T: Sample>(
    call: &Call,
    config: &Config,
    convert: fn(&[f32]) -> Vec<T>,
    chunk_frames: usize,
) {
    let (mic, far) = (convert(&call.mic().samples), convert(&call.far.samples));
    let mut out = mic.clone();
    let mic_chunks = mic.chunks(chunk_frames * call.echo.channels);
    let chunks = mic_chunks.zip(far.chunks(chunk_frames * call.far.channels));
    let mut canceller = Canceller::new(config.clone()).unwrap();
    let counted = measure(|| {
        for _ in 0..2 {
            for (mic, far) in chunks.clone() {
                canceller.process(mic, far, &mut out[..mic.len()]).unwrap();
                black_box((canceller.stats(), canceller.latency_samples()));
            }
            canceller.process::<T>(&[], &[], &mut []).unwrap();
            canceller.process(&mic, &[], &mut out).unwrap_err();
            canceller.reset();
        }
    });
    assert_eq!(counted, AllocationInfo::default(), "{config:?}");
}

#[test]
fn the_counter_sees_a_canceller_being_built() {
    let counted = measure(|| drop(black_box(Canceller::new(Config::new(16_000)))));
    assert!(counted.count_total > 0);
    assert_eq!(counted.bytes_current, 0);
}

#[test]
fn with_every_algorithm_and_suppression() {
    let call = eventful_call(16_000, 1);
    for &algorithm in Algorithm::ALL {
        for &suppression in Suppression::ALL {
            let config = call.config().algorithm(algorithm).suppression(suppression);
            assert_never_allocates(&call, &config, <[f32]>::to_vec, 160);
        }
    }
}

#[test]
fn with_everything_on_and_without_echo_cancelling() {
    let call = eventful_call(48_000, 2);
    for config in [
        call.whole_config(),
        call.whole_config().echo_cancellation(false),
    ] {
        assert_never_allocates(&call, &config, <[f32]>::to_vec, 480);
    }
}

#[test]
fn with_i16_and_any_chunk_size() {
    let call = eventful_call(16_000, 1);
    for chunk_frames in [1, 97, 80_000] {
        assert_never_allocates(&call, &call.config(), to_i16, chunk_frames);
    }
}

#[test]
fn with_other_rates_channels_and_filterbanks() {
    let call = eventful_call(44_100, 1);
    assert_never_allocates(&call, &call.config(), <[f32]>::to_vec, 441);
    let call = eventful_call(8_000, 2);
    for config in [
        call.config().low_latency(true).whole_hops(true),
        call.config().delay_hint_ms(100),
        // 8 times a prime takes another kind of FFT.
        call.config().bands(8 * 59),
    ] {
        assert_never_allocates(&call, &config, <[f32]>::to_vec, 80);
    }
}

/// The greatest of every setting that memory grows with, and as many taps as are allowed.
#[test]
fn the_largest_canceller_has_a_bounded_size() {
    let mut most_mb = 0;
    for (bands, decimation) in [(16, 8), (16, 24), (24, 12), (512, 256), (512, 768)] {
        for &algorithm in Algorithm::ALL {
            let config = Config::new(48_000)
                .algorithm(algorithm)
                .bands(bands)
                .decimation(decimation)
                .max_delay_ms(5_000)
                .render_rate(192_000)
                .render_queue_ms(60_000)
                .mic_channels(8)
                .far_channels(8);
            let longest_ms = ((1 << 22) / (64 * bands) * decimation / 48).min(1_000) as u32;
            let counted = measure(|| {
                let canceller = Canceller::new(config.clone().tail_ms(longest_ms));
                drop(black_box(canceller.unwrap().split()));
            });
            most_mb = most_mb.max(counted.bytes_max / 1_000_000);
            if longest_ms < 1_000 {
                let counted = measure(|| drop(Canceller::new(config.tail_ms(1_000)).unwrap_err()));
                assert_eq!(counted.count_total, 0);
            }
        }
    }
    println!("{most_mb} MB");
    assert!(most_mb < 600);
}
