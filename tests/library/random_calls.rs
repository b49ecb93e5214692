//! The two halves under seeded calls in any order: nothing panics or allocates, the output is finite,
//! and the same halves can still cancel afterwards.

use std::{hint::black_box, sync::Barrier, thread};

use allocation_counter::{AllocationInfo, measure};
use fastrand::Rng;
use hushband::{Canceller, Capture, Config, Render, Suppression};

use crate::common::{Call, Checks, Log, Scene};

const RENDER_RATES: [u32; 6] = [8_000, 11_025, 16_000, 24_000, 44_100, 192_000];
const MOST_FRAMES: usize = 4_000;

fn any_config(random: &mut Rng, call: &Call) -> Config {
    call.config()
        .low_latency(random.u8(..4) == 0)
        .tail_ms(random.u32(16..300))
        .max_delay_ms(random.choice([0, 100, 1_000]).unwrap())
        .mic_delay_ms(random.choice([0, 0, 1, 200]).unwrap())
        .render_rate(random.choice(RENDER_RATES).unwrap())
        .render_queue_ms(random.choice([20, 300, 5_000]).unwrap())
}

/// From nothing, through parts of a hop, to more than a short queue holds.
fn any_frames(random: &mut Rng) -> usize {
    let most = random.choice([2, 200, 200, MOST_FRAMES]).unwrap();
    random.usize(..most)
}

/// Somewhere in `audio`.
fn any_samples<'a>(random: &mut Rng, audio: &'a [f32], count: usize) -> &'a [f32] {
    &audio[random.usize(..=audio.len() - count)..][..count]
}

#[track_caller]
fn without_allocating(calls: impl FnOnce()) {
    assert_eq!(measure(calls), AllocationInfo::default());
}

fn call_render(render: &mut Render, random: &mut Rng, far: &[f32]) {
    if random.u8(..50) == 0 {
        let rate = random.choice(RENDER_RATES).unwrap();
        return render.set_format(rate, random.usize(1..=8)).unwrap();
    }
    let (frames, channels) = (any_frames(random), render.channels());
    without_allocating(|| match random.u8(..12) {
        0 => render.discard_queued(),
        1 => {
            let plane = any_samples(random, far, frames);
            render.push_planar(&[plane; 8][..channels]).unwrap();
        }
        2 => {
            let frames = render.free_frames().min(far.len() / channels);
            render.push(&far[..frames * channels]).unwrap();
        }
        _ => {
            let samples = any_samples(random, far, frames * channels);
            render.push(samples).unwrap();
        }
    });
}

fn call_capture(capture: &mut Capture, random: &mut Rng, mic: &[f32]) {
    let frames = any_frames(random);
    let mic = any_samples(random, mic, frames);
    let (mut out, mut linear) = (mic.to_vec(), vec![0.0; frames]);
    without_allocating(|| match random.u8(..100) {
        0 => capture.reset(),
        1 => capture.skip(usize::MAX >> random.u32(..usize::BITS)),
        2..10 => capture.skip(frames),
        10 => capture.set_bypass(random.bool()),
        11 => capture.set_suppression(*random.choice(Suppression::ALL).unwrap()),
        12 => capture.echo_path(0, 0, &mut linear).unwrap(),
        13..20 => capture.process_in_place(&mut out).unwrap(),
        20..30 => capture.process_planar(&[mic], &mut [&mut out]).unwrap(),
        30..40 => (capture.process_with_linear(mic, &mut out, &mut linear)).unwrap(),
        _ => capture.process(mic, &mut out).unwrap(),
    });
    without_allocating(|| assert!(black_box(capture.stats()).queued_ms() <= 5_300.0));
    assert!(linear.iter().all(|sample| sample.is_finite()));
    assert!(out.iter().all(|sample| sample.is_finite()));
}

/// A call, and its far end with damaged samples.
fn material() -> (Call, Vec<f32>) {
    let call = Scene::default().call();
    let mut far = call.far.clone();
    far.edit(1.0..1.01, |_| f32::NAN);
    far.edit(2.0..2.01, |_| f32::MAX);
    (call, far.samples)
}

/// On one thread a failure repeats, and a long run of one half is as likely as strict turns.
#[test]
fn on_one_thread() {
    let (call, far) = material();
    let mic = call.mic().samples;
    for seed in 0..24 {
        println!("seed {seed}");
        let random = &mut Rng::with_seed(seed);
        let (mut render, mut capture) = Canceller::new(any_config(random, &call)).unwrap().split();
        let render_share = random.f32();
        for _ in 0..600 {
            if random.f32() < render_share {
                call_render(&mut render, random, &far);
            } else {
                call_capture(&mut capture, random, &mic);
            }
        }
    }
}

#[test]
fn on_two_threads_and_then_an_ordinary_call() {
    let checks = Checks::default();
    let (call, far) = material();
    let mic = call.mic();
    for seed in 0..6 {
        let mut random = Rng::with_seed(seed);
        let config = any_config(&mut random, &call)
            .tail_ms(256)
            .max_delay_ms(1_000);
        let (mut render, mut capture) = Canceller::new(config).unwrap().split();
        // Neither thread may finish before the other has begun.
        let (start, mut render_random) = (Barrier::new(2), random.fork());
        thread::scope(|scope| {
            let recording = scope.spawn(|| {
                start.wait();
                (0..600).for_each(|_| call_capture(&mut capture, &mut random, &mic.samples));
            });
            start.wait();
            while !recording.is_finished() {
                call_render(&mut render, &mut render_random, &far);
                thread::yield_now();
            }
        });

        render.set_format(call.far.rate, 1).unwrap();
        render.discard_queued();
        capture.reset();
        let log = Log::record(&mic, 160, capture.latency_samples(), |frames, mic, out| {
            render.push(&call.far.samples[frames]).unwrap();
            capture.process(mic, out).unwrap();
            capture.stats()
        });
        let erle = call.erle_db(&log.out, 4.0..7.5);
        checks.at_least(format!("seed {seed}, ERLE afterwards"), erle, 30.0);
    }
}
