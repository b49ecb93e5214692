//! Whether two paths lead to the same file, by whatever links and spellings.

use std::fs::{self, File, FileType};
use std::io;
use std::path::{self, Path, PathBuf};
use std::rc::Rc;

use same_file::Handle;

use crate::args::is_standard_stream;

/// A file or pipe that a run uses, whether or not it exists yet.
#[derive(Clone)]
pub struct Place {
    /// What the run uses it for, as in "is also an input (mic.wav)".
    pub role: String,
    file: Option<Rc<Handle>>,
    path: Option<PathBuf>,
}

impl Place {
    pub fn of_input(path: &Path) -> Self {
        if is_standard_stream(path) {
            Self::of_handle("an input (standard input)".to_owned(), Handle::stdin())
        } else {
            Self::of_path(format!("an input ({})", path.display()), path)
        }
    }

    pub fn of_output(flag: &str, path: &Path) -> Self {
        let role = format!("the output of {flag}");
        if is_standard_stream(path) {
            Self {
                path: Some(stream_path().unwrap_or_else(|| path.to_owned())),
                ..Self::of_handle(role, Handle::stdout())
            }
        } else {
            Self::of_path(role, path)
        }
    }

    fn of_handle(role: String, handle: io::Result<Handle>) -> Self {
        let is_kept = |handle: &Handle| {
            let found = handle.as_file().metadata();
            found.is_ok_and(|found| holds_data(found.file_type()))
        };
        Self {
            role,
            file: handle.ok().filter(is_kept).map(Rc::new),
            path: None,
        }
    }

    fn of_path(role: String, path: &Path) -> Self {
        let kind = fs::metadata(path).ok().map(|found| found.file_type());
        // Opening a named pipe would wait for its other end.
        let file = kind
            .filter(FileType::is_file)
            .and_then(|_| File::open(path).ok());
        Self {
            role,
            file: file.and_then(|file| Handle::from_file(file).ok().map(Rc::new)),
            path: kind.is_none_or(holds_data).then(|| resolved(path)),
        }
    }

    /// Whether both are the same file or pipe.
    pub fn is(&self, other: &Self) -> bool {
        self.file.is_some() && self.file == other.file
            || self.path.is_some() && self.path == other.path
    }
}

/// Where the system's name for standard output leads, if it has one.
fn stream_path() -> Option<PathBuf> {
    let path = Path::new("/dev/stdout");
    path.exists().then(|| resolved(path))
}

/// Whether this is a file or a pipe. A device such as `/dev/null` can serve several outputs at once.
fn holds_data(kind: FileType) -> bool {
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_fifo(&kind) {
        return true;
    }
    kind.is_file()
}

/// The one spelling of `path`, for comparing only.
pub fn resolved(path: &Path) -> PathBuf {
    let target = follow_links(path);
    let target = path::absolute(&target).unwrap_or(target);
    let folder = target
        .parent()
        .and_then(|folder| folder.canonicalize().ok());
    let whole = folder.zip(target.file_name());
    let whole = whole.map_or_else(|| target.clone(), |(folder, name)| folder.join(name));
    if cfg!(any(windows, target_os = "macos")) {
        // Their disks ignore case as a rule.
        return whole.into_os_string().to_ascii_lowercase().into();
    }
    whole
}

/// The file that writing to `path` would reach, whether or not it exists yet.
pub fn follow_links(path: &Path) -> PathBuf {
    link_chain(path).last().unwrap_or_else(|| path.to_owned())
}

/// `path`, and each path that its links lead to in turn.
pub fn link_chain(path: &Path) -> impl Iterator<Item = PathBuf> {
    /// The longest chain of links, as on Linux. A longer one is a loop, and fails when it is opened.
    const MAX_LINKS: usize = 40;
    let target = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), target).take(MAX_LINKS + 1)
}
