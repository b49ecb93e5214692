//! The adaptive filters on simulated echo: convergence, double talk, level and bad samples.

use hushband::adaptive::*;

type C64 = Complex<f64>;
type Filter<S> = Box<dyn AdaptiveFilter<S>>;

struct Noise(u64);

impl Noise {
    /// Nearly Gaussian, with unit power.
    fn next(&mut self) -> f64 {
        let mut uniform = || {
            self.0 = self
                .0
                .wrapping_mul(6364136223846793005)
                .wrapping_add(1442695040888963407);
            (self.0 >> 11) as f64 / (1u64 << 53) as f64 - 0.5
        };
        (0..12).map(|_| uniform()).sum()
    }
}

trait Signal: Scalar {
    fn narrow(value: C64) -> Self;
    fn widen(self) -> C64;
}

macro_rules! signal {
    ($type:ty, $narrow:expr, $widen:expr) => {
        impl Signal for $type {
            fn narrow(value: C64) -> Self {
                $narrow(value)
            }
            fn widen(self) -> C64 {
                $widen(self)
            }
        }
    };
}
signal!(f32, |v: C64| v.re as f32, |v: f32| C64::from(f64::from(v)));
signal!(f64, |v: C64| v.re, C64::from);
signal!(
    Complex<f32>,
    |v: C64| Complex::new(v.re as f32, v.im as f32),
    |v: Complex<f32>| C64::new(v.re.into(), v.im.into())
);
signal!(C64, |v| v, |v| v);

/// An echo path with 10 dB of loss, and the signals that pass through it.
struct Room<S> {
    noise: Noise,
    path: Vec<S>,
    history: Vec<S>,
    level: f64,
}

impl<S: Signal> Room<S> {
    fn new(taps: usize) -> Self {
        Self::seeded(taps, 1)
    }

    fn seeded(taps: usize, seed: u64) -> Self {
        let mut room = Self {
            noise: Noise(seed),
            path: vec![],
            history: vec![S::default(); taps],
            level: 1.0,
        };
        room.change_path();
        room
    }

    fn draw(&mut self, amplitude: f64) -> S {
        S::narrow(C64::new(self.noise.next(), self.noise.next()) * amplitude)
    }

    fn change_path(&mut self) {
        let taps = self.history.len() as f64;
        self.path = (0..self.history.len())
            .map(|tap| self.draw((0.6 / taps).sqrt() * (-3.0 * tap as f64 / taps).exp()))
            .collect();
    }

    /// Plays a white far end with noise 30 dB below the echo, and near-end bursts of amplitude
    /// `near`. Returns the misalignment in dB.
    fn play(
        &mut self,
        filter: &mut dyn AdaptiveFilter<S>,
        samples: usize,
        far: f64,
        near: f64,
    ) -> f64 {
        for n in 0..samples {
            self.history.rotate_right(1);
            self.history[0] = self.draw(far * self.level);
            let echo: C64 = self
                .path
                .iter()
                .zip(&self.history)
                .map(|(h, x)| h.widen() * x.widen())
                .sum();
            let syllable = (n as f64 / self.path.len() as f64 / 3.0).sin().max(0.0);
            let interference = self.draw(self.level * (0.01 + near * syllable));
            let error = filter.process(self.history[0], S::narrow(echo + interference.widen()));
            assert!(error.widen().is_finite());
        }
        let pairs = self.path.iter().zip(filter.weights());
        let wrong: f64 = pairs.map(|(h, w)| (h.widen() - w.widen()).norm_sqr()).sum();
        10.0 * (wrong / self.path.iter().map(|h| h.widen().norm_sqr()).sum::<f64>()).log10()
    }
}

fn fir<S: Scalar>(taps: usize, rule: impl StepRule) -> Filter<S> {
    Box::new(Fir::new(taps, rule, Uniform::new()).unwrap())
}

fn every_filter<S: Scalar>(taps: usize) -> Vec<(&'static str, Filter<S>)> {
    let sparse = Ipnlms::new(0.0);
    vec![
        ("nlms", fir(taps, FixedStep::new(0.5))),
        ("direct", fir(taps, GradientStep::new())),
        ("gngd", fir(taps, Gngd::new())),
        ("hirano", fir(taps, Hirano::new())),
        (
            "pnlms",
            Box::new(Fir::new(taps, FixedStep::new(0.5), Pnlms::new()).unwrap()),
        ),
        (
            "pnlms++",
            Box::new(Fir::new(taps, FixedStep::new(0.5), Pnlms::new().alternate(true)).unwrap()),
        ),
        ("set-membership", fir(taps, SetMembership::new(0.01))),
        (
            "npvss by (18)",
            fir(taps, Npvss::new().form(NpvssForm::OptimalRegularization)),
        ),
        ("inlms", fir(taps, Inlms::new())),
        ("sugiyama", fir(taps, Sugiyama::new())),
        (
            "sugiyama in a band",
            fir(taps, Sugiyama::new().decimation(80)),
        ),
        ("npvss", fir(taps, Npvss::new())),
        (
            "inlms-ipnlms",
            Box::new(Fir::new(taps, Inlms::new(), sparse.clone()).unwrap()),
        ),
        (
            "npvss-ipnlms",
            Box::new(Fir::new(taps, Npvss::new(), sparse).unwrap()),
        ),
        (
            "kalman",
            Box::new(Kalman::new(taps, KalmanModel::new()).unwrap()),
        ),
    ]
}

