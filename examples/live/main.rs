//! Plays a WAV file on the default loudspeaker as the far end, and records the default microphone
//! without its echo. Talk while it plays.
//!
//!     cargo run --release --features live-example --example live demo/far.wav clean.wav
//!
//! On Linux, `cpal` needs ALSA's headers: `libasound2-dev` on Debian.

mod device;

use std::{error::Error, process::ExitCode, thread, time::Duration};

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use hushband::{Canceller, Config};
use rubato::{Async, FixedAsync, Resampler, SincInterpolationParameters, WindowFunction};
use waveadapter::{SampleFormat, WavSpec, read_wav_file, write_wav_file_raw};

/// The highest rate of a microphone that the canceller takes.
const HIGHEST_RATE_HZ: u32 = 48_000;

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run() -> Result<(), Box<dyn Error>> {
    let paths: Vec<_> = std::env::args_os().skip(1).collect();
    let [far_path, out_path] = &paths[..] else {
        return Err("usage: live FAR.wav OUT.wav".into());
    };
    let far = read_wav_file::<f32, _>(far_path)?;
    if far.channels() != 1 {
        return Err("this example takes a mono far end".into());
    }

    let host = cpal::default_host();
    let microphone = host.default_input_device().ok_or("no microphone")?;
    let loudspeaker = host.default_output_device().ok_or("no loudspeaker")?;
    let mut input = (microphone.default_input_config())
        .map_err(|error| format!("cannot use the microphone: {error}"))?;
    if input.sample_rate() > HIGHEST_RATE_HZ {
        input = (microphone.supported_input_configs()?)
            .filter(|range| range.channels() == input.channels())
            .filter(|range| range.sample_format() == input.sample_format())
            .find_map(|range| range.try_with_sample_rate(HIGHEST_RATE_HZ))
            .ok_or("the microphone cannot run at 48 kHz")?;
    }
    let output = (loudspeaker.default_output_config())
        .map_err(|error| format!("cannot use the loudspeaker: {error}"))?;
    for (name, config) in [("microphone", &input), ("loudspeaker", &output)] {
        let (channels, format) = (config.channels(), config.sample_format());
        println!(
            "{name}: {channels} × {format} at {} Hz",
            config.sample_rate()
        );
    }
    let (mics, mic_hz) = (usize::from(input.channels()), input.sample_rate());

    // A client's decoder would deliver the far end at the loudspeaker's rate.
    let ratio = f64::from(output.sample_rate()) / far.sample_rate as f64;
    let filter = SincInterpolationParameters::new(128, WindowFunction::Blackman);
    let far = Async::<f32>::new_sinc(ratio, 1.0, &filter, 512, 1, FixedAsync::Input)?
        .process_all(&far.samples, far.frames(), None)?
        .take_data();
    let seconds = far.len() / output.sample_rate() as usize + 1;

    // Every loudspeaker plays the same, so the far end has one channel.
    let config = Config::new(mic_hz)
        .mic_channels(mics)
        .render_rate(output.sample_rate());
    let (mut render, mut capture) = Canceller::new(config)?.split();
    let (mut to_file, mut recorded) = rtrb::RingBuffer::new((seconds + 1) * mic_hz as usize * mics);
    let (mut to_interface, mut latest_stats) = triple_buffer::triple_buffer(&capture.stats());

    let mut played = 0;
    let on_playback = move |frames: &mut [f32]| {
        for (frame, at) in frames.iter_mut().zip(played..) {
            *frame = far.get(at).copied().unwrap_or(0.0);
        }
        played += frames.len();
        render.push(frames).expect("mono frames are whole");
    };
    let on_capture = move |heard: &mut [f32]| {
        capture
            .process_in_place(heard)
            .expect("a device gives whole frames");
        for &sample in &*heard {
            // The ring is longer than the recording.
            let _ = to_file.push(sample);
        }
        to_interface.write(capture.stats());
    };
    let streams = [
        device::record(&microphone, &input, on_capture)?,
        device::play(&loudspeaker, &output, on_playback)?,
    ];
    // Capture starts first, so that nothing waits in the queue.
    streams.iter().try_for_each(StreamTrait::play)?;
    for _ in 0..seconds {
        thread::sleep(Duration::from_secs(1));
        if latest_stats.updated() {
            let stats = latest_stats.read();
            println!("{:19} ERLE {:4.1} dB", stats.status(), stats.erle_db());
        } else {
            println!("the microphone has delivered nothing");
        }
    }
    drop(streams);

    let samples = recorded.read_chunk(recorded.slots())?.into_iter();
    let bytes: Vec<u8> = samples.flat_map(f32::to_le_bytes).collect();
    let spec = WavSpec::new(mics, mic_hz as usize, SampleFormat::F32);
    write_wav_file_raw(out_path, &bytes, spec)?;
    Ok(())
}
