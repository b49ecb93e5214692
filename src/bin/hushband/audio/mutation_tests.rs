//! Damaged files of every format, from a file and from a pipe.

use std::fs;
use std::io::{self, Seek, Write};
use std::path::Path;

use anyhow::Result;

use super::cursor::Cursor;
use super::error::InputName;
use super::{Recording, Source};

const MUTATIONS_PER_FILE: u64 = 60;

/// More than a few kilobytes of any codec can hold.
const MAX_FRAMES: u64 = 1 << 22;

/// Overwrites a few short runs, most of them near either end, where headers and indexes are.
fn mutated(mut bytes: Vec<u8>, random: &mut fastrand::Rng) -> Vec<u8> {
    for _ in 0..random.usize(1..4) {
        let depth = random.choice([64, 700, usize::MAX]).unwrap();
        let depth = random.usize(..depth.min(bytes.len()));
        let start = if random.u8(..3) == 0 {
            bytes.len() - 1 - depth
        } else {
            depth
        };
        let value = [0, 0x7F, 0xFF, random.u8(..)][random.usize(..4)];
        bytes
            .iter_mut()
            .skip(start)
            .take(random.usize(1..9))
            .for_each(|byte| *byte = value);
    }
    if random.u8(..4) == 0 {
        bytes.truncate(random.usize(..bytes.len()));
    }
    bytes
}

fn read_all(cursor: Cursor) -> Result<()> {
    let name = InputName::new(Path::new("input"));
    let recording = Recording::at(cursor, &name, None).map_err(|error| name.blame(error))?;
    let mut reader = recording.into_reader()?;
    let mut block = vec![0.0; 1_000 * reader.channels()];
    while reader.read(&mut block)? > 0 {
        assert!(reader.frames_read() < MAX_FRAMES, "the audio does not end");
    }
    Ok(())
}

#[test]
fn damaged_files_give_audio_that_ends_or_one_line_with_their_name() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/program/fixtures");
    let paths = fs::read_dir(fixtures)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let (mut read, mut refused) = (0, 0);
    for path in paths.filter(|path| path.extension().is_some()) {
        let original = fs::read(&path).unwrap();
        for seed in 0..MUTATIONS_PER_FILE {
            println!("{}, seed {seed}", path.display());
            let bytes = mutated(original.clone(), &mut fastrand::Rng::with_seed(seed));
            let cursor = if seed % 3 == 0 {
                Cursor::in_pipe(io::Cursor::new(bytes))
            } else {
                let mut file = tempfile::tempfile().unwrap();
                file.write_all(&bytes).and_then(|()| file.rewind()).unwrap();
                Cursor::new(file).unwrap()
            };
            let Err(error) = read_all(cursor) else {
                read += 1;
                continue;
            };
            let message = format!("{error:#}");
            assert!(
                message.starts_with("input: ") && !message.contains('\n'),
                "{message}"
            );
            refused += 1;
        }
    }
    assert!(
        read > 100 && refused > 100,
        "{read} read, {refused} refused"
    );
}
