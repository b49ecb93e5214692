//! The audio processing of a conferencing client at 48 kHz, in frames of 10 ms, with everything on:
//! what WebRTC's `AudioProcessing` would do there. Two files stand in for the sound card.
//!
//!     cargo run --release --example client demo/mic.wav demo/far.wav sent.wav

use std::{error::Error, ffi::OsStr};

use hushband::{Canceller, Config, Suppression};
use waveadapter::{SampleFormat, WavSpec, read_wav_file, write_wav_file_raw};

const RATE_HZ: usize = 48_000;
const FRAMES_PER_S: usize = 100;

type Frame = [i16; RATE_HZ / FRAMES_PER_S];

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<_> = std::env::args_os().skip(1).collect();
    let [mic_path, far_path, out_path] = &paths[..] else {
        return Err("usage: client MIC.wav FAR.wav OUT.wav".into());
    };
    let (mut mic, far) = (frames(mic_path)?, frames(far_path)?);

    let config = Config::new(RATE_HZ as u32)
        // 10 ms are two hops, and promising whole ones saves 5 ms of latency.
        .whole_hops(true)
        .noise_suppression(Suppression::Moderate)
        .high_pass(true)
        .gain_control(true);
    let (mut render, mut capture) = Canceller::new(config)?.split();

    for (index, frame) in mic.iter_mut().enumerate() {
        // In the playback callback, in place of `ProcessReverseStream`.
        if let Some(played) = far.get(index) {
            render.push(played)?;
        }
        // In the capture callback, in place of `ProcessStream`. The frame then goes to the encoder.
        capture.process_in_place(frame)?;

        // In place of `GetStatistics`. A real client prints from another thread.
        if (index + 1) % FRAMES_PER_S == 0 {
            let stats = capture.stats();
            println!(
                "{:3} s  {:19}  ERLE {:4.1} dB  gain {:+5.1} dB  talker {:.2}",
                (index + 1) / FRAMES_PER_S,
                stats.status(),
                stats.erle_db(),
                stats.gain_db(),
                stats.near_end_probability()
            );
        }
    }

    let sent = mic.iter().flatten().flat_map(|sample| sample.to_le_bytes());
    let spec = WavSpec::new(1, RATE_HZ, SampleFormat::I16);
    write_wav_file_raw(out_path, &Vec::from_iter(sent), spec)?;
    Ok(())
}

/// A mono file as a sound card would give it. Straight lines join the samples of another rate.
fn frames(path: &OsStr) -> Result<Vec<Frame>, Box<dyn Error>> {
    let audio = read_wav_file::<f32, _>(path)?;
    if audio.channels() != 1 {
        return Err(format!("{}: this example takes mono files", path.display()).into());
    }
    let step = audio.sample_rate as f64 / RATE_HZ as f64;
    let samples = audio.samples.take_data();
    let converted = (0_u32..).map_while(|index| {
        let place = f64::from(index) * step;
        let &[before, after] = samples.get(place as usize..)?.first_chunk()?;
        Some((32_768.0 * (before + (after - before) * place.fract() as f32)) as i16)
    });
    Ok(Vec::from_iter(converted).as_chunks().0.to_vec())
}
