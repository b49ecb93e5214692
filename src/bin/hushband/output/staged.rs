//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Context;

use super::place::follow_links;

/// The temporary files that exist now. They are made, renamed and removed under this lock, so
/// an interruption misses none.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A temporary file beside its target. Dropping it without a commit removes it.
pub struct StagedFile {
    file: File,
    temporary: PathBuf,
    target: PathBuf,
}

impl StagedFile {
    pub fn create(target: &Path) -> io::Result<Self> {
        let target = follow_links(target);
        // Renaming would replace a write-protected file, so ask for the right to write first.
        let earlier_permissions = match File::options().write(true).open(&target) {
            Ok(earlier) => Some(earlier.metadata()?.permissions()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let folder = target.parent().unwrap_or(Path::new(""));
        let mut unfinished = unfinished();
        // `create_new` gives the permissions of an ordinary file, where `tempfile`'s are private.
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".hushband-")
            .suffix(".part")
            .make_in(folder, |path| File::create_new(path))?
            .keep()?;
        unfinished.push(temporary.clone());
        if let Some(permissions) = earlier_permissions {
            // Some file systems, FAT among them, have no permissions to set.
            let _ = file.set_permissions(permissions);
        }
        Ok(Self {
            file,
            temporary,
            target,
        })
    }

    pub fn file(&self) -> &File {
        &self.file
    }
}

/// Puts each file in place of its target. An interruption comes before them all, or after.
pub fn commit(files: &[StagedFile]) -> anyhow::Result<()> {
    let mut unfinished = unfinished();
    for StagedFile {
        temporary, target, ..
    } in files
    {
        fs::rename(temporary, target).with_context(|| target.display().to_string())?;
        unfinished.retain(|path| path != temporary);
    }
    Ok(())
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        for path in unfinished().extract_if(.., |path| *path == self.temporary) {
            let _ = fs::remove_file(path);
        }
    }
}

/// Removes the temporary files, and lets no more be made while the guard lives.
fn remove_unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    let unfinished = unfinished();
    for path in unfinished.iter() {
        let _ = fs::remove_file(path);
    }
    unfinished
}

/// Makes Ctrl-C and its kin remove the temporary files before they end the program.
#[cfg(unix)]
pub fn remove_when_interrupted() -> anyhow::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    use std::io::IsTerminal;

    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ])?;
    // `nohup` takes standard error off the terminal, and its hang-ups must stay ignored.
    if io::stderr().is_terminal() {
        signals.add_signal(SIGHUP)?;
    }
    std::thread::Builder::new().spawn(move || {
        // Catching SIGXFSZ turns a file size limit into an ordinary write error.
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            let _guard = remove_unfinished();
            // Dying of the signal itself is what stops a shell loop around the program.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    })?;
    Ok(())
}

/// Makes Ctrl-C remove the temporary files before it ends the program.
#[cfg(not(unix))]
pub fn remove_when_interrupted() -> anyhow::Result<()> {
    const INTERRUPTED_STATUS: i32 = 130;
    Ok(ctrlc::set_handler(|| {
        let _guard = remove_unfinished();
        std::process::exit(INTERRUPTED_STATUS);
    })?)
}
