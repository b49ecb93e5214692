//! The kind of file that an input is, by its first bytes.

use std::fs::File;
use std::io;
use std::path::Path;

use super::codec::{self, Container};
use super::cursor::Cursor;

/// Enough for the name of the codec in an Ogg file's first page.
const SIGNATURE_BYTES: u64 = 36;

/// An ID3v2 tag's header, and its optional footer.
const ID3_HEAD_BYTES: u64 = 10;

/// The most zeros that are skipped after a tag, whose size should have covered them.
const MAX_TAG_PADDING_BYTES: u64 = 4096;

#[derive(Clone, Copy)]
pub enum Kind {
    Wav,
    Container(Container),
    /// A format that is not read, with its name.
    Unsupported(&'static str),
    /// Headerless samples, or not audio.
    Unknown,
}

impl Kind {
    /// Recognises the file at `cursor`, and moves that past any ID3 tags.
    pub fn detect(cursor: &mut Cursor) -> io::Result<Self> {
        let mut is_tagged = false;
        while let Some(tag_bytes) = id3_tag_bytes(&cursor.peek(ID3_HEAD_BYTES)?) {
            cursor.skip(tag_bytes)?;
            is_tagged = true;
        }
        let mut kind = Self::at(cursor)?;
        if is_tagged && matches!(kind, Self::Unknown) {
            let next = cursor.peek(MAX_TAG_PADDING_BYTES)?;
            cursor.skip(next.iter().take_while(|&&byte| byte == 0).count() as u64)?;
            kind = match Self::at(cursor)? {
                // Its reader searches for the first frame.
                Self::Unknown => Self::Container(Container::Mp3),
                kind => kind,
            };
        }
        cursor.set_origin();
        Ok(kind)
    }

    fn at(cursor: &Cursor) -> io::Result<Self> {
        let start = cursor.peek(SIGNATURE_BYTES)?;
        let has = |offset: usize, mark: &[u8]| {
            (start.get(offset..)).is_some_and(|rest| rest.starts_with(mark))
        };
        let has_any =
            |offset, marks: &[&str]| marks.iter().any(|mark| has(offset, mark.as_bytes()));
        if has_any(0, &["RIFF", "RF64", "BW64"]) && has(8, b"WAVE") {
            return Ok(Self::Wav);
        }
        let unsupported = UNSUPPORTED
            .iter()
            .find(|(offset, mark, _)| has(*offset, mark));
        if let Some((.., name)) = unsupported {
            return Ok(Self::Unsupported(name));
        }
        let container = match () {
            () if has(0, b"fLaC") => Some(Container::Flac),
            () if has(0, b"OggS") => Some(Container::Ogg),
            () if has(0, b"caff") => Some(Container::Caf),
            () if has(0, b"FORM") && has_any(8, &["AIFF", "AIFC"]) => Some(Container::Aiff),
            () if has(4, b"ftyp") => Some(Container::Mp4),
            () if has(0, b"\x1A\x45\xDF\xA3") => Some(Container::Matroska),
            () => codec::by_frame_sync(&start, cursor),
        };
        Ok(container.map_or(Self::Unknown, Self::Container))
    }
}

/// Formats that are refused by name, each with where its signature lies and what that is.
const UNSUPPORTED: [(usize, &[u8], &str); 13] = [
    (28, b"OpusHead", "Opus"),
    (28, b"Speex   ", "Speex"),
    (0, b"riff", "Wave64"),
    (0, b"RIFX", "big-endian RIFX"),
    (8, b"AVI LIST", "AVI"),
    (0, b"#!AMR", "AMR"),
    (0, b".snd", "Sun AU"),
    (0, b"wvpk", "WavPack"),
    (0, b"MAC ", "Monkey's Audio"),
    (0, b"\x30\x26\xB2\x75", "Windows Media"),
    (0, b"FLV\x01", "Flash Video"),
    (0, b"NIST_1A", "NIST SPHERE"),
    (0, b"\x47\x40\x11\x10\x00", "an MPEG transport stream"),
];

/// The whole length of the ID3v2 tag that starts with `head`, if one does.
fn id3_tag_bytes(head: &[u8]) -> Option<u64> {
    const HAS_FOOTER: u8 = 0x10;
    let [b'I', b'D', b'3', 2..=4, _, flags, size @ ..] = head else {
        return None;
    };
    // The size has seven bits to a byte.
    (size.len() == 4 && size.is_ascii()).then(|| {
        let body_bytes = (size.iter()).fold(0, |bytes, &digit| bytes << 7 | u64::from(digit));
        body_bytes + ID3_HEAD_BYTES * (1 + u64::from(flags & HAS_FOOTER != 0))
    })
}

/// Whether `path` is a regular file that starts as audio files do.
pub fn holds_audio(path: &Path) -> bool {
    let kind = || Kind::detect(&mut Cursor::new(File::open(path)?)?);
    path.is_file() && kind().is_ok_and(|kind| !matches!(kind, Kind::Unknown))
}
