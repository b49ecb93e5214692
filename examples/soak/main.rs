//! Plays one call of many hours through each algorithm, with jumps of the delay, drift, mutes, gaps,
//! late deliveries, new echo paths and double talk. The last hour repeats the first, and must come
//! out within 3 dB of it. Nothing may allocate, and no counter may wrap. The dev profile is
//! optimised, and unlike `--release` it checks for overflow.
//!
//!     cargo run --example soak -- [--everything] [HOURS] [ALGORITHM]...
//!
//! `--everything` adds noise suppression, gain control and the high-pass filter. The gain is taken
//! out of the ERLE, and must itself end the last hour within 3 dB of where it ended the first.
//! With the room's noise gone, one second after an upset can be most of an hour's output, so the
//! suppressed total is then only printed, and the suppressed median is what must agree.

#[path = "../../tests/common/mod.rs"]
mod common;
mod world;

use std::error::Error;

use hushband::{Algorithm, Canceller, Capture, Config, Render, Suppression};
use world::{CHUNK, RATE, Sounds, World};

const USAGE: &str = "usage: soak [--everything] [HOURS, 2 or more] [ALGORITHM]...";
const HOUR_S: usize = 3_600;
/// The suppressor is on and off by turns of this length, so that one call measures both.
const TURN_S: usize = 300;
const MOST_CHANGE_DB: f64 = 3.0;
/// A second counts if the microphone's mean power is 20 dB over the room's noise.
const LEAST_ECHO_POWER: f64 = 3e-6;

/// ERLE in dB over an hour's seconds of single talk: the filters' median and total, and the same
/// with the suppressor. The totals are ruled by the moments after each upset. Then the last gain.
type Figures = [f64; 5];
const SUPPRESSED_TOTAL: usize = 3;

struct Run {
    algorithm: Algorithm,
    render: Render,
    capture: Capture,
    hours: Vec<Figures>,
    /// This hour's energies of microphone and output, by second: without and with the suppressor.
    seconds: [Vec<[f64; 2]>; 2],
    out_energy: f64,
}

fn main() -> Result<(), Box<dyn Error>> {
    let (flags, words): (Vec<_>, Vec<_>) =
        (std::env::args().skip(1)).partition(|word| word == "--everything");
    let mut config = Config::new(RATE as u32);
    if !flags.is_empty() {
        config = config.noise_suppression(Suppression::Moderate);
        config = config.gain_control(true).high_pass(true);
    }
    let mut arguments = words.into_iter();
    let hours = arguments
        .next()
        .map_or(Some(24), |hours| hours.parse().ok());
    let hours: u64 = hours.filter(|&hours| hours >= 2).ok_or(USAGE)?;
    let mut algorithms = Vec::new();
    for name in arguments {
        algorithms.push(
            name.parse::<Algorithm>()
                .map_err(|error| error.to_string())?,
        );
    }
    if algorithms.is_empty() {
        algorithms.extend(Algorithm::ALL);
    }
    let mut runs = Vec::new();
    for algorithm in algorithms {
        let (render, capture) = Canceller::new(config.clone().algorithm(algorithm))?.split();
        runs.push(Run {
            algorithm,
            render,
            capture,
            hours: Vec::new(),
            seconds: [(); 2].map(|()| Vec::with_capacity(HOUR_S)),
            out_energy: 0.0,
        });
    }

    let sounds = Sounds::new();
    let mut allocations = 0;
    for hour in 1..=hours {
        let seed = if hour == hours { 1 } else { hour };
        allocations +=
            allocation_counter::measure(|| play_hour(&sounds, seed, &mut runs)).count_total;
        eprint!("hour {hour:2}, median linear ERLE:");
        for run in &mut runs {
            let figures = run.end_hour();
            eprint!(" {} {:.1}", run.algorithm, figures[0]);
        }
        eprintln!();
    }
    let is_steady = report(&runs, flags.is_empty());
    println!("\n{allocations} allocations in {hours} hours");
    if is_steady && allocations == 0 {
        Ok(())
    } else {
        Err("the last hour differs from the first, or memory was allocated".into())
    }
}

fn energy(samples: &[f32]) -> f64 {
    samples
        .iter()
        .map(|sample| sample * sample)
        .sum::<f32>()
        .into()
}

fn play_hour(sounds: &Sounds, seed: u64, runs: &mut [Run]) {
    let mut world = World::new(sounds, seed);
    let (mut mic, mut out) = ([0.0; CHUNK], [0.0; CHUNK]);
    let mut was_single_talk = true;
    for second in 0..HOUR_S {
        let turn = second / TURN_S % 2;
        for run in &mut *runs {
            run.capture
                .set_suppression([Suppression::Off, Suppression::Moderate][turn]);
        }
        let (mut mic_energy, mut is_single_talk) = (0.0, true);
        for _ in 0..RATE / CHUNK {
            let pushes = world.next(&mut mic);
            is_single_talk &= world.is_single_talk();
            mic_energy += energy(&mic);
            for run in &mut *runs {
                for chunk in pushes.clone() {
                    run.render.push(sounds.far(chunk)).expect("whole frames");
                }
                run.capture.process(&mic, &mut out).expect("equal lengths");
                let gain_db = f64::from(run.capture.stats().gain_db());
                run.out_energy += energy(&out) / 10_f64.powf(gain_db / 10.0);
            }
        }
        // The output lags, so the second after a talker has the last of the talker.
        let counts =
            is_single_talk && was_single_talk && mic_energy > LEAST_ECHO_POWER * RATE as f64;
        was_single_talk = is_single_talk;
        for run in &mut *runs {
            let out_energy = std::mem::take(&mut run.out_energy);
            assert!(out_energy.is_finite(), "{}, second {second}", run.algorithm);
            if counts {
                run.seconds[turn].push([mic_energy, out_energy]);
            }
        }
    }
}

impl Run {
    fn end_hour(&mut self) -> Figures {
        let erle_db = |seconds: &[[f64; 2]]| {
            let [mic, out] = [0, 1].map(|at| seconds.iter().map(|second| second[at]).sum::<f64>());
            10.0 * (mic / out).log10()
        };
        let [linear, suppressed] = self.seconds.each_ref().map(|seconds| {
            let mut each: Vec<_> = seconds.chunks(1).map(erle_db).collect();
            each.sort_by(f64::total_cmp);
            (each[each.len() / 2], erle_db(seconds))
        });
        let gain_db = self.capture.stats().gain_db().into();
        let figures = [linear.0, linear.1, suppressed.0, suppressed.1, gain_db];
        self.hours.push(figures);
        self.seconds.iter_mut().for_each(Vec::clear);
        figures
    }
}

/// Prints the first hour beside the last, and says whether they agree.
fn report(runs: &[Run], keeps_noise: bool) -> bool {
    println!(
        "| algorithm | linear, median | linear, total | suppressed, median | suppressed, total | gain | underruns | overflows |"
    );
    println!("| --- | --- | --- | --- | --- | --- | --- | --- |");
    let mut is_steady = true;
    for run in runs {
        print!("| `{}` |", run.algorithm);
        let hours = run.hours[0].iter().zip(run.hours[run.hours.len() - 1]);
        for (figure, (first, last)) in hours.enumerate() {
            print!(" {first:.1} → {last:.1} |");
            if keeps_noise || figure != SUPPRESSED_TOTAL {
                is_steady &= (first - last).abs() <= MOST_CHANGE_DB;
            }
        }
        let stats = run.capture.stats();
        println!(" {} | {} |", stats.underruns(), stats.overflows());
    }
    is_steady
}
