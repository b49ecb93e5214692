//! A place in a file or pipe. A clone reads on from there without disturbing the original, which
//! lets a job look ahead, and take both of its inputs from one pipe.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// What a pipe holds on Linux.
const LINK_BYTES: usize = 1 << 16;

/// How far a look at a pipe's header may go. All that it passes waits in memory.
const MAX_PIPED_HEADER_BYTES: u64 = 64 << 20;

#[derive(Clone)]
pub struct Cursor {
    bytes: Bytes,
    /// Counted from where the cursor was made, or last given a new origin.
    position: u64,
}

#[derive(Clone)]
enum Bytes {
    File {
        file: Arc<File>,
        origin: u64,
    },
    Pipe {
        pipe: Arc<Mutex<dyn Read + Send>>,
        link: Arc<Link>,
        link_offset: usize,
        max_position: u64,
    },
}

/// A piece of a pipe, which lives until the last cursor has passed it.
#[derive(Default)]
struct Link {
    bytes: Vec<u8>,
    /// `None` at the end, which is final even on a named pipe that another writer opens later.
    next: OnceLock<Option<Arc<Link>>>,
}

impl Cursor {
    /// Starts where `file` stands. Anything but a regular file is read as a pipe.
    pub fn new(mut file: File) -> io::Result<Self> {
        if !file.metadata()?.is_file() {
            return Ok(Self::in_pipe(file));
        }
        let (origin, file) = (file.stream_position()?, Arc::new(file));
        let bytes = Bytes::File { file, origin };
        Ok(Self { bytes, position: 0 })
    }

    pub fn in_pipe(pipe: impl Read + Send + 'static) -> Self {
        let bytes = Bytes::Pipe {
            pipe: Arc::new(Mutex::new(pipe)),
            link: Arc::default(),
            link_offset: 0,
            max_position: u64::MAX,
        };
        Self { bytes, position: 0 }
    }

    /// A clone for reading a header, which fails where a damaged one would fill memory.
    pub fn for_header(&self) -> Self {
        let mut cursor = self.clone();
        if let Bytes::Pipe { max_position, .. } = &mut cursor.bytes {
            *max_position = self.position + MAX_PIPED_HEADER_BYTES;
        }
        cursor
    }

    /// Makes this place position 0, so that a header's offsets hold though a tag precedes it.
    pub fn set_origin(&mut self) {
        if let Bytes::File { origin, .. } = &mut self.bytes {
            *origin += self.position;
        }
        self.position = 0;
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn is_pipe(&self) -> bool {
        matches!(self.bytes, Bytes::Pipe { .. })
    }

    /// The position of a file's end. `None` for a pipe.
    pub fn end(&self) -> Option<u64> {
        let Bytes::File { file, origin } = &self.bytes else {
            return None;
        };
        Some(file.metadata().ok()?.len().saturating_sub(*origin))
    }

    /// How far into a file, from 0 to 1, the last read of any clone went. `None` for a pipe.
    pub fn share_read(&self) -> Option<f64> {
        let Bytes::File { file, origin } = &self.bytes else {
            return None;
        };
        let position = (&**file).stream_position().ok()?.saturating_sub(*origin);
        Some((position as f64 / self.end()?.max(1) as f64).min(1.0))
    }

    /// Moves on by `count` bytes, or to the end if that comes first.
    pub fn skip(&mut self, count: u64) -> io::Result<()> {
        match self.end() {
            Some(end) => self.position = self.position.saturating_add(count).min(end),
            None => _ = io::copy(&mut self.take(count), &mut io::sink())?,
        }
        Ok(())
    }

    /// The next `count` bytes, or as many as there are, without moving.
    pub fn peek(&self, count: u64) -> io::Result<Vec<u8>> {
        read_up_to(&mut self.clone(), count)
    }
}

/// The next `count` bytes, or as many as there are.
pub fn read_up_to(reader: &mut impl Read, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl Read for Cursor {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = match &mut self.bytes {
            Bytes::File { file, origin } => {
                let mut file = &**file;
                match file.seek(SeekFrom::Start(origin.saturating_add(self.position))) {
                    // A damaged index can point further than any file goes.
                    Err(error) if error.kind() == io::ErrorKind::InvalidInput => 0,
                    sought => sought.and_then(|_| file.read(bytes))?,
                }
            }
            Bytes::Pipe {
                pipe,
                link,
                link_offset,
                max_position,
            } => {
                if self.position > *max_position {
                    let cause = "its header is damaged, or too long for a pipe; name the file";
                    return Err(io::Error::other(cause));
                }
                if *link_offset == link.bytes.len() {
                    let mut pipe = pipe.lock().unwrap_or_else(PoisonError::into_inner);
                    let Some(next) = link.next(&mut *pipe)? else {
                        return Ok(0);
                    };
                    (*link, *link_offset) = (next, 0);
                }
                let count = (&link.bytes[*link_offset..]).read(bytes)?;
                *link_offset += count;
                count
            }
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Cursor {
    /// Fails on a pipe.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let end = self.end().ok_or(io::ErrorKind::NotSeekable)?;
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::End(offset) => end.saturating_add_signed(offset),
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}

impl Link {
    fn next(&self, pipe: &mut dyn Read) -> io::Result<Option<Arc<Self>>> {
        if let Some(next) = self.next.get() {
            return Ok(next.clone());
        }
        let mut arrived = [0; LINK_BYTES];
        let count = pipe.read(&mut arrived)?;
        let next = (count > 0).then(|| {
            Arc::new(Self {
                bytes: arrived[..count].to_vec(),
                next: OnceLock::new(),
            })
        });
        Ok(self.next.get_or_init(|| next).clone())
    }
}

impl Drop for Link {
    /// Dropping a long chain by recursion would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.next.take().flatten();
        while let Some(mut link) = next.and_then(Arc::into_inner) {
            next = link.next.take().flatten();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A pipe that gives one byte at a time.
    struct Trickle(std::vec::IntoIter<u8>);

    impl Read for Trickle {
        fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
            Ok(self.0.next().map(|byte| bytes[0] = byte).iter().count())
        }
    }

    #[test]
    fn a_clone_reads_ahead_and_leaves_the_bytes_for_the_original() {
        let sent: Vec<u8> = (0..100_000).map(|count| (count % 251) as u8).collect();
        let mut cursor = Cursor::in_pipe(Trickle(sent.clone().into_iter()));
        cursor.read_exact(&mut [0; 10]).unwrap();
        let mut ahead = Vec::new();
        cursor.clone().read_to_end(&mut ahead).unwrap();
        assert!(ahead == sent[10..]);

        let mut next = [0; 5];
        cursor.read_exact(&mut next).unwrap();
        assert_eq!(next, sent[10..15]);
    }

    #[test]
    fn an_endless_header_in_a_pipe_is_an_error() {
        let mut header = Cursor::in_pipe(io::repeat(1)).for_header();
        assert!(header.skip(u64::MAX).is_err());
        assert!(header.position() < 2 * MAX_PIPED_HEADER_BYTES);
    }
}
