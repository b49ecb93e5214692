//! Runs this program again under valgrind's callgrind.

use std::{env, fs, io, process::Command};

/// The instructions that each call of `function` takes, when the program is given `arguments`.
pub fn count_calls(function: &str, arguments: &[&str]) -> io::Result<Vec<u64>> {
    let folder = tempfile::tempdir()?;
    let profile = folder.path().join("callgrind.out");
    let run = Command::new("valgrind")
        .args(["--tool=callgrind", "--quiet", "--combine-dumps=yes"])
        .arg("--dump-line=no")
        .arg(format!("--toggle-collect={function}"))
        .arg(format!("--dump-after={function}"))
        .arg(format!("--callgrind-out-file={}", profile.display()))
        .arg(env::current_exe()?)
        .args(arguments)
        .status()?;
    if !run.success() {
        return Err(io::Error::other(format!("valgrind ended with {run}")));
    }
    let mut counts: Vec<u64> = (fs::read_to_string(profile)?.lines())
        .filter_map(|line| line.strip_prefix("totals: ")?.trim().parse().ok())
        .collect();
    // The last dump is made at the program's exit.
    counts.pop();
    if counts.is_empty() {
        return Err(io::Error::other(format!("no call of {function} was seen")));
    }
    Ok(counts)
}
