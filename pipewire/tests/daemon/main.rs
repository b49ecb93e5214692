//! The demo call through a real daemon. `pipewire/check` sets up what these tests need.

#![cfg(target_os = "linux")]

mod graph;

use std::ops::Range;

use graph::{Setup, Take};

const RATE: usize = 48_000;
const WAV_HEADER_BYTES: usize = 44;
/// Where the demo has only echo, and where only the local talker.
const ECHO_S: Range<usize> = 3..7;
const TALKER_S: Range<usize> = 13..15;

const DESKTOP: Setup = Setup {
    quantum: 1024,
    positions: &["FL", "FR"],
    options: "",
    tail_ms: 256,
};

/// A demo file at the graph's rate, by linear interpolation, once for each gain.
fn demo(name: &str, gains: &[f32]) -> Vec<Vec<f32>> {
    let path = format!("{}/../demo/{name}.wav", env!("CARGO_MANIFEST_DIR"));
    let wav = std::fs::read(path).unwrap();
    let (pcm, _) = wav[WAV_HEADER_BYTES..].as_chunks();
    let sample = |&bytes| f32::from(i16::from_le_bytes(bytes)) / 32_768.0;
    let samples: Vec<_> = pcm.iter().map(sample).collect();
    let thirds = |pair: &[f32]| [0.0, 1.0, 2.0].map(|i| pair[0] + (pair[1] - pair[0]) * i / 3.0);
    let channel = |gain| samples.windows(2).flat_map(thirds).map(move |s| s * gain);
    gains.iter().map(|&gain| channel(gain).collect()).collect()
}

fn loss_db(before: &[f32], after: &[f32], seconds: Range<usize>) -> f32 {
    let [before, after]: [f32; 2] = [before, after].map(|audio| {
        let stretch = &audio[seconds.start * RATE..seconds.end * RATE];
        stretch.iter().map(|sample| sample * sample).sum()
    });
    10.0 * (before / after).log10()
}

/// Whether `taped` is `sent` to the bit, but for a delay.
fn is_copy(sent: &[f32], taped: &[f32]) -> bool {
    let [sent, taped] = [sent, taped].map(|audio| {
        let start = audio.iter().position(|&sample| sample != 0.0);
        &audio[start.unwrap_or(0)..]
    });
    taped.len() + RATE > sent.len() && sent.iter().zip(taped).all(|(sent, taped)| sent == taped)
}

/// Plays the demo, and holds each channel of the result against its microphone.
fn play(setup: &Setup, passes: impl Fn(&[f32], &[f32]) -> bool) -> Take {
    let channels = setup.positions.len();
    // The microphones differ in level, so that a swap would show.
    let mic = demo("mic", &[1.0, -0.5][..channels]);
    let far = demo("far", &[1.0, 0.7][..channels]);
    let take = setup.play(&mic, &far);
    for (mic, out) in mic.iter().zip(&take.cleaned) {
        assert!(passes(mic, out), "{}", take.log);
    }
    take
}

fn is_cancelled(mic: &[f32], out: &[f32]) -> bool {
    let [echo_db, talker_db] = [ECHO_S, TALKER_S].map(|seconds| loss_db(mic, out, seconds));
    println!("the echo lost {echo_db:.1} dB, and the talker {talker_db:.1} dB");
    echo_db > 20.0 && talker_db.abs() < 3.0
}

#[test]
#[ignore = "needs PipeWire"]
fn the_shipped_file_cancels_in_stereo_at_the_desktop_s_quantum() {
    let take = play(&DESKTOP, is_cancelled);
    let lost = !is_copy(&demo("far", &[1.0])[0], &take.played);
    assert!(!lost, "the loudspeaker's audio changed: {}", take.log);
    assert!(!take.log.contains("hushband: "), "{}", take.log);
}

#[test]
#[ignore = "needs PipeWire"]
fn a_mono_call_at_16_khz_is_cancelled_at_a_short_quantum() {
    let setup = Setup {
        quantum: 256,
        positions: &["MONO"],
        options: "audio.rate = 16000 audio.channels = 1 audio.position = [ MONO ]",
        ..DESKTOP
    };
    play(&setup, is_cancelled);
}

#[test]
#[ignore = "needs PipeWire"]
fn a_bad_setting_is_logged_and_the_microphone_passes_through() {
    let setup = Setup {
        quantum: 2048,
        tail_ms: 5000,
        ..DESKTOP
    };
    let take = play(&setup, |mic, out| {
        [ECHO_S, TALKER_S].map(|seconds| loss_db(mic, out, seconds).abs() < 1.5) == [true; 2]
    });
    let cause = "hushband: echo is not cancelled: tail_ms is 5000";
    assert!(take.log.contains(cause), "{}", take.log);
}
