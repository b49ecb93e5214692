//! The usual call and the most costly one.

use fastrand::Rng;
use hushband::Config;

use crate::common::{Call, DEMO_RATE, FRAMES_PER_S};

const FRAME: usize = DEMO_RATE as usize / FRAMES_PER_S;

/// The demo, for as long as its far end speaks: 7 s alone and 5.5 s in double talk.
pub fn speech() -> Call {
    const FRAMES: usize = 1250;
    let mut call = Call::mono(DEMO_RATE);
    call.mic.truncate(FRAMES * FRAME);
    call.far.truncate(FRAMES * FRAME);
    call.frames = FRAMES;
    call
}

/// White noise through a path that never stands still, so that every tap of every band always has
/// something to learn. The direct sound stays, and each reflection glides from gain to gain.
pub fn noise() -> Call {
    const FRAMES: usize = 1000;
    /// In samples: 60 ms to the direct sound, 200 ms of reflections, and a new gain each second.
    const DELAY: usize = 960;
    const TAIL: usize = 3200;
    const GLIDE: usize = 16_000;
    const REFLECTIONS: usize = 24;
    let mut random = Rng::with_seed(1);
    let mut signed = |size: f32| size * (2.0 * random.f32() - 1.0);
    let far: Vec<f32> = (0..FRAMES * FRAME).map(|_| signed(0.2)).collect();
    let mut mic: Vec<f32> = far.iter().map(|_| signed(2e-4)).collect();
    for (mic, far) in mic[DELAY..].iter_mut().zip(&far) {
        *mic += 0.5 * far;
    }
    for reflection in 1..=REFLECTIONS {
        let size = 0.2 * 0.9_f32.powi(reflection as i32);
        let late = &mut mic[DELAY + TAIL * reflection / REFLECTIONS..];
        let mut gain = signed(size);
        for (mic, far) in late.chunks_mut(GLIDE).zip(far.chunks(GLIDE)) {
            let slope = (signed(size) - gain) / GLIDE as f32;
            for (mic, far) in mic.iter_mut().zip(far) {
                gain += slope;
                *mic += gain * far;
            }
        }
    }
    Call {
        mic,
        far,
        frames: FRAMES,
        config: Config::new(DEMO_RATE),
    }
}
