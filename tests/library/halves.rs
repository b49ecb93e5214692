//! The two halves of a split canceller, while the far end comes in time.

use std::{sync::mpsc, thread};

use hushband::{Canceller, Config, ProcessError, Status};

use crate::common::{Checks, Log, Scene, Source, Timetable, Track, assert_same, to_i16};

#[test]
fn strict_alternation_equals_process_to_the_bit_in_any_chunks() {
    let mut random = fastrand::Rng::with_seed(1);
    for (rate, channels) in [(16_000, 1), (44_100, 2), (8_000, 3)] {
        let call = Scene {
            rate,
            far_channels: channels,
            drift_ppm: 200.0,
            ..Scene::busy()
        }
        .call();
        let mut whole = Canceller::new(call.config()).unwrap();
        let expected = call.feed(&mut whole);
        let mic = call.mic().samples;
        for longest in [1, 160, 3_000] {
            let (mut render, mut capture) = Canceller::new(call.config()).unwrap().split();
            let (mut out, mut start) = (mic.clone(), 0);
            while start < mic.len() {
                let end = (start + random.usize(..=longest)).min(mic.len());
                let far = &call.far.samples[start * channels..end * channels];
                render.push(far).unwrap();
                capture
                    .process(&mic[start..end], &mut out[start..end])
                    .unwrap();
                start = end;
            }
            assert_same(&out, &expected, (rate, longest));
            let stats = capture.stats();
            assert_eq!((stats.overflows(), stats.underruns()), (0, 0));
            assert_eq!(stats.delay_ms(), whole.stats().delay_ms());
        }
    }
}

#[test]
fn a_split_in_mid_call_and_mid_hop_goes_on_as_before() {
    let call = Scene::default().call();
    let (mic, far) = (call.mic().samples, &call.far.samples);
    let expected = call.feed(&mut Canceller::new(call.config()).unwrap());
    for cut in [64_000, 64_001, 64_079] {
        let mut canceller = Canceller::new(call.config()).unwrap();
        let mut out = mic.clone();
        canceller
            .process(&mic[..cut], &far[..cut], &mut out[..cut])
            .unwrap();
        let (mut render, mut capture) = canceller.split();
        for at in (cut..mic.len()).step_by(160) {
            let chunk = at..(at + 160).min(mic.len());
            render.push(&far[chunk.clone()]).unwrap();
            capture
                .process(&mic[chunk.clone()], &mut out[chunk])
                .unwrap();
        }
        assert_same(&out, &expected, cut);
    }
}

#[test]
fn a_reset_drops_the_queue_and_makes_the_halves_as_new() {
    let call = Scene::busy().call();
    let (mic, far) = (to_i16(&call.mic().samples), to_i16(&call.far.samples));
    let (mut render, mut capture) = Canceller::new(call.config()).unwrap().split();
    let runs = [(); 2].map(|()| {
        let mut out = mic.clone();
        render.push(&far).unwrap();
        capture.process(&mic, &mut out).unwrap();
        let stats = capture.stats();
        capture.process(&mic[..999], &mut [0; 999]).unwrap();
        for _ in 0..3 {
            render.push(&far).unwrap();
        }
        capture.set_bypass(true);
        capture.reset();
        (out, stats)
    });
    assert_same(&runs[1].0, &runs[0].0, "after a reset");
    assert_eq!(runs[1].1, runs[0].1);
}

#[test]
fn wrong_lengths_are_refused_and_nothing_is_queued() {
    let config = Config::new(16_000).far_channels(2).mic_channels(2);
    let (mut render, mut capture) = Canceller::new(config).unwrap().split();
    let before = capture.stats();
    assert!(matches!(
        render.push(&[0.5; 321]),
        Err(ProcessError::PartialFrame { buffer: "far", .. })
    ));
    assert!(matches!(
        capture.process(&[0.5; 321], &mut [0.0; 321]),
        Err(ProcessError::PartialFrame { buffer: "mic", .. })
    ));
    assert!(matches!(
        capture.process(&[0.5; 320], &mut [0.0; 160]),
        Err(ProcessError::LengthMismatch { buffer: "out", .. })
    ));
    assert_eq!(capture.stats(), before);
}

#[test]
fn bursts_are_as_good_as_alternation() {
    let checks = Checks::default();
    let call = Scene {
        seconds: 15.0,
        ..Scene::default()
    }
    .call();
    let erle = |log: Log| call.erle_db(&log.out, 3.0..15.0);
    let strict = erle(call.log(call.linear_config()));
    let check = |case: String, timetable: Timetable| {
        let log = timetable.run(&call, call.linear_config());
        assert_eq!(log.last().overflows(), 0, "{case}");
        checks.at_least(case, erle(log), strict - 3.0);
    };
    for push_ms in [0.0625, 2.9, 23.2, 100.0, 750.0, 1_100.0, 5_000.0] {
        for capture_ms in [10.0, 16.0] {
            let timetable = Timetable::new(&call.far, push_ms).capture_ms(capture_ms);
            check(format!("{push_ms} and {capture_ms} ms"), timetable);
        }
    }
    let mut random = fastrand::Rng::with_seed(1);
    for early_s in [0.02, 0.2, 2.0] {
        let steady = Timetable::new(&call.far, 10.0);
        let jittery = steady.clone().retime(|at| at - early_s * random.f64());
        check(format!("up to {early_s} s early"), jittery);
        let ahead = steady.retime(|at| at - early_s);
        check(format!("always {early_s} s early"), ahead);
    }
}

