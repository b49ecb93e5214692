//! Formats other than PCM WAV. `fixtures/` holds one sweep in each.

use waveadapter::SampleFormat::{F32, I16, I24_3, U8};

use crate::workspace::{PAIR, Workspace, fidelity_db, interleaved, position, warnings};

/// How a file compares with the sweep that it was made from.
#[derive(Clone, Copy, PartialEq)]
enum Likeness {
    Lossless,
    /// Lossy, and of the same length.
    Trimmed,
    /// Lossy, with padding at its end that nothing in the file marks.
    Padded,
}
use Likeness::{Lossless, Padded, Trimmed};

/// Each file, its likeness, and whether it can be piped.
const READ: [(&str, Likeness, bool); 25] = [
    ("sweep.flac", Lossless, true),
    ("streamed.flac", Lossless, true),
    ("flac.oga", Lossless, true),
    ("flac.mka", Lossless, true),
    ("sweep.aiff", Lossless, true),
    ("streamed.aiff", Lossless, true),
    ("sweep.caf", Lossless, true),
    ("streamed.caf", Lossless, true),
    ("alac.caf", Lossless, false),
    ("alac.m4a", Lossless, false),
    ("pcm.mov", Lossless, false),
    ("alac24.m4a", Trimmed, false),
    ("mulaw.caf", Trimmed, true),
    ("sweep.mp3", Trimmed, true),
    ("sweep.ogg", Trimmed, true),
    ("aac.m4a", Trimmed, false),
    ("screen.mp4", Trimmed, true),
    ("ima.wav", Padded, true),
    ("ms.wav", Padded, true),
    ("streamed.mp3", Padded, true),
    ("vorbis.webm", Padded, true),
    ("sweep.aac", Padded, true),
    ("fragments.mp4", Padded, true),
    ("screen.mkv", Padded, true),
    ("streamed.mkv", Padded, true),
];

/// With a silent far end, the output is the microphone as it was read.
const THROUGH: &str = "--far silence.wav --linear --out out.wav --mic";

/// A folder for [`THROUGH`], and the output for the original sweep.
fn with_sweep() -> (Workspace, Vec<f32>) {
    let folder = Workspace::with_demo();
    folder.save("silence.wav", &[0.0; 10], 1, 16_000, I16);
    folder.fixture("sweep.wav");
    let sweep = read(&folder, "sweep.wav", &[]);
    (folder, sweep)
}

/// The output for `name`, which must draw just these warnings about itself.
#[track_caller]
fn read(folder: &Workspace, name: &str, expected: &[&str]) -> Vec<f32> {
    let report = folder.report(&format!("{THROUGH} {name}"));
    assert_eq!(
        warnings(&report),
        [expected, &["far_end_silent"]].concat(),
        "{name}"
    );
    folder.samples("out.wav")
}

/// A shift of one frame would bring this below 10 dB.
#[track_caller]
fn assert_lined_up(sweep: &[f32], out: &[f32], name: &str) {
    let frames = sweep.len().min(out.len());
    let kept_db = fidelity_db(&sweep[..frames], &out[..frames]);
    assert!(kept_db > 20.0, "{name}: {kept_db} dB");
}

#[test]
fn each_format_lines_up_with_its_original_under_any_name() {
    let (folder, sweep) = with_sweep();
    for (name, likeness, can_be_piped) in READ {
        let bytes = folder.fixture(name);
        let out = read(&folder, name, &[]);
        assert_lined_up(&sweep, &out, name);
        assert!(likeness != Lossless || out == sweep, "{name}");
        let most_padding = if likeness == Padded { 1024 } else { 0 };
        assert!(
            (sweep.len()..=sweep.len() + most_padding).contains(&out.len()),
            "{name}"
        );
        let format = if name == "alac24.m4a" { I24_3 } else { I16 };
        assert_eq!(folder.spec("out.wav").sample_format, format, "{name}");

        folder.write(
            "tagged.wav",
            &[b"ID3\x04\0\0\0\0\0\x03tag", &bytes[..]].concat(),
        );
        assert!(read(&folder, "tagged.wav", &[]) == out, "{name}, tagged");

        let said = folder.run_piped(&format!("{THROUGH} -"), &bytes, i32::from(!can_be_piped));
        assert_eq!(
            said.contains("cannot be piped"),
            !can_be_piped,
            "{name}: {said}"
        );
        assert!(!said.contains("cut short"), "{name}: {said}");
        assert!(folder.samples("out.wav") == out, "{name}, piped");
    }
}

