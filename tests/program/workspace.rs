//! A folder to run the program in, and the audio to give it.

use std::fs::{self, File};
use std::io::{Cursor, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use audioadapter_buffers::direct::InterleavedSlice;
use serde_json::Value;
use tempfile::TempDir;
use waveadapter::{SampleFormat, WavReader, WavSpec, WavWriter};

pub const DEMO_RATE_HZ: usize = 16_000;

/// The flags for the files that [`Workspace::with_demo`] provides.
pub const PAIR: &str = "--mic mic.wav --far far.wav --out out.wav";

/// The flags for the least work, where a test does not depend on how well the echo is removed.
pub const CHEAP: &str = "--linear --tail-ms 16";

pub struct Workspace(TempDir);

impl Workspace {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A new folder holding the demo's `mic.wav`, `far.wav` and `near.wav`.
    pub fn with_demo() -> Self {
        let workspace = Self::empty();
        let demo = Path::new(env!("CARGO_MANIFEST_DIR")).join("demo");
        for name in ["mic.wav", "far.wav", "near.wav"] {
            workspace.write(name, &fs::read(demo.join(name)).unwrap());
        }
        workspace
    }

    /// As [`Self::with_demo`], with only the first `seconds` of each file.
    pub fn with_demo_start(seconds: usize) -> Self {
        let workspace = Self::with_demo();
        for name in ["mic.wav", "far.wav", "near.wav"] {
            let start = &workspace.samples(name)[..seconds * DEMO_RATE_HZ];
            workspace.save(name, start, 1, DEMO_RATE_HZ, SampleFormat::I16);
        }
        workspace
    }

    /// Copies a file of `fixtures/` here, and returns its bytes.
    pub fn fixture(&self, name: &str) -> Vec<u8> {
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/program/fixtures");
        let bytes = fs::read(fixtures.join(name)).unwrap();
        self.write(name, &bytes);
        bytes
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn names(&self) -> Vec<String> {
        self.names_in(".")
    }

    pub fn names_in(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn save(
        &self,
        name: &str,
        samples: &[f32],
        channels: usize,
        rate_hz: usize,
        format: SampleFormat,
    ) {
        let audio = InterleavedSlice::new(samples, channels, samples.len() / channels).unwrap();
        // In memory, here and in `samples`: on a file, `waveadapter` makes a system call a sample.
        let spec = WavSpec::new(channels, rate_hz, format);
        let mut writer = WavWriter::new(Cursor::new(Vec::new()), spec).unwrap();
        writer.write_float_buffer(&audio).unwrap();
        self.write(name, writer.finalize().unwrap().get_ref());
    }

    pub fn samples(&self, name: &str) -> Vec<f32> {
        let mut reader = WavReader::new(Cursor::new(self.bytes(name))).unwrap();
        reader.read_all_to_float().unwrap().take_data()
    }

    pub fn spec(&self, name: &str) -> WavSpec {
        let reader = WavReader::new(File::open(self.path(name)).unwrap()).unwrap();
        WavSpec::new(
            reader.channels(),
            reader.sample_rate(),
            reader.sample_format().unwrap(),
        )
    }

    pub fn program(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hushband"));
        command.current_dir(&self.0).args(words.split_whitespace());
        command
    }

    pub fn command(&self, flags: &str) -> Command {
        self.program(&format!("cancel {flags}"))
    }

    /// Runs `hushband cancel`, which must succeed, and returns what it said.
    pub fn cancel(&self, flags: &str) -> String {
        self.run(flags, 0)
    }

    /// Runs `hushband cancel`, which must succeed, with `input` on a pipe.
    pub fn cancel_piped(&self, flags: &str, input: &[u8]) -> String {
        self.run_piped(flags, input, 0)
    }

    /// As [`Self::run`], with `input` on a pipe.
    pub fn run_piped(&self, flags: &str, input: &[u8], status: i32) -> String {
        let mut command = self.command(flags);
        let mut program = (command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn()).unwrap();
        // The program need not read what follows the audio that it uses.
        let _ = program.stdin.take().unwrap().write_all(input);
        let output = program.wait_with_output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{flags}: {said}");
        said
    }

    /// Runs `hushband cancel`, which must succeed, and returns its JSON report.
    pub fn report(&self, flags: &str) -> Value {
        self.report_and_summary(flags).0
    }

    /// As [`Self::report`], and also what the program said.
    pub fn report_and_summary(&self, flags: &str) -> (Value, String) {
        let said = self.cancel(&format!("{flags} --json out.json"));
        let report = serde_json::from_slice(&self.bytes("out.json")).unwrap();
        (report, said)
    }

    /// By how much `out.wav` is quieter than `mic.wav`.
    pub fn removed_db(&self, seconds: Range<usize>) -> f32 {
        let [mic, out] = ["mic.wav", "out.wav"].map(|name| self.samples(name));
        energy_db(during(&mic, seconds.clone())) - energy_db(during(&out, seconds))
    }

    /// Runs `hushband cancel`, which must exit with `status`, and returns what it said.
    pub fn run(&self, flags: &str, status: i32) -> String {
        let output = self.command(flags).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{flags}: {said}");
        assert!(
            output.stdout.is_empty(),
            "standard output is kept for audio"
        );
        said
    }
}

/// The codes of a report's warnings.
pub fn warnings(report: &Value) -> Vec<&str> {
    let all = report["warnings"].as_array().unwrap().iter();
    all.map(|warning| warning["code"].as_str().unwrap())
        .collect()
}

/// Where `mark` is last found in `bytes`.
pub fn position(bytes: &[u8], mark: &[u8]) -> usize {
    let mut windows = bytes.windows(mark.len());
    windows.rposition(|window| window == mark).unwrap()
}

pub fn interleaved(channels: &[&[f32]]) -> Vec<f32> {
    let frame = |at| channels.iter().map(move |channel| channel[at]);
    (0..channels[0].len()).flat_map(frame).collect()
}

/// A part of one of the demo's signals.
pub fn during(samples: &[f32], seconds: Range<usize>) -> &[f32] {
    &samples[seconds.start * DEMO_RATE_HZ..seconds.end * DEMO_RATE_HZ]
}

pub fn energy_db(samples: &[f32]) -> f32 {
    10.0 * samples
        .iter()
        .map(|sample| sample * sample)
        .sum::<f32>()
        .log10()
}

/// How far the difference between two signals lies below `wanted`.
pub fn fidelity_db(wanted: &[f32], actual: &[f32]) -> f32 {
    assert_eq!(wanted.len(), actual.len());
    let error: Vec<f32> = wanted
        .iter()
        .zip(actual)
        .map(|(wanted, actual)| wanted - actual)
        .collect();
    energy_db(wanted) - energy_db(&error)
}
