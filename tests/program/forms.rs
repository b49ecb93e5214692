//! One call, in the forms that recorders and editors save.

use std::io::Cursor;

use approx::abs_diff_eq;
use waveadapter::SampleFormat::{self, ALAW, F32, F64, I16, I24_3, I24_4, I32, MULAW, U8};
use waveadapter::{WavSpec, WavWriter};

use crate::workspace::{DEMO_RATE_HZ, PAIR, Workspace, interleaved, warnings};

/// Where the demo's files have the size of their audio, and the audio.
const SIZE_AT: usize = 40;
const AUDIO_AT: usize = 44;

fn with_result() -> (Workspace, Vec<f32>) {
    let folder = Workspace::with_demo_start(3);
    folder.cancel(PAIR);
    let result = folder.samples("out.wav");
    (folder, result)
}

/// Saves a file again, with the same samples in another form.
fn convert(folder: &Workspace, name: &str, format: SampleFormat, container: &str) {
    folder.save(name, &folder.samples(name), 1, DEMO_RATE_HZ, format);
    let bytes = folder.bytes(name);
    let header = waveadapter::header::read_wav_header(Cursor::new(&bytes)).unwrap();
    let spec = WavSpec {
        channel_mask: (container == "extensible").then_some(4),
        ..WavSpec::new(1, DEMO_RATE_HZ, format)
    };
    let (builder, file) = (WavWriter::builder(spec).unwrap(), Cursor::new(Vec::new()));
    let mut writer = match container {
        "RF64" => builder.rf64().open(file),
        _ => builder.open(file),
    }
    .unwrap();
    (writer.write_raw_interleaved(&bytes[header.data_offset as usize..])).unwrap();
    folder.write(name, &writer.finalize().unwrap().into_inner());
}

#[test]
fn every_lossless_form_gives_the_same_audio() {
    let (_, expected) = with_result();
    let plain = [I24_3, I24_4, I32, F32, F64].map(|format| (format, "plain"));
    let others = [(I24_3, "extensible"), (F32, "extensible"), (I16, "RF64")];
    for (format, container) in plain.into_iter().chain(others) {
        let folder = Workspace::with_demo_start(3);
        convert(&folder, "mic.wav", format, container);
        convert(&folder, "far.wav", format, container);
        folder.cancel(PAIR);
        let out = folder.samples("out.wav");
        assert!(
            abs_diff_eq!(out[..], expected[..], epsilon = 1.0 / 32768.0),
            "{container} {format:?}"
        );
    }
}

#[test]
fn extra_chunks_and_unfinished_headers_give_the_same_audio() {
    let (folder, expected) = with_result();
    let mic = folder.bytes("mic.wav");
    let sized = |size: u32| {
        let mut bytes = mic.clone();
        bytes[4..8].copy_from_slice(&size.to_le_bytes());
        bytes[SIZE_AT..AUDIO_AT].copy_from_slice(&size.to_le_bytes());
        bytes
    };
    let with_list = |at: usize| {
        let list = b"LIST\x0F\0\0\0INFOISFT\x03\0\0\0ab\0\0";
        let body = [&mic[8..at], list, &mic[at..]].concat();
        [b"RIFF", &(body.len() as u32).to_le_bytes(), &body[..]].concat()
    };
    for (case, bytes) in [
        ("odd chunk first", with_list(SIZE_AT - 4)),
        ("odd chunk last", with_list(mic.len())),
        ("never finished", sized(0)),
        ("streamed", sized(u32::MAX)),
        ("out of date", sized(32_000)),
        (
            "tag first",
            [b"ID3\x03\0\0\0\0\x01\x02", &[7; 130][..], &mic].concat(),
        ),
        (
            "padded tag first",
            [b"ID3\x04\0\x10\0\0\0\x02", &[7; 12][..], &[0; 99], &mic].concat(),
        ),
    ] {
        folder.write("Réunion 1.WAV", &bytes);
        let mut named = folder.command("--far far.wav --out out.wav -q --mic");
        assert!(named.arg("Réunion 1.WAV").status().unwrap().success());
        assert!(folder.samples("out.wav") == expected, "{case}");
        folder.cancel_piped("--mic - --far far.wav --out out.wav", &bytes);
        assert!(folder.samples("out.wav") == expected, "{case}, piped");
    }

    folder.write("mic.wav", &mic[..mic.len() - 1001]);
    assert_eq!(warnings(&folder.report(PAIR)), ["input_cut_short"]);
    let said = folder.cancel_piped(&PAIR.replace("mic.wav", "-"), &folder.bytes("mic.wav"));
    assert!(said.contains("standard input is cut short"), "{said}");
    let (out, before_the_end) = (folder.samples("out.wav"), ..expected.len() - DEMO_RATE_HZ);
    assert_eq!(out.len(), expected.len() - 501);
    assert!(out[before_the_end] == expected[before_the_end]);
}

