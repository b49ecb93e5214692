//! Where an output's bytes go, and the places they must not go.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{self, Path};

use anyhow::{Context, Result, bail, ensure};

use super::Place;
use super::staged::{self, StagedFile};
use super::stream::Stream;
use crate::args::is_standard_stream;

/// An output in progress. Each of its errors starts with its name.
pub struct Destination {
    name: String,
    place: Place,
    sink: Sink,
}

enum Sink {
    /// An ordinary file, which is replaced only on success.
    File(StagedFile),
    /// A pipe, a device or a file that the shell opened, none of which is ours to replace.
    Stream(Stream),
}

impl Destination {
    /// Opens the `path` that was given with `flag`, unless it leads to a place that is `taken`.
    pub fn open(flag: &str, path: &Path, taken: impl IntoIterator<Item = Place>) -> Result<Self> {
        let name = if is_standard_stream(path) {
            "standard output".to_owned()
        } else {
            path.display().to_string()
        };
        let place = Place::of_output(flag, path);
        if let Some(Place { role, .. }) = taken.into_iter().find(|other| other.is(&place)) {
            bail!("{name}: is also {role}; choose another name for {flag}");
        }
        let sink = Sink::open(path).with_context(|| name.clone())?;
        Ok(Self { name, place, sink })
    }

    /// As [`Self::open`], for bytes that would garble a terminal.
    pub fn open_binary(
        flag: &str,
        path: &Path,
        taken: impl IntoIterator<Item = Place>,
    ) -> Result<Self> {
        let destination = Self::open(flag, path, taken)?;
        ensure!(
            !matches!(&destination.sink, Sink::Stream(stream) if stream.is_terminal()),
            "{}: is a terminal; redirect it, or name a file for {flag}",
            destination.name
        );
        Ok(destination)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn place(&self) -> Place {
        self.place.clone()
    }

    /// Whether [`Self::correct_start`] has any effect.
    pub fn can_rewind(&self) -> bool {
        self.sink.start().is_some()
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        (self.sink.file().write_all(bytes)).with_context(|| self.name.clone())
    }

    /// Overwrites the first bytes that were written, where that is possible.
    pub fn correct_start(&mut self, bytes: &[u8]) -> Result<()> {
        let Some(start) = self.sink.start() else {
            return Ok(());
        };
        let mut file = self.sink.file();
        // Whoever shares the descriptor goes on from where it is left.
        let mut overwrite = || {
            let end = file.stream_position()?;
            file.seek(SeekFrom::Start(start))?;
            file.write_all(bytes)?;
            file.seek(SeekFrom::Start(end)).map(drop)
        };
        overwrite().with_context(|| self.name.clone())
    }

    /// Puts the files in place, once every one is safely written. Without this call none appears.
    pub fn commit(outputs: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut files = Vec::new();
        for Self { name, sink, .. } in outputs {
            if let Sink::File(staged) = sink {
                // Some file systems report a full disk only here.
                staged.file().sync_data().context(name)?;
                files.push(staged);
            }
        }
        staged::commit(&files)
    }
}

impl Sink {
    fn open(path: &Path) -> Result<Self> {
        if let Some(stream) = Stream::inherited(path)? {
            return Ok(Self::Stream(stream));
        }
        match fs::metadata(path) {
            Ok(found) if found.is_dir() => bail!("is a folder; name a file in it"),
            Ok(found) if found.is_file() => {}
            Ok(_) => return Ok(Self::Stream(Stream::open(path)?)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                let names_a_folder = path.to_string_lossy().ends_with(path::is_separator);
                let has_folder = path::absolute(path)?.parent().is_some_and(Path::is_dir);
                ensure!(has_folder && !names_a_folder, "no such folder");
            }
            Err(error) => return Err(error.into()),
        }
        Ok(Self::File(StagedFile::create(path)?))
    }

    fn file(&self) -> &File {
        match self {
            Self::File(staged) => staged.file(),
            Self::Stream(stream) => stream.file(),
        }
    }

    /// The position of the output's first byte, if it can be written again.
    fn start(&self) -> Option<u64> {
        match self {
            Self::File(_) => Some(0),
            Self::Stream(stream) => stream.start(),
        }
    }
}
