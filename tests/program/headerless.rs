//! Samples with no header: `--raw`.

use crate::workspace::{DEMO_RATE_HZ, PAIR, Workspace};

/// Where the audio starts in the demo's files, and in the result for them.
const AUDIO_AT: usize = 44;

/// The demo's first second as `mic.wav` and `far.wav`, and their result as `out.wav`.
fn with_result() -> Workspace {
    let folder = Workspace::with_demo_start(1);
    folder.cancel(PAIR);
    folder
}

fn stored(folder: &Workspace, name: &str, store: impl Fn(i16) -> Vec<u8>) -> Vec<u8> {
    let samples = folder.samples(name).into_iter();
    samples
        .flat_map(|sample| store((sample * 32_768.0) as i16))
        .collect()
}

#[test]
fn each_sample_format_is_read_and_written() {
    let folder = with_result();
    let expected = folder.samples("out.wav");
    type Store = fn(i16) -> Vec<u8>;
    let formats: [(&str, Store); 11] = [
        ("s16le", |it| it.to_le_bytes().into()),
        ("s16be", |it| it.to_be_bytes().into()),
        ("u16le", |it| {
            ((i32::from(it) + 32_768) as u16).to_le_bytes().into()
        }),
        ("s24le", |it| (i32::from(it) << 8).to_le_bytes()[..3].into()),
        ("s24be", |it| (i32::from(it) << 8).to_be_bytes()[1..].into()),
        ("s32le", |it| (i32::from(it) << 16).to_le_bytes().into()),
        ("s32be", |it| (i32::from(it) << 16).to_be_bytes().into()),
        ("f32le", |it| {
            (f32::from(it) / 32_768.0).to_le_bytes().into()
        }),
        ("f32be", |it| {
            (f32::from(it) / 32_768.0).to_be_bytes().into()
        }),
        ("f64le", |it| {
            (f64::from(it) / 32_768.0).to_le_bytes().into()
        }),
        ("f64be", |it| {
            (f64::from(it) / 32_768.0).to_be_bytes().into()
        }),
    ];
    for (format, store) in formats {
        folder.write("far.pcm", &stored(&folder, "far.wav", store));
        folder.cancel(&format!(
            "--mic mic.wav --far far.pcm --out got.wav --raw {format},16000"
        ));
        assert!(folder.samples("got.wav") == expected, "{format}");
    }

    // Every format reads back what it wrote, as nearly as its bits allow.
    for format in formats
        .map(|(name, _)| name)
        .into_iter()
        .chain(["u8", "s8", "alaw", "mulaw"])
    {
        let flags = format!("--far silence.wav --linear --raw {format},16000");
        folder.save(
            "silence.wav",
            &[0.0],
            1,
            DEMO_RATE_HZ,
            waveadapter::SampleFormat::I16,
        );
        folder.cancel(&format!("{flags} --mic far.wav --out there"));
        folder.cancel(&format!("{flags} --mic there --out back.wav"));
        let kept_db =
            crate::workspace::fidelity_db(&folder.samples("far.wav"), &folder.samples("back.wav"));
        assert!(kept_db > 15.0, "{format}: {kept_db} dB");
    }
}

#[test]
fn files_and_pipes_give_what_wav_gives() {
    let folder = with_result();
    let [mic, far, expected] =
        ["mic.wav", "far.wav", "out.wav"].map(|name| folder.bytes(name).split_off(AUDIO_AT));
    folder.write("mic.pcm", &mic);
    folder.write("far.pcm", &far);
    let flags = "--mic mic.pcm --far far.pcm --out - --quiet";
    assert!(folder.run(flags, 1).contains("--raw"));
    let printed = folder
        .command(&format!("{flags} --raw s16le,16000"))
        .output()
        .unwrap();
    assert!(printed.stdout == expected);

    let frames = mic.chunks(2).zip(far.chunks(2));
    let both = Vec::from_iter(frames.flat_map(|(mic, far)| [mic, far].concat()));
    let flags = "--mic - --far - --far-channel 2 --out out.raw --raw s16le,16000,2";
    folder.cancel_piped(flags, &both);
    assert!(folder.bytes("out.raw") == expected);
}

#[test]
fn samples_that_start_like_mp3_or_aac_are_not_taken_for_it() {
    let folder = with_result();
    let mut mic = folder.bytes("mic.wav").split_off(AUDIO_AT);
    for start in [
        [0xFF, 0xFB, 0x90, 0x64],
        [0xFF, 0xF1, 0x50, 0x80],
        [0xFF; 4],
    ] {
        mic[..4].copy_from_slice(&start);
        folder.write("mic.pcm", &mic);
        folder.cancel("--mic mic.pcm --far far.wav --out out.pcm --raw s16le,16000");
        assert_eq!(folder.bytes("out.pcm").len(), mic.len());
    }
}

#[test]
fn floats_at_16_bit_scale_are_written_at_that_scale() {
    let folder = with_result();
    folder.write(
        "mic.pcm",
        &stored(&folder, "mic.wav", |it| f32::from(it).to_le_bytes().into()),
    );
    folder.cancel("--mic mic.pcm --far far.wav --out out.pcm --raw f32le,16000");
    let bytes = folder.bytes("out.pcm");
    let out = Vec::from_iter(
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|&it| f32::from_le_bytes(it) / 32_768.0),
    );
    approx::assert_abs_diff_eq!(
        out[..],
        folder.samples("out.wav")[..],
        epsilon = 1.0 / 32_768.0
    );
}

#[test]
fn a_bad_description_is_refused() {
    let folder = Workspace::with_demo();
    for (raw, status, words) in [
        ("s16le", 2, "as in s16le,16000,1"),
        ("s16,16000", 2, "one of u8, s8, s16le"),
        ("s16le,16k", 2, "whole number of Hz"),
        ("s16le,16", 2, "outside 1000 to 768000 Hz"),
        ("s16le,16000,0", 2, "from 1 to 256"),
        ("s16le,8000", 1, "would have the microphone's 16000 Hz"),
    ] {
        let said = folder.run(
            &format!("--mic mic.wav --far far.wav --out out --raw {raw}"),
            status,
        );
        assert!(said.contains(words), "{said}");
    }
}
