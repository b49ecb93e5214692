//! Which files of a folder belong together, and where their results go.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::args::{Files, Folders};
use crate::output::{Place, resolved};

const MIC_SUFFIX: &str = "_mic.wav";
/// In order of preference. `lpb`, for loopback, is the AEC Challenge's name.
const FAR_SUFFIXES: [&str; 2] = ["_lpb.wav", "_far.wav"];
const OUT_SUFFIX: &str = "_out.wav";

/// A microphone recording, and its far end if there is one.
pub struct Pair {
    /// What the names of its files start with.
    pub name: String,
    pub mic_bytes: u64,
    mic: PathBuf,
    far: Option<PathBuf>,
    out: PathBuf,
}

impl Pair {
    fn of(mic: PathBuf, out_folder: &Path) -> Option<Self> {
        let file_name = mic.file_name()?.to_string_lossy();
        // Hidden files include the `._` companions that macOS leaves on shared disks.
        let name = file_name
            .strip_suffix(MIC_SUFFIX)
            .filter(|name| !name.starts_with('.'))?;
        Some(Self {
            name: name.to_owned(),
            // A file that cannot be read is reported when its turn comes.
            mic_bytes: fs::metadata(&mic).map_or(0, |found| found.len()),
            far: FAR_SUFFIXES
                .map(|suffix| mic.with_file_name(format!("{name}{suffix}")))
                .into_iter()
                .find(|far| far.symlink_metadata().is_ok()),
            out: out_folder.join(format!("{name}{OUT_SUFFIX}")),
            mic,
        })
    }

    /// Adds the microphone's path to an error that names no file, as those of settings don't.
    pub fn named_in(&self, error: anyhow::Error) -> anyhow::Error {
        let message = error.to_string();
        let mut paths = [&self.mic, &self.out].into_iter().chain(&self.far);
        if paths.any(|path| message.starts_with(&*path.to_string_lossy())) {
            return error;
        }
        error.context(self.mic.display().to_string())
    }
}

pub struct Pairs {
    all: Vec<Pair>,
    /// Every input, with its links resolved.
    inputs: HashSet<PathBuf>,
    /// How many results would go to each place.
    outputs: HashMap<PathBuf, usize>,
}

impl Pairs {
    pub fn find(folders: &Folders) -> Result<Self> {
        let folder = folders.recordings.display();
        ensure!(
            !folders.recordings.is_file(),
            "{folder}: is a file, not a folder; for one pair, use `hushband cancel`"
        );
        let mut all = Vec::new();
        for entry in fs::read_dir(&folders.recordings).with_context(|| folder.to_string())? {
            let path = entry.with_context(|| folder.to_string())?.path();
            all.extend(Pair::of(path, &folders.out));
        }
        ensure!(!all.is_empty(), "{folder}: has no file named *{MIC_SUFFIX}");
        let inputs = all
            .iter()
            .flat_map(|pair| pair.far.iter().chain([&pair.mic]))
            .map(|path| resolved(path))
            .collect();
        let mut outputs = HashMap::new();
        for pair in &all {
            *outputs.entry(resolved(&pair.out)).or_default() += 1;
        }
        Ok(Self {
            all,
            inputs,
            outputs,
        })
    }

    /// Every file that the batch reads or writes. Each is open only until the next is taken.
    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.all.iter().flat_map(|pair| {
            let inputs = pair.far.iter().chain([&pair.mic]);
            (inputs.map(|path| Place::of_input(path))).chain([Place::of_output("--out", &pair.out)])
        })
    }

    pub fn all(&self) -> &[Pair] {
        &self.all
    }

    /// The files of a pair's job, unless one is missing or the job would replace an input.
    pub fn files(&self, pair: &Pair) -> Result<Files> {
        let (name, mic) = (&pair.name, pair.mic.display());
        ensure!(
            pair.mic
                .file_name()
                .is_some_and(|name| name.to_str().is_some()),
            "{mic}: its name is not valid Unicode; rename it, or use `hushband cancel`"
        );
        let far = pair.far.clone().with_context(|| {
            let [first, second] = FAR_SUFFIXES;
            format!("{mic}: has no {name}{first} or {name}{second} beside it")
        })?;
        // A job guards its own inputs, but a link can lead to another's.
        let (target, out) = (resolved(&pair.out), pair.out.display());
        ensure!(
            !self.inputs.contains(&target),
            "{out}: is also an input; choose another folder for the output"
        );
        ensure!(
            self.outputs.get(&target).is_none_or(|&count| count == 1),
            "{out}: is also another pair's output; choose another folder for the output"
        );
        Ok(Files {
            mic: pair.mic.clone(),
            far,
            out: pair.out.clone(),
        })
    }
}
