//! The command line, and its translation into the library's settings.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use hushband::{Algorithm, Canceller, Config, ConfigError, Suppression};

use crate::audio::Raw;

const EXAMPLES: &str = "\
Examples:
  Remove the echo of far.wav from mic.wav:
    hushband cancel --mic mic.wav --far far.wav --out clean.wav

  The same, with a picture of what happened and the figures for a script:
    hushband cancel --mic mic.wav --far far.wav --out clean.wav --plot clean.png --json clean.json

  One file with the microphone on the left and the far end on the right:
    hushband cancel --mic both.wav --far both.wav --far-channel 2 --out clean.wav

  A reverberant hall, with the adaptive filters alone:
    hushband cancel --mic mic.wav --far far.wav --out clean.wav --tail-ms 600 --linear

  Every NAME_mic recording in a folder, with its NAME_lpb or NAME_far:
    hushband batch calls --out cleaned

  A phone's recording and a song, with the result as FLAC:
    hushband cancel --mic memo.m4a --far song.mp3 --out clean.flac

  Headerless samples:
    hushband cancel --mic mic.pcm --far far.pcm --out clean.pcm --raw s16le,16000

  Other file types, through pipes:
    ffmpeg -i mic.opus -f wav - | hushband cancel --mic - --far far.wav --out - | ffmpeg -i - clean.opus

Inputs may be WAV, FLAC, MP3, AAC, M4A, MP4, Matroska, Ogg Vorbis, AIFF or CAF.";

/// The library's defaults. Those in milliseconds are the same at every rate.
fn defaults() -> Config {
    Config::new(16_000)
}

/// The limit of `--threads`: more than any machine has cores, and few enough to start.
const MAX_THREADS: i64 = 1024;

/// Removes loudspeaker echo from microphone recordings.
#[derive(Debug, Parser)]
#[command(name = "hushband", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Remove the echo from one microphone recording
    #[command(after_help = EXAMPLES)]
    Cancel {
        #[command(flatten)]
        files: Files,
        #[command(flatten)]
        reports: Reports,
        #[command(flatten)]
        options: Options,
    },
    /// Remove the echo from every pair of recordings in a folder
    #[command(after_help = EXAMPLES)]
    Batch {
        #[command(flatten)]
        folders: Folders,
        /// Write every pair's summary as JSON (- for standard output, in place of the table)
        #[arg(long, value_name = "FILE")]
        json: Option<PathBuf>,
        #[command(flatten)]
        options: Options,
    },
}

/// The folders of a batch.
#[derive(Debug, Args)]
pub struct Folders {
    /// Holds each NAME_mic recording beside its NAME_lpb or NAME_far
    #[arg(value_name = "FOLDER")]
    pub recordings: PathBuf,

    /// Where each NAME_out.wav goes (made if it is missing)
    #[arg(long, value_name = "FOLDER")]
    pub out: PathBuf,
}

/// The files of one job.
#[derive(Debug, Args)]
pub struct Files {
    /// What the microphone heard, echo included (- for standard input)
    #[arg(long, value_name = "FILE")]
    pub mic: PathBuf,

    /// What the loudspeaker played (- for standard input)
    #[arg(long, value_name = "FILE")]
    pub far: PathBuf,

    /// Where the result goes: WAV, or FLAC if the name ends in .flac (- for standard output)
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
}

/// The files that describe a job.
#[derive(Debug, Default, Args)]
pub struct Reports {
    /// Write the summary and the warnings as JSON (- for standard output)
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,

    /// Draw the spectrograms, the echo removed, the delay and the echo path on one page (PNG)
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
}

/// Whether `path` stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The flags that don't depend on which files are processed.
#[derive(Debug, Args)]
pub struct Options {
    /// Print errors only
    #[arg(long, short)]
    pub quiet: bool,

    /// The most threads to work on. The result is the same for any number [default: one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS))]
    pub threads: Option<u16>,

    #[command(flatten)]
    pub layout: Layout,

    #[command(flatten)]
    pub settings: Settings,
}

/// How the files hold the two signals.
#[derive(Debug, Args)]
#[command(next_help_heading = "Recordings")]
pub struct Layout {
    /// Read inputs that have no header as these samples, such as s16le,16000, and write the same
    /// unless the output is named .wav or .flac
    #[arg(long, value_name = "FORMAT,RATE[,CHANNELS]")]
    pub raw: Option<Raw>,

    /// The microphone's channels, counted from 1 [default: all that are not the far end's]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = channel_number)]
    pub mic_channel: Vec<u16>,

    /// The far end's channels, counted from 1 [default: all that are not the microphone's]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = channel_number)]
    pub far_channel: Vec<u16>,

