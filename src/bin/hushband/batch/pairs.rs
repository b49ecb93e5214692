//! Which files of a folder belong together, and where their results go.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::names::{self, Named};
use crate::args::{Files, Folders};
use crate::audio::Raw;
use crate::output::{Place, resolved};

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
    fn of(mic: &Named, far: Option<&Named>, out_folder: &Path) -> Self {
        Self {
            name: mic.name.clone(),
            // A file that cannot be read is reported when its turn comes.
            mic_bytes: fs::metadata(&mic.path).map_or(0, |found| found.len()),
            mic: mic.path.clone(),
            far: far.map(|far| far.path.clone()),
            out: out_folder.join(mic.result_name()),
        }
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
    pub fn find(folders: &Folders, raw: Option<Raw>) -> Result<Self> {
        let folder = folders.recordings.display();
        ensure!(
            !folders.recordings.is_file(),
            "{folder}: is a file, not a folder; for one pair, use `hushband cancel`"
        );
        let paths = fs::read_dir(&folders.recordings)
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect())
            .with_context(|| folder.to_string())?;
        let recordings = names::recordings(paths, raw);
        let all: Vec<_> = names::pairs(&recordings)
            .map(|(mic, far)| Pair::of(mic, far, &folders.out))
            .collect();
        ensure!(
            !all.is_empty(),
            "{folder}: has no file named *_mic.wav, nor a *_mic in another audio format"
        );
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
    pub fn files(&self, pair: &Pair, cancels_echo: bool) -> Result<Files> {
        let (name, mic) = (&pair.name, pair.mic.display());
        ensure!(
            pair.mic
                .file_name()
                .is_some_and(|name| name.to_str().is_some()),
            "{mic}: its name is not valid Unicode; rename it, or use `hushband cancel`"
        );
        let far = pair.far.clone().filter(|_| cancels_echo);
        ensure!(
            far.is_some() || !cancels_echo,
            "{mic}: has no {name}_lpb.wav or {name}_far.wav beside it, in any format"
        );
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
