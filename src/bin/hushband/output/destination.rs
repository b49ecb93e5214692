//! Where an output's bytes go, and the places they must not go.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Seek, Write};
use std::path::{self, Path};

use anyhow::{Context, Result, bail, ensure};

use super::Place;
use super::staged::{self, StagedFile};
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
    /// Standard output, a named pipe or a device, which can be neither rewound nor replaced.
    Stream(Box<dyn Write>),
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
        ensure!(
            !(is_standard_stream(path) && io::stdout().is_terminal()),
            "standard output: is a terminal; redirect it, or name a file for {flag}"
        );
        Self::open(flag, path, taken)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn place(&self) -> Place {
        self.place.clone()
    }

    pub fn is_stream(&self) -> bool {
        matches!(self.sink, Sink::Stream(_))
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.sink {
            Sink::File(staged) => staged.file().write_all(bytes),
            Sink::Stream(stream) => stream.write_all(bytes),
        }
        .with_context(|| self.name.clone())
    }

    /// Overwrites the start of a file. A stream keeps the start that it has.
    pub fn correct_start(&mut self, bytes: &[u8]) -> Result<()> {
        let Sink::File(staged) = &self.sink else {
            return Ok(());
        };
        staged.file().rewind().with_context(|| self.name.clone())?;
        self.write(bytes)
    }

    /// Puts the files in place, once every one is safely written. Without this call none appears.
    pub fn commit(outputs: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut files = Vec::new();
        for Self { name, sink, .. } in outputs {
            match sink {
                Sink::File(staged) => {
                    // Some file systems report a full disk only here.
                    staged.file().sync_data().context(name)?;
                    files.push(staged);
                }
                Sink::Stream(mut stream) => stream.flush().context(name)?,
            }
        }
        staged::commit(&files)
    }
}

impl Sink {
    fn open(path: &Path) -> Result<Self> {
        if is_standard_stream(path) {
            return Ok(Self::Stream(Box::new(io::stdout())));
        }
        match fs::metadata(path) {
            Ok(found) if found.is_dir() => bail!("is a folder; name a file in it"),
            Ok(found) if found.is_file() => {}
            Ok(_) => {
                let device = File::options().write(true).open(path)?;
                return Ok(Self::Stream(Box::new(device)));
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                let names_a_folder = path.to_string_lossy().ends_with(path::is_separator);
                let has_folder = path::absolute(path)?.parent().is_some_and(Path::is_dir);
                ensure!(has_folder && !names_a_folder, "no such folder");
            }
            Err(error) => return Err(error.into()),
        }
        Ok(Self::File(StagedFile::create(path)?))
    }
}
