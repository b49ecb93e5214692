//! Many calls on one core, and one call on several.

use std::hint::black_box;

use hushband::{Canceller, Config};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{
    call::{Call, DEMO_RATE, FRAME_US, FRAMES_PER_S},
    table::{self, in_turns, median, microseconds, row},
};

pub fn crowds() {
    /// By then the echo is found.
    const SETTLING_FRAMES: usize = 150;
    /// A pass is whole rounds, so that each has the same work.
    const PASS_FRAMES: usize = 20;
    const PASSES: usize = 9;
    let call = Call::mono(DEMO_RATE);
    let mut out = call.out(1);
    table::start(
        "Calls on one core",
        "Each canceller takes a 10 ms frame in its turn, at the defaults, while the far end speaks.",
        "cancellers | µs a frame | calls a core",
    );
    // These do not take turns with each other: a large crowd would empty the cache for a small one.
    for count in [1, 3, 10, 30, 100, 300, 1000] {
        let build = |_| Canceller::new(call.config.clone()).unwrap();
        let mut crowd: Vec<_> = (0..count).map(build).collect();
        let mut frames = call.blocks(1);
        let mut play = |length| {
            for (mic, far) in frames.by_ref().take(length) {
                for canceller in &mut crowd {
                    canceller.process(mic, far, black_box(&mut out)).unwrap();
                }
            }
        };
        play(SETTLING_FRAMES);
        let pass_us = median((0..PASSES).map(|_| microseconds(|| play(PASS_FRAMES))));
        let frame_us = pass_us / (PASS_FRAMES * count) as f64;
        row!("{count} | {frame_us:.2} | {:.0}", FRAME_US / frame_us);
    }
}

pub fn threads() {
    const PASSES: usize = 11;
    let pools = [1, 2].map(|count| ThreadPoolBuilder::new().num_threads(count).build().unwrap());
    table::start(
        "One call on two threads",
        "µs for 10 ms of audio, through `process_parallel` in blocks of a second.",
        "setting | 1 thread | 2 threads | gain",
    );
    for (rate, tail_ms, channels) in [
        (16_000, 256, 1),
        (16_000, 1000, 1),
        (48_000, 256, 1),
        (48_000, 512, 1),
        (48_000, 1000, 1),
        (48_000, 256, 2),
    ] {
        let call = Call::new(rate, channels, channels);
        let config = call.config.clone().tail_ms(tail_ms);
        let passes = in_turns(&pools, PASSES, |pool| frame_us_on(pool, &call, &config));
        let [one, two] = [0, 1].map(|pool| median(passes[pool].clone()));
        let setting = format!(
            "{} kHz, {tail_ms} ms, {channels} mic, {channels} far",
            rate / 1000
        );
        row!("{setting} | {one:.2} | {two:.2} | {:.2}", one / two);
    }
}

fn frame_us_on(pool: &ThreadPool, call: &Call, config: &Config) -> f64 {
    let mut canceller = Canceller::new(config.clone()).unwrap();
    let mut out = call.out(FRAMES_PER_S);
    let play = || {
        for (mic, far) in call.blocks(FRAMES_PER_S) {
            let out = black_box(&mut out[..mic.len()]);
            canceller.process_parallel(mic, far, out).unwrap();
        }
    };
    pool.install(|| microseconds(play)) / call.frames as f64
}
