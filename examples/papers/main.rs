//! Runs the papers' experiments, draws their curves, and prints each claim beside our figures.
//!
//!     cargo run --release --example papers -- --out FOLDER
//!
//! The exit status is 1 if a claim that the docs call reproduced fails, and 2 on any other error.

mod benesty;
mod claim;
mod identification;
mod measure;
mod paleologu;
mod plot;
mod rupp;
mod signal;
mod sugiyama;
mod valin;

use std::{error::Error, ffi::OsString, fs, path::Path, process::ExitCode, thread};

use claim::{Claim, Verdict};
use plot::Figure;
use signal::Seed;

type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// Every experiment runs on this many seeds. The plots are of the first.
const SEEDS: u64 = 8;

/// What one paper's experiments gave on one seed.
struct Findings {
    claims: Vec<Claim>,
    figures: Vec<Figure>,
}

type Experiment = fn(Seed) -> Fallible<Findings>;

/// Each paper's heading in the table, and its experiments.
const PAPERS: &[(&str, Experiment)] = &[
    ("Valin, Collings", valin::run),
    ("Benesty", benesty::run),
    ("Paleologu", paleologu::run),
    ("Sugiyama", sugiyama::run),
    ("Rupp", rupp::run),
];

fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    let outcome = match &arguments[..] {
        [flag, folder] if flag == "--out" => reproduce(Path::new(folder)),
        _ => Err("usage: papers --out FOLDER".into()),
    };
    match outcome {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("papers: {error}");
            ExitCode::from(2)
        }
    }
}

/// Returns whether every claim that should hold did.
fn reproduce(folder: &Path) -> Fallible<bool> {
    fs::create_dir_all(folder)
        .map_err(|error| format!("cannot create {}: {error}", folder.display()))?;
    let running: Vec<_> = PAPERS
        .iter()
        .map(|&(paper, experiment)| {
            let on_every_seed = move || (0..SEEDS).map(Seed).map(experiment).collect();
            (paper, thread::spawn::<_, Fallible<Vec<_>>>(on_every_seed))
        })
        .collect();

    println!("{}", claim::TABLE_HEADER);
    let mut all_hold = true;
    for (paper, thread) in running {
        let runs = thread.join().map_err(|_| format!("{paper} panicked"))??;
        for figure in &runs[0].figures {
            figure.save(folder)?;
        }
        for claim in 0..runs[0].claims.len() {
            let verdict = Verdict(runs.iter().map(|run| &run.claims[claim]).collect());
            println!("{}", verdict.table_row(paper));
            all_hold &= !verdict.failed();
        }
    }
    Ok(all_hold)
}
