//! Every pair of recordings in a folder, several at a time.

mod names;
mod pairs;
mod table;

use std::cmp::Reverse;
use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::args::{Files, Folders, Options, Reports};
use crate::output::{Destination, is_standard_output};
use crate::report::{Progress, Summary, json};
use crate::{complain, job, warn};
use pairs::{Pair, Pairs};

/// Processes every pair. Fails if any pair did, but only after trying them all.
pub fn run(folders: &Folders, json_path: Option<&Path>, options: &Options) -> Result<()> {
    let started = Instant::now();
    options.settings.check_ranges()?;
    let pairs = Pairs::find(folders, options.layout.raw)?;
    let out = folders.out.display();
    ensure!(!folders.out.is_file(), "{out}: is a file, not a folder");
    fs::create_dir_all(&folders.out).with_context(|| out.to_string())?;
    let json = json_path
        .map(|path| Destination::open("--json", path, pairs.places()))
        .transpose()?;

    let rows = cancel_all(&pairs, options);
    if let Some(mut json) = json {
        json::write(&mut json, &report(&rows))?;
        Destination::commit([json])?;
    }
    if !options.quiet && !json_path.is_some_and(is_standard_output) {
        let table = table::of(&rows, started.elapsed().as_secs_f64());
        match io::stdout().write_all(table.as_bytes()) {
            // A reader that stops early, as `head` does, has all that it wants.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
            written => written.context("standard output")?,
        }
    }
    let failed = rows.iter().filter(|row| row.outcome.is_err()).count();
    ensure!(failed == 0, "{failed} of {} pairs failed", rows.len());
    Ok(())
}

/// What became of a pair.
struct Row<'a> {
    name: &'a str,
    outcome: Result<(Files, Summary)>,
}

impl Row<'_> {
    fn summary(&self) -> Option<&Summary> {
        self.outcome.as_ref().ok().map(|(_, summary)| summary)
    }
}

fn report(rows: &[Row<'_>]) -> Value {
    let entry = |Row { name, outcome }: &Row<'_>| {
        json!({
            "name": name,
            "summary": outcome.as_ref().ok().map(|(files, summary)| json::of(files, summary)),
            "error": outcome.as_ref().err().map(|error| format!("{error:#}")),
        })
    };
    json!({ "pairs": Vec::from_iter(rows.iter().map(entry)) })
}

/// Runs the jobs on all threads, and returns their rows in the order of their names.
fn cancel_all<'a>(pairs: &'a Pairs, options: &Options) -> Vec<Row<'a>> {
    let progress = Progress::new(options.quiet);
    let all_bytes: u64 = pairs.all().iter().map(|pair| pair.mic_bytes).sum();
    // The largest go first, so that the threads end together.
    let mut queue: Vec<&Pair> = pairs.all().iter().collect();
    queue.sort_by_key(|pair| Reverse(pair.mic_bytes));
    let next = AtomicUsize::new(0);
    let cancels_echo = options.settings.cancels_echo();
    let cancel = |pair: &'a Pair| {
        let (weight, mut shown) = (pair.mic_bytes as f64 / all_bytes.max(1) as f64, 0.0);
        let mut reach =
            |share: f64| progress.add(weight * (share - std::mem::replace(&mut shown, share)));
        let outcome = pairs.files(pair, cancels_echo).and_then(|files| {
            let summary = job::cancel(&files, &Reports::default(), options, |done| {
                reach(done.share.unwrap_or(0.0));
            });
            Ok((files, summary.map_err(|error| pair.named_in(error))?))
        });
        reach(1.0);
        match &outcome {
            Ok(_) if options.quiet => {}
            Ok((_, summary)) => {
                for warning in &summary.warnings {
                    progress.above(|| warn(format_args!("{}: {warning}", pair.name)));
                }
            }
            Err(error) => progress.above(|| complain(error)),
        }
        Row {
            name: &pair.name,
            outcome,
        }
    };
    // Under a parallel iterator, a thread that waits for its bands could start another whole pair.
    let by_thread = rayon::broadcast(|_| {
        std::iter::from_fn(|| queue.get(next.fetch_add(1, Ordering::Relaxed)).copied())
            .map(cancel)
            .collect::<Vec<_>>()
    });
    let mut rows: Vec<_> = by_thread.into_iter().flatten().collect();
    rows.sort_by_key(|row| row.name);
    rows
}