#[test]
fn a_file_that_is_cut_short_gives_what_is_left_and_a_warning() {
    let (folder, sweep) = with_sweep();
    let names = "sweep.flac flac.mka sweep.aiff sweep.caf sweep.mp3 sweep.ogg sweep.aac screen.mp4 \
        fragments.mp4 screen.mkv ima.wav ms.wav";
    for name in names.split(' ') {
        let bytes = folder.fixture(name);
        folder.write(name, &bytes[..bytes.len() * 7 / 8]);
        let out = read(&folder, name, &["input_cut_short"]);
        assert!(
            (1_500..sweep.len()).contains(&out.len()),
            "{name}: {}",
            out.len()
        );
        assert_lined_up(&sweep, &out, name);
    }
}

#[test]
fn audio_beyond_a_stated_length_is_kept() {
    let (folder, sweep) = with_sweep();
    folder.write("joined.mp3", &folder.fixture("sweep.mp3").repeat(4));
    assert!(read(&folder, "joined.mp3", &[]).len() >= 4 * sweep.len());
}

#[test]
fn the_priming_that_an_mp4_states_overrules_the_usual_one() {
    /// Apple's encoder's, where the fixture's is 1024.
    const PRIMING: u32 = 2112;
    let (folder, sweep) = with_sweep();
    let (original, rest) = (folder.fixture("aac.m4a"), &sweep[PRIMING as usize - 1024..]);

    let mut edited = original.clone();
    let start_at = position(&edited, b"elst") + 16;
    edited[start_at..][..4].copy_from_slice(&PRIMING.to_be_bytes());

    // The index is last in the file, so it can grow without moving the audio.
    let boxed = |name: &[u8], parts: &[&[u8]]| {
        let body = parts.concat();
        [&(body.len() as u32 + 8).to_be_bytes(), name, &body].concat()
    };
    let text = format!(" 00000000 {PRIMING:08X} 00000000 {:016X}", rest.len());
    let tag = [
        boxed(b"mean", &[&[0; 4], b"com.apple.iTunes"]),
        boxed(b"name", &[&[0; 4], b"iTunSMPB"]),
        boxed(b"data", &[&[0, 0, 0, 1, 0, 0, 0, 0], text.as_bytes()]),
    ];
    let list = boxed(b"ilst", &[&boxed(b"----", &[&tag.concat()])]);
    let user_data = boxed(b"udta", &[&boxed(b"meta", &[&[0; 4], &list])]);
    let mut tagged = original;
    for name in [b"edts", b"udta"] {
        let at = position(&tagged, name);
        tagged[at..][..4].copy_from_slice(b"free");
    }
    let index = tagged.split_off(position(&tagged, b"moov") - 4);
    tagged.extend(boxed(b"moov", &[&index[8..], &user_data]));

    for (name, bytes) in [("edited.m4a", edited), ("tagged.m4a", tagged)] {
        folder.write(name, &bytes);
        let out = read(&folder, name, &[]);
        assert_eq!(out.len(), rest.len(), "{name}");
        assert_lined_up(rest, &out, name);
    }
}

#[test]
fn a_second_sound_track_is_mentioned() {
    let (folder, _) = with_sweep();
    folder.fixture("tracks.mka");
    read(&folder, "tracks.mka", &["several_tracks"]);
}