#[test]
fn coarse_or_unlike_forms_still_cancel() {
    let folder = Workspace::with_demo_start(7);
    let (mic, far) = (folder.samples("mic.wav"), folder.samples("far.wav"));
    let far_at = |rate_hz: usize| -> Vec<f32> {
        let between = |frame: usize| {
            let (at, rest) = (
                frame * DEMO_RATE_HZ / rate_hz,
                frame * DEMO_RATE_HZ % rate_hz,
            );
            far[at] + (far[at + 1] - far[at]) * rest as f32 / rate_hz as f32
        };
        (0..(far.len() - 1) * rate_hz / DEMO_RATE_HZ)
            .map(between)
            .collect()
    };
    let right_only = interleaved(&[&vec![0.0; far.len()], &far]);
    for (case, far, channels, rate_hz, format) in [
        ("8-bit", &far, 1, DEMO_RATE_HZ, U8),
        ("mu-law", &far, 1, DEMO_RATE_HZ, MULAW),
        ("A-law", &far, 1, DEMO_RATE_HZ, ALAW),
        ("44.1 kHz", &far_at(44_100), 1, 44_100, I16),
        ("48 kHz", &far_at(48_000), 1, 48_000, I16),
        ("right only", &right_only, 2, DEMO_RATE_HZ, I16),
    ] {
        folder.save("far.wav", far, channels, rate_hz, format);
        let said = folder.cancel(PAIR);
        let removed_db = folder.removed_db(4..7);
        assert!(removed_db > 30.0, "{case}: {removed_db} dB");
        assert!(!said.contains("warning"), "{case}: {said}");
    }

    folder.save("far.wav", &far, 1, DEMO_RATE_HZ, I16);
    let mut damaged = mic.clone();
    damaged[DEMO_RATE_HZ..][..3].copy_from_slice(&[f32::NAN, f32::INFINITY, 1e30]);
    for (mic, channels) in [(damaged, 1), (interleaved(&[&mic, &mic]), 2)] {
        folder.save("mic.wav", &mic, channels, DEMO_RATE_HZ, F32);
        folder.cancel(PAIR);
        assert!(folder.samples("out.wav").iter().all(|it| it.is_finite()));
        assert!(folder.removed_db(4 * channels..7 * channels) > 30.0);
    }
}

#[test]
fn one_file_or_pipe_can_hold_both() {
    let (folder, expected) = with_result();
    let [mic, far, near] = ["mic.wav", "far.wav", "near.wav"].map(|name| folder.samples(name));
    folder.save("two.wav", &interleaved(&[&far, &mic]), 2, DEMO_RATE_HZ, I16);
    let mut desk = [&near[..]; 12];
    (desk[2], desk[10]) = (&mic, &far);
    folder.save("desk.wav", &interleaved(&desk), 12, DEMO_RATE_HZ, I16);
    for inputs in [
        "--mic two.wav --far two.wav --mic-channel 2",
        "--mic two.wav --far ./two.wav --far-channel 1",
        "--mic desk.wav --far desk.wav --mic-channel 3 --far-channel 11",
        "--mic mic.wav --far desk.wav --far-channel 11",
    ] {
        folder.cancel(&format!("{inputs} --out out.wav"));
        assert!(folder.samples("out.wav") == expected, "{inputs}");
    }
    let flags = "--mic - --far - --far-channel 1 --out out.wav";
    folder.cancel_piped(flags, &folder.bytes("two.wav"));
    assert!(folder.samples("out.wav") == expected);

    folder.cancel("--mic desk.wav --far far.wav --mic-channel 3,1 --out out.wav");
    assert_eq!(folder.spec("out.wav").channels, 2);
}

