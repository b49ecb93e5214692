//! Counts the instructions of each 10 ms frame at 16 kHz, which no other load on the machine changes.
//!
//!     cargo bench --bench instructions
//!     cargo bench --bench instructions -- speech/default
//!
//! It needs valgrind. That hides AVX-512 from a program, so on x86-64 the counts are those of AVX2.
//! `--play CASE` only plays the call, for a profiler.

mod callgrind;
mod calls;
#[path = "../common/mod.rs"]
mod common;

use std::{env, hint::black_box, io::ErrorKind, process::ExitCode};

use common::{Call, SETTINGS, Setting, everything};
use hushband::{Canceller, Suppression};

/// No name holds another, since a case is chosen by a part of its name.
const STAGES: [(&str, Setting); 4] = [
    ("denoised", |config| {
        config.noise_suppression(Suppression::Moderate)
    }),
    ("everything", everything),
    ("no-echo", |config| config.echo_cancellation(false)),
    ("headset", |config| {
        everything(config).echo_cancellation(false)
    }),
];

struct Case {
    name: String,
    call: fn() -> Call,
    setting: Setting,
}

fn cases() -> Vec<Case> {
    let calls = [
        ("speech", calls::speech as fn() -> _),
        ("noise", calls::noise),
    ];
    let with_settings = |(call_name, call)| {
        (SETTINGS.into_iter().chain(STAGES)).map(move |(setting_name, setting)| Case {
            name: format!("{call_name}/{setting_name}"),
            call,
            setting,
        })
    };
    calls.into_iter().flat_map(with_settings).collect()
}

impl Case {
    fn play(&self) {
        let call = (self.call)();
        let mut canceller = Canceller::new((self.setting)(call.config.clone())).unwrap();
        let mut out = call.out(1);
        for (mic, far) in call.blocks(1) {
            counted_frame(&mut canceller, mic, far, &mut out);
        }
        let found_echo = canceller.stats().delay_ms().is_some();
        let is_idle = canceller.config().get_echo_cancellation() && !found_echo;
        assert!(!is_idle, "the count would be that of an idle canceller");
    }
}

#[inline(never)]
fn counted_frame(canceller: &mut Canceller, mic: &[f32], far: &[f32], out: &mut [f32]) {
    canceller.process(mic, far, black_box(out)).unwrap();
}

fn print_row(name: &str, mut counts: Vec<u64>) {
    counts.sort_unstable();
    let mean = counts.iter().sum::<u64>() / counts.len() as u64;
    let [median, rare, worst] =
        [500, 999, 1000].map(|per_mille| counts[(counts.len() * per_mille).div_ceil(1000) - 1]);
    let ratio = rare as f64 / median as f64;
    println!("| {name} | {mean} | {median} | {rare} | {worst} | {ratio:.1} |");
}

fn main() -> ExitCode {
    // Cargo passes `--bench`, and whatever flags are meant for criterion.
    let (flags, words): (Vec<_>, Vec<_>) =
        env::args().skip(1).partition(|word| word.starts_with('-'));
    let mut cases = cases();
    cases.retain(|case| words.is_empty() || words.iter().any(|word| case.name.contains(word)));
    if flags.iter().any(|flag| flag == "--play") {
        cases.iter().for_each(Case::play);
        return ExitCode::SUCCESS;
    }
    for (row, Case { name, .. }) in cases.iter().enumerate() {
        match callgrind::count_calls("instructions::counted_frame", &["--play", name]) {
            Ok(counts) => {
                if row == 0 {
                    println!(
                        "| instructions for 10 ms | mean | median | 99.9% | worst | 99.9% ÷ median |"
                    );
                    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
                }
                print_row(name, counts);
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {
                eprintln!("Instructions are not counted: valgrind is not installed.");
                break;
            }
            Err(error) => {
                eprintln!("cannot count {name}: {error}");
                return ExitCode::FAILURE;
            }
        }
    }
    ExitCode::SUCCESS
}