#[test]
fn what_cannot_be_read_is_named_and_the_earlier_result_kept() {
    let (folder, sweep) = with_sweep();
    for name in ["refused.opus", "refused.webm", "refused.w64", "silent.mp4"] {
        folder.fixture(name);
    }
    // Their readers would skip the damaged part, and so shift the rest.
    for (name, from_end) in [("sweep.flac", 2_000), ("sweep.ogg", 500)] {
        let mut bytes = folder.fixture(name);
        let at = bytes.len() - from_end;
        bytes[at] ^= 0xFF;
        folder.write(name, &bytes);
    }
    folder.write("killed.m4a", &folder.fixture("aac.m4a")[..2_000]);
    for (name, cause) in [
        (
            "refused.opus",
            "is Opus; convert it first: ffmpeg -i refused.opus converted.wav",
        ),
        (
            "refused.webm",
            "holds Opus audio; convert it first: ffmpeg -i",
        ),
        ("refused.w64", "is Wave64; convert it first: ffmpeg -i"),
        ("silent.mp4", "is MP4 with no sound track"),
        ("sweep.flac", "damaged at 0."),
        ("sweep.ogg", "damaged at 0."),
        (
            "killed.m4a",
            "damaged or cut short: the MP4 index is missing",
        ),
    ] {
        let said = folder.run(&format!("{THROUGH} {name}"), 1);
        assert!(
            said.starts_with(&format!("hushband: {name}: {cause}")),
            "{said}"
        );
        assert!(folder.samples("out.wav") == sweep);
    }
}

#[test]
fn flac_is_written_with_the_samples_that_wav_would_have() {
    let (folder, sweep) = with_sweep();
    let quiet = Vec::from_iter(sweep.iter().map(|sample| sample * 0.3));
    let stereo = interleaved(&[&sweep, &quiet]);
    for (samples, channels, rate_hz, format, bits) in [
        (&sweep[..], 1, 16_000, I16, 16),
        (&sweep[..1], 1, 16_000, I16, 16),
        (&sweep[..4_097], 1, 11_025, U8, 16),
        (&stereo[..], 2, 44_100, I24_3, 24),
        (&stereo[..12_800], 8, 8_000, F32, 24),
    ] {
        folder.save("in.wav", samples, channels, rate_hz, format);
        let flags = "--mic in.wav --far silence.wav --out";
        folder.cancel(&format!("{flags} out.FLAC"));
        folder.cancel(&format!("{flags} out.pcm --raw s{bits}le,{rate_hz}"));
        let mut decoded = Vec::new();
        let path = folder.path("out.FLAC");
        let mut reader =
            flac_codec::decode::FlacByteReader::open(&path, flac_codec::byteorder::LittleEndian)
                .unwrap();
        std::io::copy(&mut reader, &mut decoded).unwrap();
        assert!(decoded == folder.bytes("out.pcm"), "{format:?}");
        let checked = flac_codec::decode::verify(&path).unwrap();
        assert_eq!(checked, flac_codec::decode::Verified::MD5Match);

        // The program's own reader is another implementation.
        assert_eq!(read(&folder, "out.FLAC", &[]).len(), samples.len());
        let spec = folder.spec("out.wav");
        assert_eq!((spec.channels, spec.sample_rate), (channels, rate_hz));
    }
}

#[test]
fn a_name_that_promises_another_format_is_refused_before_any_input_is_opened() {
    let folder = Workspace::with_demo();
    folder.save("fast.wav", &[0.0; 10], 1, 768_000, I16);
    let names = folder.names();
    for (mic, out, cause) in [
        ("absent.wav", "out.mp3", ".mp3 cannot be written"),
        ("absent.wav", "out.M4A", ".M4A cannot be written"),
        ("absent.wav", "out.pcm", "is named as headerless samples"),
        (
            "fast.wav",
            "out.flac",
            "FLAC cannot be written at 768000 Hz",
        ),
    ] {
        let said = folder.run(&PAIR.replace("mic.wav", mic).replace("out.wav", out), 1);
        assert!(
            said.starts_with(&format!("hushband: {out}: {cause}")),
            "{said}"
        );
        assert_eq!(folder.names(), names);
    }
}