    /// Move the far end later by this much, or earlier if negative; 0 takes the files as they are
    /// [default: found from the audio, for files started up to 10 s apart]
    #[arg(long, value_name = "MS", allow_negative_numbers = true)]
    pub far_shift_ms: Option<i32>,
}

fn channel_number(text: &str) -> Result<u16, &'static str> {
    (text.parse().ok())
        .filter(|&number| number > 0)
        .ok_or("channels are numbered 1, 2, 3 and so on")
}

/// The canceller's settings. An absent flag leaves the library's default.
#[derive(Debug, Args)]
#[command(next_help_heading = "Canceller")]
pub struct Settings {
    #[arg(
        long,
        value_name = "NAME",
        help = format!("The adaptive filter in each band [default: {}]", Algorithm::default()),
        value_parser = one_of(Algorithm::ALL, |algorithm| algorithm.name()),
    )]
    algorithm: Option<Algorithm>,

    #[arg(
        long,
        value_name = "LEVEL",
        help = format!("How hard to suppress the echo that the filters leave [default: {}]", Suppression::default()),
        value_parser = one_of(Suppression::ALL, |level| level.name()),
    )]
    suppression: Option<Suppression>,

    /// Use the adaptive filters alone: the same as --suppression off
    #[arg(long, conflicts_with = "suppression")]
    linear: bool,

    /// How long the room's echo lasts
    #[arg(long, value_name = "MS", default_value_t = defaults().get_tail_ms())]
    pub tail_ms: u32,

    /// The longest delay from loudspeaker to microphone to search for
    #[arg(long, value_name = "MS", default_value_t = defaults().get_max_delay_ms())]
    pub max_delay_ms: u32,

    /// Hold the microphone back, as a live call must if the far end arrives after its echo. The
    /// output still lines up
    #[arg(long, value_name = "MS", default_value_t = defaults().get_mic_delay_ms())]
    pub mic_delay_ms: u32,

    /// The delay to start from, where it is roughly known
    #[arg(long, value_name = "MS")]
    delay_hint_ms: Option<u32>,

    /// Bands in the filterbank [default: 64 at 16 kHz, scaled with the rate]
    #[arg(long, value_name = "N")]
    bands: Option<usize>,

    /// Samples between filterbank frames [default: 80 at 16 kHz, scaled with the rate]
    #[arg(long, value_name = "N")]
    decimation: Option<usize>,

    /// Use the low-latency filterbank, to hear what a live call would get from it
    #[arg(long)]
    low_latency: bool,
}

impl Settings {
    /// A canceller for `config`, with whatever was given on the command line set on it.
    pub fn canceller(&self, config: Config) -> Result<Canceller> {
        Canceller::new(self.apply_to(config)).map_err(in_terms_of_flags)
    }

    /// Refuses a value that no recording could be processed with.
    pub fn check_ranges(&self) -> Result<()> {
        // The ranges are the same at every rate. Whether the values fit together is not.
        match Canceller::new(self.apply_to(defaults())) {
            Err(error @ ConfigError::OutOfRange { .. }) => Err(in_terms_of_flags(error)),
            _ => Ok(()),
        }
    }

    fn apply_to(&self, mut config: Config) -> Config {
        if let Some(algorithm) = self.algorithm {
            config = config.algorithm(algorithm);
        }
        if let Some(level) = self.suppression {
            config = config.suppression(level);
        }
        if self.linear {
            config = config.suppression(Suppression::Off);
        }
        if let Some(delay_hint_ms) = self.delay_hint_ms {
            config = config.delay_hint_ms(delay_hint_ms);
        }
        if let Some(bands) = self.bands {
            config = config.bands(bands);
        }
        if let Some(decimation) = self.decimation {
            config = config.decimation(decimation);
        }
        if self.low_latency {
            config = config.low_latency(true);
        }
        config
            .tail_ms(self.tail_ms)
            .max_delay_ms(self.max_delay_ms)
            .mic_delay_ms(self.mic_delay_ms)
    }
}

fn in_terms_of_flags(error: ConfigError) -> anyhow::Error {
    match error {
        // Each flag has the name of its setter.
        ConfigError::OutOfRange {
            setting,
            actual,
            min,
            max,
            ..
        } => {
            let flag = setting.replace('_', "-");
            anyhow!("--{flag} is {actual}, but must be from {min} to {max}")
        }
        other => other.into(),
    }
}

/// Parses one of `choices` by name, so that the help and the error for a typo can list them.
fn one_of<T>(choices: &[T], name: fn(&T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr + Clone + Send + Sync + 'static,
    T::Err: std::error::Error + Send + Sync,
{
    PossibleValuesParser::new(choices.iter().map(name)).try_map(|chosen| chosen.parse::<T>())
}
