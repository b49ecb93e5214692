//! One canceller in 10 ms frames: its time, how even that is, and its size.

use hushband::{Algorithm, bench::at_every_level};
use sonora::config::MaxProcessingRate;

use crate::{
    call::{Call, DEMO_RATE, SETTINGS, everything},
    contender::{Contender, aec3, whole_chain},
    speex::{Api, Speex},
    table::{self, in_turns, median, microseconds, quantile, row},
};

const PASSES: usize = 7;
/// The demo four times over is a minute, which leaves six frames above the 99.9th percentile.
const REPEATS: usize = 4;

const METHOD: &str = "µs for a 10 ms frame at 16 kHz, over a call of a minute from its first frame. \
    A frame's time is its median over several passes, which leaves out the system's interruptions. \
    The raw percentile keeps them.";
const COLUMNS: &str = "mean | median | 99.9% | worst | 99.9% ÷ median | raw 99.9%";

struct Times {
    mean_us: f64,
    /// Under [`COLUMNS`].
    cells: String,
}

fn times(contenders: &[Contender]) -> Vec<Times> {
    let summarise = |passes: Vec<Vec<f64>>| {
        let frames: Vec<f64> = (0..passes[0].len())
            .map(|frame| median(passes.iter().map(|pass| pass[frame])))
            .collect();
        let mean_us = frames.iter().sum::<f64>() / frames.len() as f64;
        let [middle, rare, worst] = [0.5, 0.999, 1.0].map(|share| quantile(frames.clone(), share));
        let (ratio, raw) = (rare / middle, quantile(passes.concat(), 0.999));
        Times {
            mean_us,
            cells: format!(
                "{mean_us:.2} | {middle:.2} | {rare:.1} | {worst:.1} | {ratio:.1} | {raw:.1}"
            ),
        }
    };
    in_turns(contenders, PASSES, Contender::play)
        .into_iter()
        .map(summarise)
        .collect()
}

/// The cells for the kilobytes of state and the microseconds to build.
fn footprint(contender: &Contender) -> String {
    /// Enough to use up what the allocator had in hand.
    const BUILDS: usize = 101;
    // They all stay alive, so that each gets memory of its own, as the calls on a server do.
    let mut alive = Vec::with_capacity(BUILDS + 1);
    let mut build = || alive.push((contender.build)());
    let bytes = allocation_counter::measure(&mut build).bytes_current;
    let build_us = median((0..BUILDS).map(|_| microseconds(&mut build)));
    // The counter sees only Rust's allocator, and so only the handle of a C library's state.
    match bytes / 1000 {
        0 => format!("not counted | {build_us:.0}"),
        kilobytes => format!("{kilobytes} | {build_us:.0}"),
    }
}

/// The other cancellers, each with its suppressor, and then SpeexDSP's filter alone.
fn peer_contenders(call: &Call) -> Vec<Contender<'_>> {
    let mut peers = vec![Contender::new("WebRTC AEC3 (sonora)", call, aec3)];
    if let Some(api) = Api::get() {
        for (name, suppress) in [("SpeexDSP", true), ("SpeexDSP, linear", false)] {
            let build = move || Speex::new(api, suppress);
            peers.push(Contender::new(name, call, build));
        }
    }
    peers
}

/// A table of times and sizes, in which hushband comes first.
fn beside_the_first(title: &str, method: &str, all: &[Contender]) {
    let columns = format!("canceller | {COLUMNS} | mean ÷ hushband's | state, kB | build, µs");
    table::start(title, method, &columns);
    let times = times(all);
    for (contender, Times { mean_us, cells }) in all.iter().zip(&times) {
        let (name, ratio) = (&contender.name, mean_us / times[0].mean_us);
        row!("{name} | {cells} | {ratio:.1} | {}", footprint(contender));
    }
}

pub fn peers() {
    let call = &Call::mono(DEMO_RATE).repeated(REPEATS);
    let mut all = Vec::from(
        SETTINGS
            .map(|(name, change)| Contender::hushband(format!("hushband, {name}"), call, change)),
    );
    all.extend(peer_contenders(call));
    beside_the_first("Beside the peers", METHOD, &all);
    match Api::get() {
        Some(_) => println!("\nSpeexDSP has a tail of 256 ms, as hushband has."),
        None => println!("\nSpeexDSP is left out: it is not installed (Debian: libspeexdsp-dev)."),
    }
}

