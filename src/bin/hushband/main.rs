//! The `hushband` program: echo cancellation for recordings.
//!
//! [`args`] and [`settings`] define the command line. [`job`] runs one pair of recordings: [`audio`]
//! reads them, [`offset`] finds whether they were started together, [`stages`] resample, shift and
//! cancel, [`report`] describes the run, and [`output`] puts the files in place. [`batch`] runs many
//! jobs.

#![forbid(unsafe_code)]

mod args;
mod audio;
mod batch;
mod job;
mod offset;
mod output;
mod report;
mod settings;
mod stages;

use std::io::{self, Write};
use std::num::NonZero;
use std::process::ExitCode;
use std::thread;

use anyhow::{Context, Result};
use clap::Parser;

use args::{Arguments, Command};
use report::Progress;

fn main() -> ExitCode {
    match run(Arguments::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            complain(&error);
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> Result<()> {
    output::remove_when_interrupted().context("cannot watch for Ctrl-C")?;
    match command {
        Command::Cancel {
            files,
            reports,
            options,
        } => {
            start_threads(options.threads)?;
            let progress = Progress::new(options.quiet);
            let summary = job::cancel(&files, &reports, &options, |done| progress.show(done))?;
            drop(progress);
            if !options.quiet {
                tell(&summary);
                summary.warnings.iter().for_each(warn);
            }
            Ok(())
        }
        Command::Batch {
            folders,
            json,
            options,
        } => {
            start_threads(options.threads)?;
            batch::run(&folders, json.as_deref(), &options)
        }
    }
}

/// Starts the thread pool. This thread is one of them, so serial work never waits for another.
fn start_threads(wanted: Option<u16>) -> Result<()> {
    let cores = || thread::available_parallelism().map_or(1, NonZero::get);
    let threads = wanted.map_or_else(cores, usize::from);
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .use_current_thread()
        .build_global()
        .with_context(|| format!("cannot start {threads} threads; ask for fewer with --threads"))
}

/// Prints an error as one line.
fn complain(error: &anyhow::Error) {
    // A file's name can hold a line break.
    tell(format!("hushband: {error:#}").replace(char::is_control, "\u{FFFD}"));
}

fn warn(warning: impl std::fmt::Display) {
    tell(format_args!("warning: {warning}"));
}

/// Prints a line to standard error. Unlike `eprintln!`, does not panic on a closed pipe.
fn tell(message: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
