//! The output's format, length and timing, and pipes.

use std::f32::consts::{PI, TAU};
use std::fs::File;
use std::io::Write;
use std::process::Stdio;

use waveadapter::SampleFormat::{self, ALAW, F32, F64, I16, I24_3, I24_4, I32, MULAW, U8};

use crate::workspace::{CHEAP, PAIR, Workspace, fidelity_db};

/// A faded tone of its own in each channel, high enough that a shift of one frame shows.
fn tones(frames: usize, channels: usize, rate_hz: usize) -> Vec<f32> {
    (0..frames * channels)
        .map(|index| {
            let frame = (index / channels) as f32;
            let pitch_hz = 2_511.0 + 170.0 * (index % channels) as f32;
            0.5 * (PI * frame / frames as f32).sin()
                * (TAU * pitch_hz * frame / rate_hz as f32).sin()
        })
        .collect()
}

/// Cancels a silent far end, checks the output's form, and returns microphone and output.
fn passed_through(
    frames: usize,
    channels: usize,
    rate_hz: usize,
    format: SampleFormat,
) -> [Vec<f32>; 2] {
    let folder = Workspace::empty();
    folder.save(
        "mic.wav",
        &tones(frames, channels, rate_hz),
        channels,
        rate_hz,
        format,
    );
    folder.save("far.wav", &[0.0; 100], 1, 16_000, I16);
    folder.cancel(PAIR);
    assert_eq!(folder.spec("out.wav"), folder.spec("mic.wav"));
    let [mic, out] = ["mic.wav", "out.wav"].map(|name| folder.samples(name));
    assert_eq!(out.len(), mic.len(), "{frames} frames at {rate_hz} Hz");
    [mic, out]
}

#[test]
fn the_output_has_the_form_and_timing_of_the_microphone() {
    let formats =
        [U8, I16, I24_3, I24_4, I32, F32, F64, ALAW, MULAW].map(|format| (1, 16_000, format));
    let rates = [7_000, 8_000, 11_025, 44_100, 48_000, 96_000].map(|rate_hz| (2, rate_hz, I16));
    for (channels, rate_hz, format) in formats.into_iter().chain(rates).chain([(8, 16_000, I16)]) {
        let [mic, out] = passed_through(9_001, channels, rate_hz, format);
        let kept_db = fidelity_db(&mic, &out);
        assert!(
            kept_db > 25.0,
            "{channels} x {format:?} at {rate_hz} Hz: {kept_db} dB"
        );
    }
}

#[test]
fn lengths_around_the_latency_and_the_block_size_are_kept() {
    for frames in [1, 318, 319, 320, 15_999, 16_000, 16_001, 32_768, 88_200] {
        for rate_hz in [16_000, 88_200] {
            assert_eq!(passed_through(frames, 1, rate_hz, I16)[1].len(), frames);
        }
    }
}

#[test]
fn pipes_give_the_same_audio_as_files() {
    let folder = Workspace::with_demo_start(3);
    folder.cancel(PAIR);
    let from_files = folder.samples("out.wav");

    for (flags, result) in [("--out piped.wav", "piped.wav"), ("--out -", "stdout.wav")] {
        let mut program = folder
            .command(&format!("--quiet --mic - --far far.wav {flags}"))
            .stdin(Stdio::piped())
            .stdout(File::create(folder.path("stdout.wav")).unwrap())
            .spawn()
            .unwrap();
        program
            .stdin
            .take()
            .unwrap()
            .write_all(&folder.bytes("mic.wav"))
            .unwrap();
        assert!(program.wait().unwrap().success());
        assert!(folder.samples(result) == from_files, "{flags}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn memory_does_not_grow_with_the_recording() {
    let folder = Workspace::with_demo();
    let mut mic = folder.bytes("mic.wav");
    // The size of the audio, as a program that writes to a pipe gives it.
    mic[40..44].fill(0xFF);
    assert_constant_memory(
        &folder,
        "--out - --json out.json --plot out.png",
        &mic,
        &mic[44..],
    );

    // The same through a decoder and an encoder.
    let caf = folder.fixture("streamed.caf");
    let header_bytes = caf.len() - folder.fixture("sweep.wav")[44..].len();
    let start = [&caf[..header_bytes], &mic[44..]].concat();
    assert_constant_memory(&folder, "--out out.flac", &start, &mic[44..]);
}

#[cfg(target_os = "linux")]
#[test]
fn the_index_of_an_mp4_takes_no_memory() {
    use crate::workspace::position;

    /// As many as five hours of AAC can have. They take 8 MB.
    const ROWS: u32 = 1_000_000;
    let folder = Workspace::with_demo();
    let peak_kb = |mic: &[u8]| {
        folder.write("mic.m4a", mic);
        let mut command = folder.command("-q --mic mic.m4a --far - --out out.wav");
        let mut program = command.stdin(Stdio::piped()).spawn().unwrap();
        // More than a pipe holds, so the microphone is open, and less than the offset search reads.
        let mut pipe = program.stdin.take().unwrap();
        pipe.write_all(&folder.bytes("far.wav")[..200_000]).unwrap();
        let peak_kb = memory_kb(&program, "VmHWM:");
        drop(pipe);
        assert!(program.wait().unwrap().success());
        peak_kb
    };
    let short = folder.fixture("aac.m4a");
    let mut long = short.clone();
    let table_at = position(&long, b"stts");
    let mut add = |at: usize, more: u32| {
        let field = long[at..].first_chunk_mut().unwrap();
        *field = (u32::from_be_bytes(*field) + more).to_be_bytes();
    };
    for name in [b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stts"] {
        add(position(&short, name) - 4, 8 * ROWS);
    }
    add(table_at + 8, ROWS);
    long.splice(table_at + 12..table_at + 12, vec![0; 8 * ROWS as usize]);
    let (short_kb, long_kb) = (peak_kb(&short), peak_kb(&long));
    assert!(long_kb < short_kb + 4_000, "{short_kb} and {long_kb} kB");
}

#[cfg(target_os = "linux")]
fn memory_kb(program: &std::process::Child, label: &str) -> usize {
    let status = std::fs::read_to_string(format!("/proc/{}/status", program.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(label));
    line.unwrap().trim_end_matches("kB").trim().parse().unwrap()
}

/// Pipes in a microphone that is `start`, and then `more` many times.
#[cfg(target_os = "linux")]
fn assert_constant_memory(folder: &Workspace, outputs: &str, start: &[u8], more: &[u8]) {
    let mut program = folder
        .command(&format!("--quiet --mic - --far far.wav {CHEAP} {outputs}"))
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let mut pipe = program.stdin.take().unwrap();
    pipe.write_all(start).unwrap();
    let early_kb = memory_kb(&program, "RssAnon:");
    // Five more minutes, which are 10 MB.
    for _ in 0..20 {
        pipe.write_all(more).unwrap();
    }
    let late_kb = memory_kb(&program, "RssAnon:");
    drop(pipe);
    assert!(program.wait().unwrap().success());
    assert!(
        late_kb < early_kb + 4_000,
        "{early_kb} kB grew to {late_kb} kB"
    );
}
