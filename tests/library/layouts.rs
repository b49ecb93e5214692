//! Every way of passing the audio gives what `process` gives.

use hushband::{Canceller, Config, ProcessError, Status};

use crate::common::{Call, Checks, Scene, assert_same, to_i16};

/// One frame, part of a hop, and more than a round.
const CHUNK_FRAMES: [usize; 3] = [1, 97, 5_000];

fn stereo_call() -> Call {
    let scene = Scene {
        mic_channels: 2,
        far_channels: 3,
        ..Scene::busy()
    };
    scene.call()
}

fn canceller(config: Config) -> Canceller {
    Canceller::new(config).unwrap()
}

fn planes(samples: &[f32], channels: usize) -> Vec<Vec<f32>> {
    let plane = |channel| {
        samples[channel..]
            .iter()
            .step_by(channels)
            .copied()
            .collect()
    };
    (0..channels).map(plane).collect()
}

#[test]
fn in_place_and_planar_equal_process_to_the_bit() {
    let call = stereo_call();
    let (mic, expected) = (call.mic().samples, call.feed(&mut canceller(call.config())));
    for frames in CHUNK_FRAMES {
        let [mut in_place, mut planar] = [(); 2].map(|()| canceller(call.config()));
        let mut halves = [(); 2].map(|()| canceller(call.config()).split());
        let chunks = mic
            .chunks(2 * frames)
            .zip(call.far.samples.chunks(3 * frames));
        for ((mic, far), expected) in chunks.zip(expected.chunks(2 * frames)) {
            let mut audio = [mic.to_vec(), mic.to_vec()];
            in_place.process_in_place(&mut audio[0], far).unwrap();
            halves[0].0.push(far).unwrap();
            halves[0].1.process_in_place(&mut audio[1]).unwrap();
            assert!(audio == [expected; 2], "in place by {frames}");

            let (mic, far, expected) = (planes(mic, 2), planes(far, 3), planes(expected, 2));
            let mut out = [mic.clone(), mic.clone()];
            planar.process_planar(&mic, &far, &mut out[0]).unwrap();
            halves[1].0.push_planar(&far).unwrap();
            halves[1].1.process_planar(&mic, &mut out[1]).unwrap();
            assert!(out == [&expected[..]; 2], "planar by {frames}");
        }
    }
}

#[test]
fn in_place_rounds_integers_as_process_does() {
    let call = Scene::busy().call();
    let (mut audio, far) = (to_i16(&call.mic().samples), to_i16(&call.far.samples));
    let mut expected = audio.clone();
    let [mut apart, mut in_place] = [(); 2].map(|()| canceller(call.config()));
    apart.process(&audio, &far, &mut expected).unwrap();
    in_place.process_in_place(&mut audio, &far).unwrap();
    assert_same(&audio, &expected, "i16");
}

#[test]
fn the_linear_output_is_that_of_a_canceller_without_suppression() {
    let call = stereo_call();
    let mic = call.mic().samples;
    for (frames, whole_hops) in [(1, false), (97, false), (5_000, false), (160, true)] {
        let [config, linear_config] =
            [call.config(), call.linear_config()].map(|config| config.whole_hops(whole_hops));
        let mut bypassed = canceller(config.clone());
        bypassed.set_bypass(true);
        let (mut render, mut capture) = canceller(config.clone()).split();
        let [mut out, mut linear, mut bypassed_linear] = [(); 3].map(|()| mic.clone());
        for (index, far) in call.far.samples.chunks(3 * frames).enumerate() {
            let at = 2 * frames * index..2 * frames * index + far.len() / 3 * 2;
            let (mic, out) = (&mic[at.clone()], &mut out[at.clone()]);
            let done =
                bypassed.process_with_linear(mic, far, out, &mut bypassed_linear[at.clone()]);
            done.unwrap();
            render.push(far).unwrap();
            capture
                .process_with_linear(mic, out, &mut linear[at])
                .unwrap();
        }
        assert_same(&out, &call.feed(&mut canceller(config)), frames);
        assert_same(&bypassed_linear, &linear, frames);
        let expected = call.feed(&mut canceller(linear_config));
        approx::assert_abs_diff_eq!(linear[..], expected[..], epsilon = 1e-6);
    }
}

