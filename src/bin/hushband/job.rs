//! One pair of recordings, from opening the inputs to putting the outputs in place.

use std::time::Instant;

use anyhow::Result;
use hushband::Config;

use crate::args::{Files, Options, Reports};
use crate::audio::{OutputFormat, Pair, Recording, Source, Writer};
use crate::offset;
use crate::output::{Destination, Place};
use crate::report::plot::{self, Trace};
use crate::report::{Done, Summary, Warning, json};
use crate::stages::{Cancelled, LatencyCompensated, Resampled, Shifted};

/// The library's range of sample rates. A microphone outside it is converted to the nearer end, and back.
const MIN_RATE_HZ: u32 = 8_000;
const MAX_RATE_HZ: u32 = 48_000;

/// The output is written in blocks of this length, which makes system calls negligible.
const WRITE_BLOCK_FRAMES: usize = 32_768;

/// Writes `files.mic`, without the echo of `files.far`, to `files.out`.
pub fn cancel(
    files: &Files,
    reports: &Reports,
    options: &Options,
    mut on_progress: impl FnMut(Done),
) -> Result<Summary> {
    let started = Instant::now();
    let Options {
        layout, settings, ..
    } = options;
    let format = OutputFormat::of(&files.out, layout.raw)?;
    (reports.plot.as_deref()).map_or(Ok(()), plot::check_name)?;
    let Pair {
        mic,
        far,
        mut caveats,
    } = Pair::open(files, layout)?;
    let mic_rate_hz = mic.rate_hz();
    let rate_hz = mic_rate_hz.clamp(MIN_RATE_HZ, MAX_RATE_HZ);
    let config = Config::new(rate_hz)
        .mic_channels(mic.channels())
        .far_channels(far.as_ref().map_or(1, Recording::channels));
    let canceller = settings.canceller(config)?;
    let cancels_echo = settings.cancels_echo();
    let Outputs {
        audio,
        mut json,
        mut plot,
    } = Outputs::open(files, reports)?;
    let mut output = Writer::start(audio, format, &mic)?;
    let trace = plot.as_ref().map(|_| Trace::new(&canceller));

    let offset = match (&far, layout.far_shift_ms) {
        (Some(far), None) if cancels_echo => offset::find(&mic, far, canceller.config())?,
        _ => None,
    };
    let far_shift_ms = match offset {
        Some(offset) if !offset.looks_swapped => offset.shift_ms,
        _ => layout.far_shift_ms.filter(|_| cancels_echo).unwrap_or(0),
    };
    let mic = Resampled::new(mic.into_reader()?, mic_rate_hz, rate_hz)?;
    // A far end that is ignored is still read: one writer may feed both pipes.
    let far = far.map(|far| {
        let far_rate_hz = far.rate_hz();
        let far = Resampled::new(far.into_reader()?, far_rate_hz, rate_hz)?;
        Shifted::new(far, rate_hz, far_shift_ms)
    });
    let far = far.transpose()?;
    let cancelled = LatencyCompensated::new(Cancelled::new(canceller, rate_hz, mic, far, trace));
    let mut result = Resampled::new(cancelled, rate_hz, mic_rate_hz)?;

    let channels = result.channels();
    let mut block = vec![0.0; WRITE_BLOCK_FRAMES * channels];
    let seconds = |frames: u64| frames as f64 / f64::from(mic_rate_hz);
    let mut frames_written = 0;
    loop {
        let frames_ready = result.read(&mut block)? / channels;
        // Converting there and back rounds the length up.
        let mic = result.source().stage().mic().source();
        let frames = (frames_ready as u64).min(mic.frames_read() - frames_written);
        if frames == 0 {
            break;
        }
        output.write(&block[..frames as usize * channels])?;
        frames_written += frames;
        on_progress(Done {
            seconds: seconds(frames_written),
            share: mic.share_read(),
        });
    }
    let audio = output.finish()?;

    let cancelled = result.source().stage();
    let far = cancelled.far().as_ref().filter(|_| cancels_echo);
    let (mic, far) = (
        cancelled.mic().source(),
        far.map(|far| far.source().source()),
    );
    caveats.extend(Pair::ending_caveats(mic, far, far_shift_ms));
    let echo = cancelled.findings().last_delay;
    let summary = Summary {
        cancels_echo,
        reduction: cancelled.meter().reduction().filter(|_| cancels_echo),
        delay_ms: echo.and_then(|stats| stats.delay_ms()),
        drift_ppm: echo.map_or(0, |stats| stats.drift_ppm().round() as i32),
        far_shift_ms,
        gain_db: cancelled.gain_db(),
        warnings: Warning::all(cancelled.findings(), cancels_echo, offset, caveats),
        audio_seconds: seconds(frames_written),
        elapsed_seconds: started.elapsed().as_secs_f64(),
    };
    if let (Some(plot), Some(trace)) = (&mut plot, cancelled.trace()) {
        plot.write(&plot::png(trace, files, &summary)?)?;
    }
    if let Some(json) = &mut json {
        json::write(json, &json::of(files, &summary))?;
    }
    Destination::commit([Some(audio), json, plot].into_iter().flatten())?;
    Ok(summary)
}

/// A job's outputs. They are opened before the work starts, so a bad name is refused at once.
struct Outputs {
    audio: Destination,
    json: Option<Destination>,
    plot: Option<Destination>,
}

impl Outputs {
    fn open(files: &Files, reports: &Reports) -> Result<Self> {
        let inputs = [&files.mic].into_iter().chain(&files.far);
        let mut taken: Vec<_> = inputs.map(|path| Place::of_input(path)).collect();
        let audio = Destination::open_binary("--out", &files.out, taken.clone())?;
        taken.push(audio.place());
        let json = (reports.json.as_ref())
            .map(|path| Destination::open("--json", path, taken.clone()))
            .transpose()?;
        taken.extend(json.as_ref().map(Destination::place));
        let plot = (reports.plot.as_ref())
            .map(|path| Destination::open_binary("--plot", path, taken))
            .transpose()?;
        Ok(Self { audio, json, plot })
    }
}