#[test]
fn every_filter_converges_on_every_sample_type() {
    fn converges<S: Signal>() {
        for (name, mut filter) in every_filter::<S>(52) {
            let db = Room::new(52).play(&mut *filter, 6000, 1.0, 0.0);
            assert!(db < -28.0, "{name}: {db:.1} dB");
        }
    }
    converges::<f32>();
    converges::<f64>();
    converges::<Complex<f32>>();
    converges::<C64>();
}

#[test]
fn robust_rules_survive_the_double_talk_that_ruins_nlms() {
    fn survives<S: Signal>(taps: usize) {
        for (name, mut filter) in every_filter::<S>(taps) {
            let mut room = Room::new(taps);
            let before = room.play(&mut *filter, 100 * taps, 1.0, 0.0);
            // Ends at the height of a burst.
            let db = room.play(&mut *filter, 100 * taps, 1.0, 0.5);
            println!("{name}, {taps} taps: {before:.1} dB, then {db:.1} dB in double talk");
            match name {
                "nlms" => assert!(db > -5.0),
                // These make no claim to survive it.
                "direct" | "gngd" | "hirano" | "pnlms" | "pnlms++" | "set-membership"
                | "npvss by (18)" => {}
                "npvss" | "npvss-ipnlms" | "sugiyama in a band" => assert!(db < -10.0, "{name}"),
                _ => assert!(db < -25.0, "{name}"),
            }
        }
    }
    survives::<f32>(128);
    survives::<Complex<f32>>(52);
}

/// η must not climb while the step is at its limit of 1, or double talk finds it far too high.
#[test]
fn inlms_survives_double_talk_on_any_seed() {
    for seed in 1..=40 {
        for alpha in [-1.0, 0.0] {
            let mut filter = Fir::new(128, Inlms::new(), Ipnlms::new(alpha)).unwrap();
            let mut room = Room::<f32>::seeded(128, seed);
            room.play(&mut filter, 12_800, 1.0, 0.0);
            let db = room.play(&mut filter, 12_800, 1.0, 0.5);
            assert!(db < -25.0, "seed {seed}, alpha {alpha}: {db:.1} dB");
        }
    }
}

#[test]
fn inlms_follows_a_path_change_and_can_open_in_double_talk() {
    let (mut room, mut filter) = (Room::<f32>::new(128), fir(128, Inlms::new()));
    room.play(&mut *filter, 4000, 0.01, 0.5);
    let opened = room.play(&mut *filter, 32_000, 1.0, 0.5);
    room.change_path();
    let changed = room.play(&mut *filter, 16_000, 1.0, 0.0);
    println!("inlms: {opened:.1} dB, and {changed:.1} dB after the change");
    assert!(opened < -25.0 && changed < -30.0);
}

#[test]
fn inlms_starts_on_a_path_whose_first_taps_are_weak() {
    for seed in 1..=20 {
        let (mut room, mut filter) = (Room::<f32>::seeded(128, seed), fir(128, Inlms::new()));
        room.path[..40].iter_mut().for_each(|tap| *tap *= 0.003);
        // So loud that the weak taps stand out from the noise.
        let db = room.play(&mut *filter, 4000, 1000.0, 0.0);
        assert!(db < -20.0, "seed {seed}: {db:.1} dB");
    }
}

#[test]
fn sugiyama_does_not_mistake_silence_or_line_noise_for_convergence() {
    for far in [0.0, 0.003] {
        let (mut room, mut filter) = (Room::<f32>::new(64), fir(64, Sugiyama::new()));
        room.play(&mut *filter, 10_000, far, 0.0);
        let db = room.play(&mut *filter, 4000, 1.0, 0.0);
        assert!(db < -28.0, "after a far end of {far}: {db:.1} dB");
    }
}

#[test]
fn proportionate_gains_learn_a_sparse_path_sooner() {
    let rule = Npvss::new().noise_power(1e-4);
    let sparse: Filter<f64> = Box::new(Fir::new(256, rule.clone(), Ipnlms::new(0.0)).unwrap());
    let [uniform, proportionate] = [fir(256, rule), sparse].map(|mut filter| {
        let mut room = Room::new(256);
        room.path.fill(0.0);
        room.path[40..43].copy_from_slice(&[0.3, -0.2, 0.1]);
        room.play(&mut *filter, 400, 1.0, 0.0)
    });
    assert!(
        proportionate < uniform - 6.0,
        "{proportionate:.1} against {uniform:.1} dB"
    );
}