#[test]
fn utterances_with_nothing_between_them_are_as_good_as_alternation() {
    let checks = Checks::default();
    for (pause, chunk, render_rate) in [
        (1_600, 160, 16_000),
        (3_200, 160, 48_000),
        (16_000, 160, 16_000),
        (8_000, 256, 16_000),
    ] {
        // Each starts with a chunk, and ends anywhere in a hop.
        let pieces = (0..6).map(|index| {
            let start = (index * (40_000_usize + pause)).next_multiple_of(chunk);
            start..start + 40_000 - 13 * index - 7
        });
        let scene = Scene {
            seconds: 16.0,
            ..Scene::default()
        };
        let call = scene.call_with(|far| {
            for (at, sample) in far.samples.iter_mut().enumerate() {
                *sample *= f32::from(pieces.clone().any(|piece| piece.contains(&at)));
            }
        });
        let end = call.far.frames();
        let (far, scale) = (
            call.far.upsampled(render_rate),
            render_rate as usize / 16_000,
        );
        let played = pieces.map(|piece| scale * piece.start.min(end)..scale * piece.end.min(end));
        let log = Timetable::of_pieces(&far, played)
            .capture_ms(chunk as f32 / 16.0)
            .run(&call, call.linear_config());
        let strict = call.log(call.linear_config());
        let [erle, strict] = [log, strict].map(|log| call.erle_db(&log.out, 3.0..16.0));
        checks.at_least(format!("pauses of {pause} frames"), erle, strict - 3.0);
    }
}

#[test]
fn playback_at_another_rate_is_as_good_as_at_the_microphones() {
    let checks = Checks::default();
    for (render_rate, rate, far_channels, push_ms) in [
        (48_000, 16_000, 2, 10.0),
        (44_100, 16_000, 1, 10.0),
        (44_100, 16_000, 1, 11.61),
        (192_000, 8_000, 1, 10.0),
        (16_000, 48_000, 1, 10.0),
        (8_000, 16_000, 1, 20.0),
        (22_050, 32_000, 1, 1_000.0),
        (44_100, 48_000, 1, 10.0),
    ] {
        let scene = |rate| Scene {
            rate,
            far_channels,
            ..Scene::default()
        };
        let sound = scene(rate.min(render_rate)).call().far;
        let call = scene(rate).call_with(|far| *far = sound.upsampled(rate));
        let mut played = sound.upsampled(render_rate);
        if render_rate > 2 * rate {
            // The microphone does not hear these, and they must not fold down into its range.
            let high = Source::Tones(0.65 * f64::from(rate), 0.9 * f64::from(rate));
            let mut random = fastrand::Rng::with_seed(1);
            let tones = high.play(&mut random, render_rate, played.frames(), -24.0);
            played.add(&Track::interleave(render_rate, &vec![tones; far_channels]));
        }
        let log = Timetable::new(&played, push_ms).run(&call, call.linear_config());
        let case = format!("{render_rate} Hz to {rate} Hz by {push_ms} ms");
        checks.at_most(&case, log.last().underruns() as f32, 0.0);
        checks.near(&case, log.last().drift_ppm(), 0.0, 10.0);
        let strict = call.log(call.linear_config());
        let [erle, strict] = [log, strict].map(|log| call.erle_db(&log.out, 4.0..8.0));
        // Sound at the very top of a lower rate's range is not converted faithfully.
        let least = if render_rate < rate {
            30.0
        } else {
            strict - 3.0
        };
        checks.at_least(case, erle, least);
    }
}

/// The channel stands in for the sound card: it lets playback run up to eight chunks ahead.
#[test]
fn two_threads_cancel_as_well_as_one() {
    let call = Scene::default().call();
    let (mut render, mut capture) = Canceller::new(call.linear_config()).unwrap().split();
    let (played, heard) = mpsc::sync_channel(8);
    let far = call.far.samples.clone();
    let playback = thread::spawn(move || {
        for chunk in far.chunks(160) {
            render.push(chunk).unwrap();
            played.send(()).unwrap();
        }
    });
    let mic = call.mic();
    let recording = thread::spawn(move || {
        Log::record(&mic, 160, capture.latency_samples(), |_, mic, out| {
            heard.recv().unwrap();
            capture.process(mic, out).unwrap();
            capture.stats()
        })
    });
    playback.join().unwrap();
    let log = recording.join().unwrap();
    assert_eq!(log.last().overflows(), 0);
    assert_eq!(log.last().status(), Status::Cancelling);
    let strict = call.log(call.linear_config());
    let [erle, strict] = [log, strict].map(|log| call.erle_db(&log.out, 4.0..8.0));
    assert!(erle > strict - 3.0, "{erle} dB against {strict}");
}

#[test]
fn threads_that_race_freely_and_part_leave_the_microphone_running() {
    let config = Config::new(16_000).render_rate(44_100).far_channels(3);
    let (mut render, mut capture) = Canceller::new(config.render_queue_ms(20)).unwrap().split();
    let playback = thread::spawn(move || {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2_000 {
            render
                .push(&[0.0; 4_500][..3 * random.usize(..1_500)])
                .unwrap();
        }
    });
    let call = Scene {
        far: Source::Silence,
        near_s: 0.0..8.0,
        ..Scene::default()
    }
    .call();
    let mut playback = Some(playback);
    let latency = capture.latency_samples();
    let log = Log::record(&call.mic(), 97, latency, |frames, mic, out| {
        if let Some(playback) = playback.take_if(|_| frames.start > 100_000) {
            playback.join().unwrap();
        }
        capture.process(mic, out).unwrap();
        capture.stats()
    });
    assert!(log.last().overflows() > 0);
    assert_eq!(log.last().status(), Status::FarEndStarved);
    assert!(call.talker_db(&log.out, 1.0..7.9) > 30.0);
}
