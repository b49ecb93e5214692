//! A conferencing client's two audio callbacks, each on its own thread, playing the demo call in real
//! time. The main thread stands for the user interface, and shows the stats.
//!
//!     cargo run --release --example two_callbacks demo/mic.wav demo/far.wav clean.wav

use std::{
    error::Error,
    thread,
    time::{Duration, Instant},
};

use hushband::{Canceller, Config, ProcessError, Stats};
use waveadapter::{SampleFormat, WavSpec, read_wav_file, write_wav_file_raw};

/// The two devices need not agree on a size.
const PLAYBACK_FRAMES: usize = 256;
const CAPTURE_FRAMES: usize = 160;

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<_> = std::env::args_os().skip(1).collect();
    let [mic_path, far_path, out_path] = &paths[..] else {
        return Err("usage: two_callbacks MIC.wav FAR.wav OUT.wav".into());
    };
    let mic = read_wav_file::<f32, _>(mic_path)?;
    let far = read_wav_file::<f32, _>(far_path)?;
    if mic.channels() != 1 {
        return Err("this example takes a mono microphone".into());
    }
    let (mic_hz, far_hz, far_channels) = (mic.sample_rate, far.sample_rate, far.channels());
    let (mic, far) = (mic.samples.take_data(), far.samples.take_data());

    // All that allocates is done before the audio starts.
    let config = Config::new(mic_hz.try_into()?)
        .render_rate(far_hz.try_into()?)
        .far_channels(far_channels);
    let (mut render, mut capture) = Canceller::new(config)?.split();
    let (mut to_interface, mut latest_stats) = triple_buffer::triple_buffer(&capture.stats());
    let mut sent = vec![0.0; mic.len()];

    let mut on_playback = |about_to_play: &[f32]| render.push(about_to_play);
    let mut on_capture = |heard: &[f32], to_send: &mut [f32]| {
        capture.process(heard, to_send)?;
        // A lock could make this thread wait.
        to_interface.write(capture.stats());
        Ok::<_, ProcessError>(())
    };

    // The rest does what a sound card would.
    let start = Instant::now();
    let wait_for = |frames: usize, rate_hz: usize| {
        let due = Duration::from_secs_f64(frames as f64 / rate_hz as f64);
        thread::sleep(due.saturating_sub(start.elapsed()));
    };
    thread::scope(|scope| {
        let playback = scope.spawn(|| {
            let mut buffers = far.chunks(PLAYBACK_FRAMES * far_channels).enumerate();
            buffers.try_for_each(|(index, buffer)| {
                wait_for(index * PLAYBACK_FRAMES, far_hz);
                on_playback(buffer)
            })
        });
        let recording = scope.spawn(|| {
            let buffers = mic
                .chunks(CAPTURE_FRAMES)
                .zip(sent.chunks_mut(CAPTURE_FRAMES));
            buffers
                .enumerate()
                .try_for_each(|(index, (heard, to_send))| {
                    wait_for((index + 1) * CAPTURE_FRAMES, mic_hz);
                    on_capture(heard, to_send)
                })
        });
        while !recording.is_finished() {
            thread::sleep(Duration::from_millis(500));
            show(latest_stats.read());
        }
        [playback, recording]
            .into_iter()
            .try_for_each(|thread| thread.join().expect("neither callback panics"))
    })?;

    let bytes: Vec<u8> = sent
        .iter()
        .flat_map(|sample| sample.to_le_bytes())
        .collect();
    write_wav_file_raw(out_path, &bytes, WavSpec::new(1, mic_hz, SampleFormat::F32))?;
    Ok(())
}

fn show(stats: &Stats) {
    let talking = match (stats.far_end_active(), stats.near_end_active()) {
        (true, true) => "both",
        (true, false) => "far end",
        (false, true) => "near end",
        (false, false) => "nobody",
    };
    let delay = stats
        .delay_ms()
        .map_or("unknown".into(), |ms| format!("{ms:.0} ms"));
    println!(
        "{:19} talking: {talking:8}  ERLE {:4.1} dB  delay {delay}  underruns {}",
        stats.status(),
        stats.erle_db(),
        stats.underruns()
    );
}