#[test]
fn channels_that_no_flag_names_are_not_taken_without_a_word() {
    let folder = Workspace::with_demo_start(3);
    let [mic, far, near] = ["mic.wav", "far.wav", "near.wav"].map(|name| folder.samples(name));
    folder.save(
        "dump.wav",
        &interleaved(&[&far, &mic, &near]),
        3,
        DEMO_RATE_HZ,
        I16,
    );
    let said = |flags| {
        folder.cancel(&format!(
            "--mic dump.wav --far dump.wav --out out.wav {flags}"
        ))
    };
    assert!(
        said("--mic-channel 2").contains("channels 1,3 of dump.wav were all taken as the far end")
    );
    assert!(
        said("--far-channel 1").contains("channels 2,3 of dump.wav were all taken as the micro")
    );
    assert!(!said("--mic-channel 2 --far-channel 1").contains("warning"));
}

#[test]
fn twenty_four_bits_are_found_in_either_end_of_four_bytes() {
    let (folder, expected) = with_result();
    let (mic, samples) = (folder.bytes("mic.wav"), folder.samples("mic.wav"));
    // As `arecord` writes it: 64000 bytes a second, 4 a frame, 24 bits, and a length of 2 GB.
    let header = [&mic[..28], b"\0\xFA\0\0\x04\0\x18\0data\0\0\0\x80"].concat();
    let flags = "--far far.wav --out out.wav --mic";
    for (case, shift, mask) in [
        ("low", 0, -1),
        ("low, no sign", 0, 0xFF_FFFF),
        ("high", 8, -1),
    ] {
        let stored = |sample: &f32| (((sample * 8_388_608.0) as i32) << shift & mask).to_le_bytes();
        let bytes = [header.clone(), samples.iter().flat_map(stored).collect()].concat();
        folder.write("s24.wav", &bytes);
        let assert_same = || {
            let out = folder.samples("out.wav");
            assert!(
                abs_diff_eq!(out[..], expected[..], epsilon = 1.0 / 32768.0),
                "{case}"
            );
        };
        folder.cancel(&format!("{flags} s24.wav"));
        assert_same();
        if shift == 0 {
            folder.cancel_piped(&format!("{flags} -"), &bytes);
            assert_same();
        }
    }

    // A pipe that starts with silence shows too late where its bits are.
    let late = [&header[..], &[0; 100_000], &[0x40; 4_000]].concat();
    assert!(
        folder
            .run_piped(&format!("{flags} -"), &late, 1)
            .contains("not in the low three")
    );
}

#[test]
fn floats_at_the_scale_of_integers_are_read_or_refused() {
    let (folder, expected) = with_result();
    let mic = folder.samples("mic.wav");
    let save = |start: &[f32], scale: f32| {
        let scaled = Vec::from_iter(start.iter().chain(&mic).map(|sample| sample * scale));
        folder.save("mic.wav", &scaled, 1, DEMO_RATE_HZ, F32);
    };
    save(&[], 32_768.0);
    assert_eq!(warnings(&folder.report(PAIR)), ["input_rescaled"]);
    assert!(abs_diff_eq!(
        folder.samples("out.wav")[..],
        expected[..],
        epsilon = 1.0 / 32768.0
    ));

    save(&[0.0; 20_000], 32_768.0);
    let said = folder.run_piped(&PAIR.replace("mic.wav", "-"), &folder.bytes("mic.wav"), 1);
    assert!(said.contains("volume=1/32768"), "{said}");
    save(&[], 2_147_483_648.0);
    assert!(
        folder
            .run(PAIR, 1)
            .contains("mic.wav: holds floats far beyond full scale")
    );
}
