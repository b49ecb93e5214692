//! What the names of a folder's files say: `NAME_mic.wav` goes with `NAME_lpb.wav` or `NAME_far.wav`,
//! in any case and any audio format.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use crate::audio::{Promise, Raw, holds_audio};

/// A file's part in a pair. Far ends are in order of preference.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Mic,
    /// The AEC Challenge's name for the far end.
    Loopback,
    Far,
}

/// A recording that is named as part of a pair.
pub struct Named {
    pub path: PathBuf,
    /// What the names of the pair's files start with.
    pub name: String,
    role: Role,
    promise: Option<Promise>,
}

impl Named {
    fn of(path: PathBuf, raw: Option<Raw>) -> Option<Self> {
        let stem = path.file_stem()?.to_string_lossy();
        // Hidden files include the `._` companions that macOS leaves on shared disks.
        let (name, role) = stem.rsplit_once('_').filter(|_| !stem.starts_with('.'))?;
        let role = match &*role.to_ascii_lowercase() {
            "mic" => Role::Mic,
            "lpb" => Role::Loopback,
            "far" => Role::Far,
            _ => return None,
        };
        let promise = Promise::of(&path);
        // Transcripts and notes often share a recording's name.
        let is_audio =
            promise.is_some() || raw.is_some() && path.extension().is_none() || holds_audio(&path);
        let name = name.to_owned();
        is_audio.then_some(Self {
            path,
            name,
            role,
            promise,
        })
    }

    /// The name of this microphone's result: WAV, unless it is named as headerless itself.
    pub fn result_name(&self) -> String {
        let extension = (self.path.extension())
            .filter(|_| self.promise == Some(Promise::Headerless))
            .map_or("wav".into(), |extension| extension.to_string_lossy());
        format!("{}_out.{extension}", self.name)
    }
}

/// The recordings among `paths`, in order of preference.
pub fn recordings(paths: Vec<PathBuf>, raw: Option<Raw>) -> Vec<Named> {
    let named = paths.into_iter().filter_map(|path| Named::of(path, raw));
    let mut named: Vec<_> = named.collect();
    named.sort_by_cached_key(|file| {
        let format_rank = (file.promise.is_none(), file.promise);
        (format_rank, file.role, file.path.clone())
    });
    named
}

/// Each microphone with its far end. One that is there in several formats is taken once.
pub fn pairs(recordings: &[Named]) -> impl Iterator<Item = (&Named, Option<&Named>)> {
    let mut far_ends = HashMap::<_, Vec<_>>::new();
    for far in recordings.iter().filter(|file| file.role != Role::Mic) {
        let name = far.name.to_lowercase();
        far_ends.entry(name).or_default().push(far);
    }
    let mut taken = HashSet::new();
    (recordings.iter())
        .filter(move |file| file.role == Role::Mic && taken.insert(&file.name))
        .map(move |mic| {
            let candidates = far_ends.get(&mic.name.to_lowercase()).into_iter().flatten();
            (
                mic,
                candidates.min_by_key(|far| far.name != mic.name).copied(),
            )
        })
}
