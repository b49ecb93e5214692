//! Whatever the settings, the samples and the order of calls: no panic, finite output and stats, and
//! no allocation. `SEEDS=5000 cargo test --test library properties` searches further.

use allocation_counter::measure;
use fastrand::Rng;
use hushband::{Algorithm, Canceller, Capture, Config, Render, Stats, Suppression};

use crate::common::{Source, extremes, gain, to_i16};

const SECONDS: usize = 5;
/// Seeds that take the filters to the edge of overflow or rounding, which few do.
const HARD_SEEDS: [u64; 6] = [312, 357, 777, 920, 2744, 4291];

struct Setup {
    config: Config,
    rate: usize,
    render_rate: usize,
    mic_channels: usize,
    far_channels: usize,
    whole_hops: bool,
}

/// Half of the time an end of the range.
fn pick(random: &mut Rng, least: usize, most: usize) -> usize {
    let within = random.usize(least..=most);
    random.choice([least, most, within, within]).unwrap()
}

fn setup(random: &mut Rng) -> Setup {
    let rate = pick(random, 8_000, 48_000);
    let other_rate = pick(random, 8_000, 192_000);
    let render_rate = random.choice([rate, rate, other_rate]).unwrap();
    let bands = random.choice([16, 16, 24, 64, 72, 200, 512]).unwrap();
    let (low_latency, whole_hops) = (random.usize(..4) == 0, random.usize(..4) == 0);
    let hop = pick(
        random,
        bands / 2,
        bands * if low_latency { 5 } else { 12 } / 8,
    );
    let channels = [
        (1, 1),
        (1, 1),
        (1, 1),
        (2, 1),
        (1, 2),
        (2, 3),
        (8, 1),
        (1, 8),
    ];
    let (mic_channels, far_channels) = random.choice(channels).unwrap();
    // Tails and delays are bounded in hops, which keeps the test quick.
    let hops_ms = |hops: usize| hops * hop * 1_000 / rate;
    let longest_tail_ms = hops_ms(100 / (mic_channels * far_channels)).clamp(16, 1_000);
    let max_delay_ms = pick(random, 0, hops_ms(1_000).min(5_000));
    let mut config = Config::new(rate as u32)
        .algorithm(*random.choice(Algorithm::ALL).unwrap())
        .suppression(*random.choice(Suppression::ALL).unwrap())
        .tail_ms(pick(random, 16, longest_tail_ms) as u32)
        .max_delay_ms(max_delay_ms as u32)
        .mic_channels(mic_channels)
        .far_channels(far_channels)
        .bands(bands)
        .decimation(hop)
        .low_latency(low_latency)
        .whole_hops(whole_hops)
        .render_rate(render_rate as u32)
        .render_queue_ms(pick(random, 20, 3_000) as u32);
    if random.bool() {
        config = config.delay_hint_ms(pick(random, 0, max_delay_ms) as u32);
    }
    Setup {
        config,
        rate,
        render_rate,
        mic_channels,
        far_channels,
        whole_hops,
    }
}

/// Microphone and far end. Often there is an echo, so that the canceller gets as far as locking on
/// to it before the level swings or the damage comes.
fn signals(random: &mut Rng, setup: &Setup) -> [Vec<f32>; 2] {
    let frames = SECONDS * setup.rate;
    let mut far = Source::WhiteNoise.play(random, setup.rate as u32, frames, -20.0);
    let mut mic = far.clone();
    mic.rotate_right(pick(random, 0, setup.rate / 5));
    let both_db = random.choice([0.0, 0.0, 40.0, -200.0]).unwrap();
    let swing = random.usize(..frames);
    for track in [&mut mic, &mut far] {
        track[swing..]
            .iter_mut()
            .for_each(|sample| *sample *= gain(both_db));
        for _ in 0..random.usize(..3) {
            let start = random.usize(..frames);
            let length = random.usize(..=frames - start) >> random.usize(..6);
            track[start..][..length].copy_from_slice(&extremes(random, length));
        }
    }
    [(mic, setup.mic_channels), (far, setup.far_channels)].map(|(track, channels)| {
        let frame = |&sample| std::iter::repeat_n(sample, channels);
        track.iter().flat_map(frame).collect()
    })
}

fn assert_finite(samples: &[f32], stats: Stats) {
    let figures = [
        stats.erl_db().unwrap_or(0.0),
        stats.erle_db(),
        stats.delay_ms().unwrap_or(0.0),
        stats.drift_ppm(),
        stats.queued_ms(),
        stats.gain_db(),
        stats.near_end_probability(),
    ];
    let is_finite = samples.iter().chain(&figures).all(|x| x.is_finite());
    assert!(is_finite, "{stats:?}");
}

