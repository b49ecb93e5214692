//! The command line.

use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand};
use hushband::unstable_settings::Setting;

use crate::audio::Raw;
use crate::settings::Settings;

const EXAMPLES: &str = "\
Examples:
  Remove the echo of far.wav from mic.wav:
    hushband cancel --mic mic.wav --far far.wav --out clean.wav

  The same, with a picture of what happened and the figures for a script:
    hushband cancel --mic mic.wav --far far.wav --out clean.wav --plot clean.png --json clean.json

  Also remove noise and rumble, and bring the talker to a steady level:
    hushband cancel --mic mic.wav --far far.wav --out clean.wav --noise-suppression moderate --high-pass --gain-control

  Only the noise, from a recording that has no echo:
    hushband cancel --mic mic.wav --out clean.wav --no-echo-cancellation --noise-suppression moderate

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

/// The limit of `--threads`: more than any machine has cores, and few enough to start.
const MAX_THREADS: i64 = 1024;

/// Removes loudspeaker echo and noise from microphone recordings.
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
    /// Holds each NAME_mic recording beside its NAME_lpb or NAME_far, or alone with --no-echo-cancellation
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

    /// What the loudspeaker played (- for standard input). Not needed with --no-echo-cancellation
    #[arg(long, value_name = "FILE", required_unless_present = Setting::echo_cancellation.name())]
    pub far: Option<PathBuf>,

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
