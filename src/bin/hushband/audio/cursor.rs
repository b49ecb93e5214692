//! A place in a file or pipe. A clone reads on from there without disturbing the original, which
//! lets a job look ahead, and take both of its inputs from one pipe.

use std::cell::{OnceCell, RefCell};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::rc::Rc;

/// What a pipe holds on Linux.
const LINK_BYTES: usize = 1 << 16;

#[derive(Clone)]
pub enum Cursor {
    File {
        file: Rc<File>,
        offset: u64,
    },
    Pipe {
        pipe: Rc<RefCell<dyn Read>>,
        link: Rc<Link>,
        offset: usize,
    },
}

/// A piece of a pipe, which lives until the last cursor has passed it.
#[derive(Default)]
pub struct Link {
    bytes: Vec<u8>,
    /// `None` at the end, which is final even on a named pipe that another writer opens later.
    next: OnceCell<Option<Rc<Link>>>,
}

impl Cursor {
    pub fn in_file(file: File, offset: u64) -> Self {
        let file = Rc::new(file);
        Self::File { file, offset }
    }

    pub fn in_pipe(pipe: impl Read + 'static) -> Self {
        Self::Pipe {
            pipe: Rc::new(RefCell::new(pipe)),
            link: Rc::default(),
            offset: 0,
        }
    }
}

impl Read for Cursor {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File { file, offset } => {
                let mut file = &**file;
                file.seek(SeekFrom::Start(*offset))?;
                let count = file.read(bytes)?;
                *offset += count as u64;
                Ok(count)
            }
            Self::Pipe { pipe, link, offset } => {
                if *offset == link.bytes.len() {
                    let Some(next) = link.next(&mut *pipe.borrow_mut())? else {
                        return Ok(0);
                    };
                    (*link, *offset) = (next, 0);
                }
                let count = (&link.bytes[*offset..]).read(bytes)?;
                *offset += count;
                Ok(count)
            }
        }
    }
}

impl Link {
    fn next(&self, pipe: &mut dyn Read) -> io::Result<Option<Rc<Self>>> {
        if let Some(next) = self.next.get() {
            return Ok(next.clone());
        }
        let mut arrived = [0; LINK_BYTES];
        let count = pipe.read(&mut arrived)?;
        let next = (count > 0).then(|| {
            Rc::new(Self {
                bytes: arrived[..count].to_vec(),
                next: OnceCell::new(),
            })
        });
        Ok(self.next.get_or_init(|| next).clone())
    }
}

impl Drop for Link {
    /// Dropping a long chain by recursion would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.next.take().flatten();
        while let Some(mut link) = next.and_then(Rc::into_inner) {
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
}