/// Now and then calls one of the methods that `Canceller` and `Capture` share.
macro_rules! meddle {
    ($canceller:expr, $random:expr, $setup:expr, $room:expr) => {
        match $random.usize(..300) {
            0 => $canceller.reset(),
            1..8 => $canceller.set_bypass($random.bool()),
            8..16 => $canceller.set_suppression(*$random.choice(Suppression::ALL).unwrap()),
            16..20 => {
                let mic = $random.usize(..=$setup.mic_channels);
                let far = $random.usize(..=$setup.far_channels);
                let length = $random.usize(..$room.len());
                let exists = mic < $setup.mic_channels && far < $setup.far_channels;
                let result = $canceller.echo_path(mic, far, &mut $room[..length]);
                assert_eq!(result.is_ok(), exists);
                assert_finite(&$room[..length], $canceller.stats());
            }
            20..24 => $canceller.set_noise_suppression(*$random.choice(Suppression::ALL).unwrap()),
            24..28 => $canceller.set_gain_control($random.bool()),
            28..32 => $canceller.set_high_pass($random.bool()),
            32 => $canceller.set_echo_cancellation($random.usize(..4) > 0),
            _ => {}
        }
    };
}

/// The audio of one run, and how far it has been played.
struct Player {
    setup: Setup,
    random: Rng,
    floats: [Vec<f32>; 3],
    integers: [Vec<i16>; 3],
    at: usize,
}

impl Player {
    fn next_chunk(&mut self, hop: usize, end: usize) -> Option<std::ops::Range<usize>> {
        let longest = self.random.choice([2, hop, self.setup.rate / 10])?;
        let step = if self.setup.whole_hops { hop } else { 1 };
        let start = self.at;
        let stop = start + self.random.usize(..=longest).next_multiple_of(step);
        (stop <= end).then(|| {
            self.at = stop;
            start..stop
        })
    }

    fn play_whole(&mut self, canceller: &mut Canceller, end: usize) {
        while let Some(frames) = self.next_chunk(canceller.hop_samples(), end) {
            let [heard, played] = [self.setup.mic_channels, self.setup.far_channels]
                .map(|channels| frames.start * channels..frames.end * channels);
            let length = heard.len();
            if self.random.usize(..50) == 0 {
                let [mic, far, out] = &mut self.integers;
                canceller.process(&mic[heard], &far[played], &mut out[..length])
            } else {
                let [mic, far, out] = &mut self.floats;
                canceller.process(&mic[heard], &far[played], &mut out[..length])
            }
            .unwrap();
            assert_finite(&self.floats[2][..length], canceller.stats());
            meddle!(canceller, self.random, self.setup, self.floats[2]);
        }
    }

    /// The far end keeps pace, but for stalls, leaps ahead and pieces that never come.
    fn play_halves(&mut self, render: &mut Render, capture: &mut Capture) {
        let (rate, channels) = (self.setup.rate, self.setup.far_channels);
        let end = SECONDS * rate;
        let (mut pushed, mut stalled_until) = (self.at, 0);
        while let Some(frames) = self.next_chunk(capture.hop_samples(), end) {
            let (mut due, span) = (
                frames.end,
                self.random.usize(..rate) >> self.random.usize(..8),
            );
            match self.random.usize(..40) {
                0..4 => stalled_until = frames.end + span,
                4 => due += span,
                5 => pushed += span,
                _ => {}
            }
            if frames.end >= stalled_until && pushed < due.min(end) {
                let count = (due - pushed) * self.setup.render_rate / rate;
                let piece = pushed * channels..(pushed + count).min(end) * channels;
                match self.random.usize(..50) {
                    0 => render.push(&self.integers[1][piece]),
                    _ => render.push(&self.floats[1][piece]),
                }
                .unwrap();
                pushed = due;
            }
            let [mic, _, out] = &mut self.floats;
            let mic =
                &mic[frames.start * self.setup.mic_channels..frames.end * self.setup.mic_channels];
            capture.process(mic, &mut out[..mic.len()]).unwrap();
            assert_finite(&out[..mic.len()], capture.stats());
            assert!(capture.process(mic, &mut out[..=mic.len()]).is_err());
            assert!(capture.latency_samples() > 0);
            meddle!(capture, self.random, self.setup, out);
        }
    }
}

#[test]
fn any_settings_samples_and_calls() {
    let seeds = std::env::var("SEEDS").map_or(120, |seeds| seeds.parse().unwrap());
    for seed in HARD_SEEDS.into_iter().chain(0..seeds) {
        let mut random = Rng::with_seed(seed);
        let setup = setup(&mut random);
        println!("seed {seed}: {:?}", setup.config);
        let [mic, far] = signals(&mut random, &setup);
        let floats = [mic, far, vec![0.0; setup.rate * setup.mic_channels]];
        let split_at = pick(&mut random, 0, SECONDS * setup.rate * 3 / 4);
        let mut canceller = Canceller::new(setup.config.clone()).unwrap();
        let mut player = Player {
            integers: floats.each_ref().map(|samples| to_i16(samples)),
            floats,
            setup,
            random,
            at: 0,
        };
        let whole = measure(|| player.play_whole(&mut canceller, split_at));
        let (mut render, mut capture) = canceller.split();
        let halves = measure(|| player.play_halves(&mut render, &mut capture));
        assert_eq!([whole, halves], [Default::default(); 2]);
    }
}