#[test]
fn level_does_not_change_what_is_learned() {
    // Powers of two scale without rounding.
    let [quiet, loud] = [1.0 / 4096.0, 32768.0].map(|level| {
        let learn = |(_, mut filter): (_, Filter<Complex<f32>>)| {
            let mut room = Room {
                level,
                ..Room::new(16)
            };
            filter.set_regularization(1e-4 * level * level).unwrap();
            for (far, near) in [(1.0, 0.0), (0.0, 0.0), (1.0, 0.5)] {
                room.play(&mut *filter, 1000, far, near);
            }
            filter.weights().to_vec()
        };
        // Set-membership's bound is a level.
        let filters = every_filter(16).into_iter();
        filters
            .filter(|(name, _)| *name != "set-membership")
            .map(learn)
            .collect::<Vec<_>>()
    });
    assert_eq!(quiet, loud);
}

#[test]
fn missing_samples_leave_the_weights_alone() {
    for (name, mut filter) in every_filter::<f32>(16) {
        let mut room = Room::new(16);
        room.play(&mut *filter, 2000, 1.0, 0.0);
        let learned = filter.weights().to_vec();
        for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX] {
            assert_eq!(filter.process(1.0, bad), 0.0);
            assert!(filter.process(bad, 1.0).is_finite());
        }
        room.play(&mut *filter, 15, 1.0, 0.0);
        assert_eq!(filter.weights(), learned, "{name}");
        room.play(&mut *filter, 100, 1.0, 0.0);
        assert_ne!(filter.weights(), learned, "{name} stopped learning");
        assert!(room.play(&mut *filter, 1000, 1.0, 0.0) < -25.0, "{name}");
    }
}

#[test]
fn wild_levels_give_finite_output_and_reset_restores_a_new_filter() {
    for ((name, mut used), (_, mut new)) in every_filter::<f32>(4).into_iter().zip(every_filter(4))
    {
        let mut noise = Noise(7);
        let mut wild = || (noise.next() * 10f64.powf(12.0 * noise.next() - 10.0)) as f32;
        used.set_regularization(0.0).unwrap();
        new.set_regularization(0.0).unwrap();
        for _ in 0..50_000 {
            assert!(used.process(wild(), wild()).is_finite(), "{name}");
            assert!((0.0..=1.0 + 1e-9).contains(&used.step_size()), "{name}");
            assert!(
                used.weights().iter().all(|weight| weight.is_finite()),
                "{name}"
            );
        }
        used.reset();
        Room::new(4).play(&mut *used, 300, 1.0, 0.1);
        Room::new(4).play(&mut *new, 300, 1.0, 0.1);
        assert_eq!(used.weights(), new.weights(), "{name}");
    }
}

#[test]
fn cleared_weights_are_learned_again() {
    for (name, mut filter) in every_filter::<f64>(16) {
        let mut room = Room::new(16);
        room.play(&mut *filter, 2000, 1.0, 0.0);
        filter.set_weights(&[0.0; 16]).unwrap();
        assert!(room.play(&mut *filter, 2000, 1.0, 0.0) < -25.0, "{name}");
    }
}

#[test]
fn nothing_allocates_after_a_filter_is_built() {
    for (name, mut filter) in every_filter::<f32>(16) {
        let mut room = Room::new(16);
        let counted = allocation_counter::measure(|| {
            room.play(&mut *filter, 500, 1.0, 0.5);
            filter.process(f32::NAN, f32::NAN);
            filter.set_weights(&[0.0; 16]).unwrap();
            filter.reset();
        });
        assert_eq!(counted.count_total, 0, "{name}");
    }
}

#[test]
fn a_parameter_out_of_range_is_refused_by_name() {
    fn refusal(step: impl StepRule, gains: impl GainRule) -> String {
        Fir::<f32, _, _>::new(4, step, gains)
            .unwrap_err()
            .to_string()
    }
    let (fixed, even) = (|| FixedStep::new(0.5), Uniform::new);
    for bad in [-2.0, f64::NAN, f64::INFINITY] {
        for (name, message) in [
            ("step size", refusal(FixedStep::new(bad), even())),
            ("rate", refusal(GradientStep::new().rate(bad), even())),
            ("rate", refusal(Gngd::new().rate(bad), even())),
            ("rate", refusal(Inlms::new().rate(bad), even())),
            ("bound", refusal(SetMembership::new(bad), even())),
            ("memory", refusal(Npvss::new().memory(bad), even())),
            (
                "noise power",
                refusal(Npvss::new().noise_power(bad), even()),
            ),
            ("max step", refusal(Hirano::new().max_step(bad), even())),
            (
                "noise weight",
                refusal(Hirano::new().noise_weight(bad), even()),
            ),
            (
                "noise memory",
                refusal(Hirano::new().noise_memory(bad), even()),
            ),
            ("max step", refusal(Sugiyama::new().max_step(bad), even())),
            ("alpha", refusal(fixed(), Ipnlms::new(bad))),
            ("gain", refusal(fixed(), Shaped::new(&[bad; 4]))),
        ] {
            assert!(message.starts_with(&format!("{name} is ")), "{message}");
        }
    }
}