#[test]
fn the_linear_output_holds_nothing_from_before_a_call_without_it() {
    let mut aec = canceller(Config::new(16_000));
    let loud = Scene::default().call().far.samples;
    let (silence, [mut out, mut linear]) = (vec![0.0; loud.len()], [loud.clone(), loud.clone()]);
    aec.process_with_linear(&loud, &silence, &mut out, &mut linear)
        .unwrap();
    aec.process(&silence, &silence, &mut out).unwrap();
    aec.process_with_linear(&silence, &silence, &mut out, &mut linear)
        .unwrap();
    assert!(linear.iter().all(|sample| sample.abs() < 1e-6));
}

#[test]
fn a_recording_lines_up_with_the_microphone_whatever_the_lengths() {
    let call = Scene {
        seconds: 5.003,
        far_channels: 2,
        ..Scene::busy()
    }
    .call();
    let (mic, far) = (call.mic().samples, &call.far.samples);
    for config in [
        call.config(),
        call.config().whole_hops(true),
        call.config().mic_delay_ms(70),
    ] {
        let clean = canceller(config.clone())
            .process_recording(&mic, far)
            .unwrap();
        assert_same(&clean, &call.cancel(config.clone()).samples, config);
    }
    let clean = |mic: &[f32], far: &[f32]| {
        canceller(call.config())
            .process_recording(mic, far)
            .unwrap()
    };
    let mut cut = call.clone();
    cut.far.edit(4.0..5.003, |_| 0.0);
    assert_same(
        &clean(&mic, &far[..128_000]),
        &clean(&mic, &cut.far.samples),
        "short",
    );
    assert_same(
        &clean(&mic[..999], far),
        &clean(&mic[..999], &far[..1_998]),
        "long",
    );
    assert_eq!((clean(&[], far).len(), clean(&[0.1], &[]).len()), (0, 1));
}

#[test]
fn a_delayed_microphone_lets_a_late_far_end_be_cancelled() {
    let checks = Checks::default();
    let mut call = Scene::default().call();
    call.far.samples.splice(..0, [0.0; 3_200]);
    call.far.samples.truncate(call.echo.samples.len());
    let mut aec = canceller(call.linear_config().mic_delay_ms(251));
    assert_eq!(aec.latency_samples(), 319 + 251 * 16);
    let log = call.log_with(&mut aec, &call.mic(), |_, _| {});
    checks.at_least("ERLE", call.erle_db(&log.out, 4.0..7.5), 30.0);
    checks.near(
        "delay",
        log.last().delay_ms().unwrap(),
        40.0 - 200.0 + 251.0,
        5.0,
    );
    assert_eq!(log.last().status(), Status::Cancelling);
    aec.reset();
    assert_same(
        &call.log_with(&mut aec, &call.mic(), |_, _| {}).out.samples,
        &log.out.samples,
        "reset",
    );
}

#[test]
fn buffers_that_do_not_fit_are_named_and_nothing_is_written() {
    let mut aec = canceller(Config::new(16_000).far_channels(2).whole_hops(true));
    let (hop, short) = (&[0.5_f32; 80][..], &[0.5; 79][..]);
    let mut out = [[0.25; 80]];
    let mut planar = |mic: &[&[f32]], far: &[&[f32]]| {
        aec.process_planar(mic, far, &mut out)
            .unwrap_err()
            .to_string()
    };
    assert_eq!(planar(&[], &[hop, hop]), "mic has 0 channels, but needs 1");
    assert_eq!(planar(&[hop], &[hop; 9]), "far has 9 channels, but needs 2");
    assert!(planar(&[hop], &[hop, short]).starts_with("far has 79 samples, but needs 80"));
    assert!(planar(&[hop], &[short, short]).starts_with("far has 79 samples, but needs 80"));
    assert!(planar(&[short], &[short, short]).starts_with("out has 80 samples, but needs 79"));
    assert!(matches!(
        aec.process_planar(&[short], &[short, short], &mut [[0.0; 79]]),
        Err(ProcessError::PartialHop { frames: 79, .. })
    ));
    assert!(matches!(
        aec.process_in_place(&mut out[0], hop),
        Err(ProcessError::LengthMismatch { buffer: "far", .. })
    ));
    assert!(matches!(
        aec.process_with_linear(hop, &[0.5; 160], &mut out[0], &mut []),
        Err(ProcessError::LengthMismatch {
            buffer: "linear",
            ..
        })
    ));
    assert!(matches!(
        aec.process_recording(hop, short),
        Err(ProcessError::PartialFrame { buffer: "far", .. })
    ));
    assert_eq!(out, [[0.25; 80]]);
}
