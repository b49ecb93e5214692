//! `process_parallel` gives what `process` gives, to the bit.
//!
//! With little work it stays on one thread, so each test has enough for five: at least five groups
//! of 16 bands, and groups × taps × echo paths of 2,000 or more.

use std::{env, fmt::Debug, process::Command};

use approx::assert_abs_diff_eq;
use fastrand::Rng;
use hushband::{Algorithm, Canceller, Config, ProcessError, Sample, Stats};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::common::{Call, Scene, assert_same, to_i16};

const JUMPED_DELAY_MS: f32 = 300.0;

/// A delay to find, drift, double talk, a jump of the delay and damaged samples.
fn eventful_call(rate: u32, mic_channels: usize, far_channels: usize) -> Call {
    let start = Scene {
        rate,
        seconds: 5.5,
        mic_channels,
        far_channels,
        drift_ppm: 100.0,
        ..Scene::busy()
    };
    let jumped = Scene {
        delay_ms: JUMPED_DELAY_MS,
        ..start.clone()
    };
    let mut call = start.call().then(3.0, &jumped.call());
    call.far.edit(5.3..5.31, |_| f32::NAN);
    call
}

fn pool(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
}

/// A sample that can be compared to the bit: `==` takes -0.0 for 0.0.
trait Exact: Sample + Default + Send + Sync {
    fn convert(levels: &[f32]) -> Vec<Self>;
    fn bits(&self) -> u32;
}

impl Exact for f32 {
    fn convert(levels: &[f32]) -> Vec<Self> {
        levels.to_vec()
    }

    fn bits(&self) -> u32 {
        self.to_bits()
    }
}

impl Exact for i16 {
    fn convert(levels: &[f32]) -> Vec<Self> {
        to_i16(levels)
    }

    fn bits(&self) -> u32 {
        *self as u32
    }
}

/// Plays the call in blocks of random multiples of `unit_frames`, a quarter of them streamed, beside
/// a canceller that streams them all. Returns the final stats.
#[track_caller]
fn assert_matches<T: Exact>(
    call: &Call,
    config: &Config,
    threads: usize,
    unit_frames: usize,
) -> Stats {
    let pool = pool(threads);
    let mut random = Rng::with_seed(threads as u64);
    let [mut streamed, mut mixed] = [(); 2].map(|()| Canceller::new(config.clone()).unwrap());
    let (mic, far) = (
        T::convert(&call.mic().samples),
        T::convert(&call.far.samples),
    );
    let (mut mic, mut far) = (&mic[..], &far[..]);
    let rate = call.far.rate as usize;
    for block in 0.. {
        let units_left = far.len() / call.far.channels / unit_frames;
        if units_left == 0 {
            break;
        }
        // From nothing, through parts of a hop and of a round, to many rounds.
        let most_frames = [rate / 200, rate / 10, rate][block % 3];
        let frames = random.usize(..=most_frames / unit_frames).min(units_left) * unit_frames;
        let mic = mic.split_off(..frames * call.echo.channels).unwrap();
        let far = far.split_off(..frames * call.far.channels).unwrap();
        let [mut expected, mut actual] = [(); 2].map(|()| vec![T::default(); mic.len()]);
        streamed.process(mic, far, &mut expected).unwrap();
        if block % 4 == 3 {
            mixed.process(mic, far, &mut actual).unwrap();
        } else {
            pool.install(|| mixed.process_parallel(mic, far, &mut actual))
                .unwrap();
        }
        let case = format!("block {block} on {threads} threads, {config:?}");
        assert_same_bits(&actual, &expected, &case);
        assert_eq!(mixed.stats(), streamed.stats(), "{case}");
    }
    mixed.stats()
}

#[track_caller]
fn assert_same_bits<T: Exact>(actual: &[T], expected: &[T], case: impl Debug) {
    let bits = |samples: &[T]| samples.iter().map(T::bits).collect::<Vec<_>>();
    assert_same(&bits(actual), &bits(expected), case);
}

#[test]
fn on_one_to_five_threads_across_a_jump_of_the_delay() {
    let call = eventful_call(48_000, 1, 1);
    let config = call.config().tail_ms(900);
    for threads in 1..=5 {
        let stats = assert_matches::<f32>(&call, &config, threads, 1);
        let delay_ms = stats.delay_ms().unwrap();
        assert_abs_diff_eq!(delay_ms, JUMPED_DELAY_MS, epsilon = 10.0);
    }
}

#[test]
fn with_every_algorithm() {
    let call = eventful_call(48_000, 1, 1);
    for (&algorithm, threads) in Algorithm::ALL.iter().zip((2..=5).cycle()) {
        let config = call.config().tail_ms(900).algorithm(algorithm);
        assert_matches::<f32>(&call, &config, threads, 1);
    }
}

#[test]
fn with_several_channels_and_i16() {
    for (mics, fars, threads) in [(3, 1, 2), (1, 3, 5), (2, 2, 3)] {
        // At this rate the last group of bands is half empty.
        let call = eventful_call(22_050, mics, fars);
        assert_matches::<i16>(&call, &call.config().tail_ms(600), threads, 1);
    }
}

#[test]
fn with_whole_hops_and_either_filterbank() {
    let call = eventful_call(32_000, 2, 1);
    for (config, threads) in [
        (call.config(), 4),
        (call.linear_config().low_latency(true), 2),
    ] {
        let config = config.tail_ms(700).whole_hops(true);
        let hop = Canceller::new(config.clone()).unwrap().hop_samples();
        assert_matches::<f32>(&call, &config, threads, hop);
    }
}

#[test]
fn a_refused_block_changes_nothing_and_a_whole_call_can_be_one_block() {
    let call = eventful_call(48_000, 1, 1);
    let config = call.config().tail_ms(900);
    let expected = call.feed(&mut Canceller::new(config.clone()).unwrap());
    let (mic, far) = (call.mic().samples, &call.far.samples);
    let mut canceller = Canceller::new(config).unwrap();
    let mut out = vec![1.0; mic.len()];
    // Outside any pool of our own, rayon's global one is used.
    let refusal = canceller.process_parallel(&mic, &far[1..], &mut out);
    assert!(matches!(refusal, Err(ProcessError::LengthMismatch { .. })));
    assert!(out.iter().all(|&sample| sample == 1.0));
    canceller.process_parallel(&mic, far, &mut out).unwrap();
    assert_same_bits(&out, &expected, "one block");
}

/// A process has one global pool, so this test runs itself again in a process of its own.
#[test]
fn work_for_one_thread_does_not_start_the_global_pool() {
    const IS_ALONE: &str = "HUSHBAND_TEST_IS_ALONE";
    if env::var_os(IS_ALONE).is_none() {
        let child = Command::new(env::current_exe().unwrap())
            .arg("work_for_one_thread_does_not_start_the_global_pool")
            .env(IS_ALONE, "1")
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&child.stdout);
        assert!(report.contains("ok. 1 passed"), "{report}");
        return;
    }
    let mut canceller = Canceller::new(Config::new(16_000)).unwrap();
    let silence = [0; 16_000];
    (canceller.process_parallel(&silence, &silence, &mut [0; 16_000])).unwrap();
    canceller.process_recording(&silence, &silence).unwrap();
    ThreadPoolBuilder::new().build_global().unwrap();
}
