//! Measures hushband's speed and size on the demo call, and prints them as Markdown tables.
//!
//!     cargo bench -p hushband-compare
//!     cargo bench -p hushband-compare -- peers stages
//!
//! Whatever one table compares takes turns, so that all of it meets the same conditions.

mod frames;
mod speex;
mod stages;
mod throughput;

use std::process::ExitCode;

use hushband_compare::{call, contender, table};

const SECTIONS: [(&str, fn()); 8] = [
    ("peers", frames::peers),
    ("chain", frames::chain),
    ("levels", frames::levels),
    ("algorithms", frames::algorithms),
    ("sizes", frames::sizes),
    ("crowds", throughput::crowds),
    ("threads", throughput::threads),
    ("stages", stages::by_stage),
];

fn main() -> ExitCode {
    // Cargo passes `--bench`.
    let words = std::env::args().skip(1);
    let wanted: Vec<_> = words.filter(|word| !word.starts_with('-')).collect();
    let names = SECTIONS.map(|(name, _)| name);
    if let Some(unknown) = wanted.iter().find(|word| !names.contains(&word.as_str())) {
        eprintln!(
            "no section is named {unknown}: choose from {}",
            names.join(", ")
        );
        return ExitCode::FAILURE;
    }
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    println!("# Speed on {}, {cores} cores", processor());
    for (name, section) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            section();
        }
    }
    ExitCode::SUCCESS
}

fn processor() -> String {
    let facts = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = (facts.lines()).find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    model
        .map_or(std::env::consts::ARCH, |(_, name)| name)
        .to_owned()
}