pub fn chain() {
    for rate in [DEMO_RATE, 48_000] {
        let call = &Call::mono(rate).repeated(REPEATS);
        let webrtc = |name, limit| Contender::new(name, call, move || whole_chain(rate, limit));
        let mut all = vec![Contender::hushband("hushband", call, everything)];
        if rate == DEMO_RATE {
            all.push(webrtc("WebRTC (sonora)", MaxProcessingRate::Rate48kHz));
        } else {
            all.extend([
                webrtc("WebRTC (sonora), full band", MaxProcessingRate::Rate48kHz),
                webrtc(
                    "WebRTC (sonora), 32 kHz inside: its default",
                    MaxProcessingRate::Rate32kHz,
                ),
            ]);
        }
        let method = "Echo cancelling, moderate noise suppression, gain control and the high-pass \
            filter, in µs for a 10 ms frame. Measured as beside the peers.";
        beside_the_first(
            &format!("The whole chain at {} kHz", rate / 1000),
            method,
            &all,
        );
    }
}

pub fn levels() {
    let call = &Call::mono(DEMO_RATE).repeated(REPEATS);
    let mut all = peer_contenders(call);
    let peers = all.len();
    for (index, (level, _)) in at_every_level(&call.config).into_iter().enumerate() {
        for (setting, change) in SETTINGS {
            let config = change(call.config.clone());
            let build = move || at_every_level(&config).swap_remove(index).1;
            all.push(Contender::new(format!("{level}, {setting}"), call, build));
        }
    }
    table::start(
        "Instruction sets",
        "Measured as beside the peers, which cannot be held to an instruction set: sonora takes AVX2 \
         where it finds it, and SpeexDSP what it was built with. The lead is the mean of the \
         fastest peer here over the row's.",
        &format!("canceller | {COLUMNS} | lead"),
    );
    let times = times(&all);
    let peer_means = times[..peers].iter().map(|times| times.mean_us);
    let fastest_us = peer_means.fold(f64::INFINITY, f64::min);
    for (contender, Times { mean_us, cells }) in all.iter().zip(&times) {
        row!("{} | {cells} | {:.1}", contender.name, fastest_us / mean_us);
    }
}

pub fn algorithms() {
    let call = &Call::mono(DEMO_RATE).repeated(REPEATS);
    let contender = |&rule| Contender::hushband(rule, call, |config| config.algorithm(rule));
    let all: Vec<_> = Algorithm::ALL.iter().map(contender).collect();
    let columns = format!("algorithm | {COLUMNS}");
    table::start("Algorithms", "Measured as beside the peers.", &columns);
    for (contender, times) in all.iter().zip(times(&all)) {
        row!("{} | {}", contender.name, times.cells);
    }
}

pub fn sizes() {
    let mono = &Call::mono(DEMO_RATE);
    let rates = [8_000, 32_000, 44_100, 48_000]
        .map(|rate| (format!("{} kHz", f64::from(rate) / 1e3), Call::mono(rate)));
    let channels = [(2, 1), (4, 1), (8, 1), (1, 2), (2, 2)].map(|(mics, fars)| {
        (
            format!("{mics} mic, {fars} far"),
            Call::new(DEMO_RATE, mics, fars),
        )
    });
    let mut all = vec![Contender::hushband("defaults", mono, |config| config)];
    for tail_ms in [64, 128, 512, 1000] {
        let name = format!("{tail_ms} ms tail");
        all.push(Contender::hushband(name, mono, |config| {
            config.tail_ms(tail_ms)
        }));
    }
    for (name, call) in rates.iter().chain(&channels) {
        all.push(Contender::hushband(name, call, |config| config));
    }
    table::start(
        "Tail, rate and channels",
        "Each row makes one change to the defaults: 16 kHz, a 256 ms tail, and mono.",
        "setting | mean µs a frame | ÷ defaults | state, kB | build, µs",
    );
    let times = times(&all);
    for (contender, Times { mean_us, .. }) in all.iter().zip(&times) {
        let (name, ratio) = (&contender.name, mean_us / times[0].mean_us);
        row!(
            "{name} | {mean_us:.2} | {ratio:.2} | {}",
            footprint(contender)
        );
    }
}
