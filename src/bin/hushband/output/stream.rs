//! Outputs that are written where they are: pipes, devices, and descriptors that the shell opened.

use std::fs::File;
use std::io::{self, IsTerminal, Seek, SeekFrom};
use std::path::Path;

use super::place::link_chain;
use crate::args::is_standard_stream;

pub struct Stream {
    file: File,
    start: Option<u64>,
}

impl Stream {
    /// The descriptor that `path` stands for, as `-`, `/dev/stdout` and `/dev/fd/3` do. It may lead
    /// to a file with earlier content, as after `>>`.
    pub fn inherited(path: &Path) -> io::Result<Option<Self>> {
        match descriptor(path) {
            None => Ok(None),
            Some(1) => Self::new(duplicate(io::stdout())?).map(Some),
            Some(2) => Self::new(duplicate(io::stderr())?).map(Some),
            Some(_) => Self::open(path).map(Some),
        }
    }

    /// Opens `path` to write after whatever it holds.
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut file = File::options().write(true).open(path)?;
        if file.metadata()?.is_file() {
            file.seek(SeekFrom::End(0))?;
        }
        Self::new(file)
    }

    fn new(mut file: File) -> io::Result<Self> {
        let is_file = file.metadata().is_ok_and(|found| found.is_file());
        let start = (is_file && !only_appends(&file)).then(|| file.stream_position());
        let start = start.transpose()?;
        Ok(Self { file, start })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// The position of the output's first byte, if it can be written again.
    pub fn start(&self) -> Option<u64> {
        self.start
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }
}

/// Whether `path` is a name for standard output.
pub fn is_standard_output(path: &Path) -> bool {
    descriptor(path) == Some(1)
}

/// The number of the descriptor that `path` names, directly or through links.
fn descriptor(path: &Path) -> Option<u32> {
    if is_standard_stream(path) {
        return Some(1);
    }
    let folders = ["/dev/fd", "/proc/self/fd"].map(|folder| Path::new(folder).canonicalize().ok());
    link_chain(path).find_map(|step| {
        let folder = step.parent()?.canonicalize().ok()?;
        let number = step.file_name()?.to_str()?.parse().ok();
        number.filter(|_| folders.contains(&Some(folder)))
    })
}

/// A standard stream as a file, which shares its position.
#[cfg(not(windows))]
pub fn duplicate(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

/// A standard stream as a file, which shares its position.
#[cfg(windows)]
pub fn duplicate(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

/// Whether every write goes to the end, where a corrected header would become noise.
#[cfg(unix)]
fn only_appends(file: &File) -> bool {
    use rustix::fs::{OFlags, fcntl_getfl};
    fcntl_getfl(file).map_or(true, |flags| flags.contains(OFlags::APPEND))
}

/// Taken to be so where the system cannot be asked.
#[cfg(not(unix))]
fn only_appends(_: &File) -> bool {
    true
}
