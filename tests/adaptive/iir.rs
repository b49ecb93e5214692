//! The adaptive IIR filters: worked steps, identities, convergence, the pole guard and bad input.

use approx::assert_abs_diff_eq;
use fastrand::Rng;
use hushband::adaptive::{IirNormalization::*, IirSignal::*, *};

type C64 = Complex<f64>;

const SIGNALS: [IirSignal; 6] = [
    Output,
    Equation,
    Corrected,
    FilteredOutput,
    FilteredEquation,
    FilteredCorrected,
];
/// a₁, a₂, b₀, b₁. Real samples take the real parts.
const HYBRID: [C64; 4] = [c(0.6, 0.2), c(-0.25, 0.1), c(0.5, -0.3), c(0.4, 0.2)];

const fn c(re: f64, im: f64) -> C64 {
    C64::new(re, im)
}

fn presets() -> [IirRule; 7] {
    [
        IirRule::feintuch(),
        IirRule::stearns(),
        IirRule::afm(),
        IirRule::series_parallel(),
        IirRule::bias_remedy(),
        IirRule::sharf(),
        IirRule::steiglitz_mcbride(),
    ]
}

/// Every cell of Table 1, and every preset with every normalisation and kind of step.
fn all_rules() -> Vec<IirRule> {
    let mut rules = Vec::new();
    for error in SIGNALS {
        rules.extend(SIGNALS.map(|gradient| IirRule::new(error, gradient)));
    }
    for preset in presets() {
        for normalization in [Projection, Bounded, L1, Off] {
            let rule = preset.clone().normalization(normalization);
            rules.push(rule.clone().split_steps(1.0, 1.0));
            rules.push(rule.clone().coefficient_steps(&[0.5; 4]));
            rules.push(rule.step(2.0).max_pole_radius(f64::INFINITY));
        }
    }
    rules
}

/// A sample type, as its conversions from and to `C64`.
struct Kind<S>(fn(C64) -> S, fn(S) -> C64);

const REAL: Kind<f64> = Kind(|v| v.re, C64::from);
const COMPLEX: Kind<C64> = Kind(|v| v, |v| v);
const REAL_32: Kind<f32> = Kind(|v| v.re as f32, |v| c(v.into(), 0.0));
const COMPLEX_32: Kind<Complex<f32>> = Kind(
    |v| Complex::new(v.re as f32, v.im as f32),
    |v| c(v.re.into(), v.im.into()),
);

impl<S: Scalar> Kind<S> {
    /// White input through `system`, with white noise at `noise` times its amplitude.
    fn call(&self, system: [C64; 4], samples: usize, noise: f64) -> Vec<(S, S)> {
        let mut random = Rng::with_seed(1);
        let mut draw = || (self.0)(c(random.f64() - 0.5, random.f64() - 0.5) * 2.0);
        let [a1, a2, b0, b1] = system.map(self.0);
        let [mut y1, mut y2, mut u1] = [S::default(); 3];
        let sample = |_| {
            let u = draw();
            (y1, y2, u1) = (a1 * y1 + a2 * y2 + b0 * u + b1 * u1, y1, u);
            (u, y1 + draw() * (self.0)(noise.into()))
        };
        (0..samples).map(sample).collect()
    }

    fn distance(&self, left: &[S], right: &[S]) -> f64 {
        assert_eq!(left.len(), right.len());
        let gaps = left
            .iter()
            .zip(right)
            .map(|(&l, &r)| (self.1)(l - r).norm_sqr());
        gaps.sum::<f64>().sqrt()
    }

    fn miss(&self, filter: &Iir<S>) -> f64 {
        self.distance(filter.weights(), &HYBRID.map(self.0))
    }
}

fn filter<S: Scalar>(rule: &IirRule) -> Iir<S> {
    Iir::new(2, 2, rule.clone()).unwrap()
}

fn play<S: Scalar>(filter: &mut impl AdaptiveFilter<S>, call: &[(S, S)]) -> Vec<S> {
    call.iter().map(|&(u, d)| filter.process(u, d)).collect()
}

/// The larger root of z² − a₁z − a₂.
fn pole_radius(weights: &[C64]) -> f64 {
    let root = (weights[0] * weights[0] + 4.0 * weights[1]).sqrt();
    (weights[0] + root).norm().max((weights[0] - root).norm()) / 2.0
}

#[test]
fn two_steps_match_the_arithmetic() {
    let mut filter = Iir::new(1, 1, IirRule::feintuch().step(1.0)).unwrap();
    filter.set_regularization(0.0).unwrap();
    filter.set_weights(&[0.5, 1.0]).unwrap();
    // z = (0, 2), ŷ = 2, e = 2: w += 2 z / 4.
    assert_eq!(filter.process(2.0, 4.0), 2.0);
    assert_eq!(filter.weights(), [0.5, 2.0]);
    // z = (2, 2), ŷ = 5, e = −1: w −= z / 8.
    assert_eq!(filter.process(2.0, 4.0), -1.0);
    assert_eq!(filter.weights(), [0.25, 1.75]);
    assert_eq!(filter.step_size(), 1.0);
}

/// The expected a₁ and b₁ come from the equations of `docs/iir.md`, evaluated apart in NumPy.
#[test]
#[rustfmt::skip]
fn six_steps_of_each_rule_match_the_equations() {
    let call = [
        (c(1.0, 0.5), c(0.5, -0.25)), (c(-0.5, 1.0), c(1.0, 0.5)), (c(2.0, -1.0), c(-0.75, 1.0)),
        (c(0.25, 0.5), c(0.5, 1.5)), (c(-1.0, -1.5), c(1.25, -0.5)), (c(0.75, -0.25), c(-1.0, 0.25)),
    ];
    let half = |rule: IirRule| rule.step(0.5);
    let cell = |error, gradient| half(IirRule::new(error, gradient)).error_filter(&[0.5, -0.25]);
    let stearns = || half(IirRule::stearns());
    let cases = [
        (half(IirRule::feintuch()), [0.479489359, -0.039548295, 0.153577815, 0.000056344]),
        (stearns(), [0.379089516, 0.024001475, 0.188890877, 0.084447064]),
        (half(IirRule::afm()), [0.380921761, 0.068316205, 0.251820338, 0.161570362]),
        (half(IirRule::series_parallel()), [0.171517471, -0.048567770, 0.179219510, 0.022590826]),
        (half(IirRule::bias_remedy()), [0.294767304, -0.072536503, 0.149748840, -0.014224637]),
        (half(IirRule::sharf()).error_filter(&[0.5, -0.25]), [0.394064407, -0.017615729, 0.039261197, 0.204475821]),
        (half(IirRule::steiglitz_mcbride()), [0.265876509, 0.085058913, 0.265356403, 0.065262856]),
        (cell(Corrected, FilteredCorrected), [0.285130674, 0.004687900, 0.264754281, -0.008697229]),
        (cell(FilteredCorrected, Equation), [0.513052253, -0.230106920, 0.109199940, 0.154390247]),
        (cell(FilteredEquation, FilteredOutput), [0.367969468, -0.067554966, 0.107451888, 0.114736270]),
        (stearns().normalization(Projection), [0.376247186, 0.029728405, 0.194603918, 0.053252216]),
        (stearns().normalization(L1), [0.333853883, -0.019044635, 0.089839702, 0.161631759]),
        (stearns().normalization(Off).step(0.0625), [0.356846589, 0.050131988, 0.139117083, 0.167372050]),
        (stearns().split_steps(0.125, 0.5), [0.394160866, 0.045805916, 0.205861804, 0.082612804]),
        (stearns().coefficient_steps(&[0.0625, 0.125, 0.1875, 0.25]), [0.213377903, -0.004235829, 0.659839122, -0.157092986]),
    ];
    for (rule, [a_re, a_im, b_re, b_im]) in cases {
        let mut filter = filter(&rule);
        filter.set_regularization(0.125).unwrap();
        filter.set_weights(&[c(0.25, 0.0), c(0.0, -0.125), c(0.5, 0.0), c(0.0, 0.25)]).unwrap();
        play(&mut filter, &call);
        let found = [filter.weights()[0], filter.weights()[3]];
        let gap = COMPLEX.distance(&found, &[c(a_re, a_im), c(b_re, b_im)]);
        assert!(gap < 1e-8, "{rule:?}: {found:?}");
    }
}

#[test]
fn rules_meet_in_their_special_cases() {
    let call = COMPLEX.call(HYBRID, 300, 0.1);
    let [feintuch, _, _, series_parallel, bias_remedy, sharf, _] = presets();
    let pairs = [
        (sharf.error_filter(&[0.0]), feintuch.clone()),
        (bias_remedy.correction(0.0), series_parallel.clone()),
        (
            IirRule::new(Corrected, Corrected).correction(1.0),
            feintuch.clone(),
        ),
        // Table 2: the two normalisations agree where the two vectors do.
        (feintuch.clone().normalization(Projection), feintuch),
        (
            series_parallel.clone().normalization(Projection),
            series_parallel,
        ),
    ];
    for (left, right) in pairs {
        let errors = [&left, &right].map(|rule| play(&mut filter(rule), &call));
        assert!(COMPLEX.distance(&errors[0], &errors[1]) < 1e-10, "{left:?}");
    }
}

#[test]
fn without_poles_the_presets_are_nlms() {
    let mut call = COMPLEX.call(HYBRID, 300, 0.1);
    (call[100].0, call[200].1) = (f64::NAN.into(), f64::NAN.into());
    let mut nlms = Fir::new(8, FixedStep::new(0.25), Uniform::new()).unwrap();
    let expected = play(&mut nlms, &call);
    for rule in presets()
        .into_iter()
        .filter(|rule| *rule != IirRule::sharf())
    {
        let errors = play(&mut Iir::new(0, 8, rule.clone()).unwrap(), &call);
        assert!(COMPLEX.distance(&errors, &expected) < 1e-10, "{rule:?}");
    }
}

#[test]
fn step_size_is_the_share_of_the_error_cancelled() {
    let call = COMPLEX.call(HYBRID, 50, 0.1);
    for normalization in [Projection, Bounded, L1, Off] {
        let rule = IirRule::new(Equation, FilteredOutput).normalization(normalization);
        let mut filter = filter(&rule.step(0.2));
        play(&mut filter, &call[..2]);
        for window in call.windows(3) {
            let [(_, d2), (u1, d1), (u, d)] = window.try_into().unwrap();
            let error = |w: &[C64]| d - w[0] * d1 - w[1] * d2 - w[2] * u - w[3] * u1;
            let before = error(filter.weights());
            filter.process(u, d);
            let share = 1.0 - error(filter.weights()) / before;
            assert_abs_diff_eq!(share.re, filter.step_size(), epsilon = 1e-9);
            match normalization {
                Projection => assert_abs_diff_eq!(share, c(0.2, 0.0), epsilon = 7e-4),
                Bounded | L1 => assert!((0.0..=0.2).contains(&share.re)),
                _ => {}
            }
        }
    }
}

#[test]
fn level_does_not_matter_and_with_split_steps_nor_does_gain() {
    let call = REAL.call(HYBRID, 200, 0.1);
    let errors = |rule: &IirRule, level: f64, gain: f64| -> Vec<f64> {
        let mut filter = filter(rule);
        filter.set_regularization(0.0).unwrap();
        let scaled =
            |&(u, d): &(f64, f64)| filter.process(level * u, level * gain * d) / level / gain;
        call.iter().map(scaled).collect()
    };
    for rule in presets() {
        let change =
            |rule, level, gain| REAL.distance(&errors(rule, 1.0, 1.0), &errors(rule, level, gain));
        let split = rule.clone().split_steps(0.05, 0.25);
        assert!(change(&rule, 32768.0, 1.0) < 1e-9, "{rule:?}");
        assert!(change(&rule, 1.0, 0.125) > 0.1, "{rule:?}");
        assert!(change(&split, 1.0, 0.125) < 1e-9, "{rule:?}");
    }
}

fn identifies<S: Scalar>(kind: Kind<S>) {
    let call = kind.call(HYBRID, 12_000, 0.0);
    let cells = all_rules().into_iter().take(SIGNALS.len().pow(2));
    let others = [
        IirRule::steiglitz_mcbride(),
        IirRule::stearns().normalization(Projection),
        IirRule::stearns().normalization(L1).step(1.0),
        IirRule::stearns().normalization(Off).step(0.04),
        IirRule::stearns().split_steps(0.1, 0.2),
        IirRule::stearns().coefficient_steps(&[0.1; 4]),
    ];
    for rule in cells.chain(others) {
        let mut filter = filter(&rule);
        filter.set_regularization(0.3).unwrap();
        play(&mut filter, &call);
        assert!(kind.miss(&filter) < 1e-4, "{rule:?}");
    }
}

#[test]
fn every_rule_identifies_a_hybrid_in_every_sample_type() {
    identifies(REAL);
    identifies(REAL_32);
    identifies(COMPLEX);
    identifies(COMPLEX_32);
}

#[test]
fn noise_biases_series_parallel_alone() {
    let call = REAL.call(HYBRID, 100_000, 0.3);
    for rule in presets() {
        let mut filter = filter(&rule.clone().normalization(Off).step(0.002));
        play(&mut filter, &call);
        let miss = REAL.miss(&filter);
        if rule == IirRule::series_parallel() {
            assert!(miss > 0.15, "{miss}");
        } else {
            assert!(miss < 0.075, "{rule:?}: {miss}");
        }
    }
}

#[test]
fn the_guard_holds_the_poles_while_the_zeros_learn() {
    // The system's poles have a radius of 0.97.
    let call = COMPLEX.call(
        [c(0.0, 0.0), c(0.0, 0.94), c(1.0, 0.0), c(0.0, 0.0)],
        2000,
        0.3,
    );
    for rule in presets() {
        let outermost = |max_radius| {
            let mut filter = filter(&rule.clone().step(1.0).max_pole_radius(max_radius));
            let radii = call.iter().map(|&(u, d)| {
                let before = filter.weights()[2];
                filter.process(u, d);
                assert_ne!(filter.weights()[2], before);
                pole_radius(filter.weights())
            });
            radii.fold(0.0, f64::max)
        };
        assert!((0.89..0.9).contains(&outermost(0.9)), "{rule:?}");
        assert!(outermost(f64::INFINITY) > 1.0, "{rule:?}");
    }
}

#[test]
fn set_weights_refuses_exactly_the_poles_outside_the_guard() {
    let mut random = Rng::with_seed(2);
    for order in (1..=7).cycle().take(300) {
        let mut polynomial = vec![C64::ONE];
        let mut outermost: f64 = 0.0;
        for _ in 0..order {
            let pole = C64::from_polar(1.2 * random.f64(), 7.0 * random.f64());
            outermost = outermost.max(pole.norm());
            polynomial.push(C64::ZERO);
            for i in (1..polynomial.len()).rev() {
                polynomial[i] = polynomial[i] - pole * polynomial[i - 1];
            }
        }
        let weights: Vec<_> = polynomial[1..]
            .iter()
            .map(|p| -p)
            .chain([C64::ONE])
            .collect();
        let mut filter = Iir::new(order, 1, IirRule::feintuch()).unwrap();
        match filter.set_weights(&weights) {
            Ok(()) => assert!(outermost < 0.99 && filter.weights() == weights),
            Err(ParameterError::OutOfRange {
                name: "pole radius",
                value,
                ..
            }) => {
                assert!(outermost > 0.99);
                assert_abs_diff_eq!(value, outermost, epsilon = 1e-6);
                assert!(filter.weights().iter().all(|&weight| weight == C64::ZERO));
            }
            Err(other) => panic!("{other}"),
        }
    }
}

#[test]
fn missing_samples_are_not_learned_from() {
    let call = REAL.call(HYBRID, 4200, 0.0);
    for rule in presets() {
        let mut filter = filter(&rule);
        play(&mut filter, &call[..4000]);
        for (k, &(u, d)) in call[4000..4100].iter().enumerate() {
            let error = filter.process(u, if k % 10 == 0 { f64::NAN } else { d });
            assert_abs_diff_eq!(error, 0.0, epsilon = 1e-9);
            assert!(REAL.miss(&filter) < 1e-9, "{rule:?}");
            assert_eq!(filter.step_size() > 0.0, k % 10 > 2, "{rule:?}");
        }
        let before = filter.weights().to_vec();
        filter.process(1e11, call[4100].1);
        play(&mut filter, &call[4101..4104]);
        assert_eq!(filter.weights(), before);
        play(&mut filter, &call[4104..]);
        assert!(REAL.miss(&filter) < 0.02, "{rule:?}");
    }
}

fn survives<S: Scalar>(kind: Kind<S>) {
    const LEVELS: [f64; 9] = [
        0.0,
        1e-42,
        1e-20,
        2e-12,
        1.0,
        7e9,
        1e30,
        f64::INFINITY,
        f64::NAN,
    ];
    let mut random = Rng::with_seed(3);
    let mut call = Vec::new();
    for _ in 0..200 {
        let levels = [(); 2].map(|()| LEVELS[random.usize(..LEVELS.len())]);
        for _ in 0..random.usize(1..30) {
            let draw = |level| (kind.0)(c(random.f64() - 0.5, random.f64() - 0.5) * level);
            call.push(levels.map(draw));
        }
    }
    let clean = kind.call(HYBRID, 50, 0.0);
    for (rule, regularization) in all_rules()
        .iter()
        .flat_map(|rule| [(rule, 0.0), (rule, 1e-6)])
    {
        let mut used = filter(rule);
        used.set_regularization(regularization).unwrap();
        let mut fresh = used.clone();
        let allocations = allocation_counter::measure(|| {
            for &[u, d] in &call {
                assert!((kind.1)(used.process(u, d)).is_finite(), "{rule:?}");
                assert!(used.step_size().is_finite(), "{rule:?}");
                assert!(used.weights().iter().all(|&w| (kind.1)(w).is_finite()));
            }
            used.set_weights(&HYBRID.map(kind.0)).unwrap();
            used.reset();
        });
        assert_eq!(allocations.count_total, 0);
        assert_eq!(play(&mut used, &clean), play(&mut fresh, &clean));
    }
}

#[test]
fn no_sample_panics_allocates_or_outlasts_a_reset() {
    survives(REAL);
    survives(REAL_32);
    survives(COMPLEX);
    survives(COMPLEX_32);
}

#[test]
fn an_unstable_filter_starts_again() {
    let mut filter = filter(&IirRule::feintuch().step(0.0).max_pole_radius(f64::INFINITY));
    filter.set_weights(&[2.0_f32, 0.0, 1.0, 0.0]).unwrap();
    let errors = play(&mut filter, &[(1.0, 1.0); 50]);
    assert_eq!((errors[49], filter.weights()), (1.0, &[0.0; 4][..]));
}

#[test]
fn silence_decays_to_zero_and_not_through_subnormals() {
    let mut filter = filter(&IirRule::stearns().step(0.0));
    filter.set_weights(&[0.9_f32, 0.0, 1.0, 0.0]).unwrap();
    filter.process(1.0, 0.0);
    let errors = play(&mut filter, &[(0.0, 0.0); 2000]);
    assert!(errors[0] == -0.9 && errors[1999] == 0.0);
    assert!(!errors.iter().any(|error| error.is_subnormal()));
}

#[test]
fn bad_parameters_are_refused_by_name() {
    let rule = IirRule::sharf;
    let cases = [
        (65, 2, rule(), "feedback taps is 65"),
        (2, 0, rule(), "forward taps is 0"),
        (2, usize::MAX, rule(), "forward taps is"),
        (2, 2, rule().step(f64::NAN), "step is NaN"),
        (2, 2, rule().split_steps(-0.5, 1.0), "step is -0.5"),
        (
            2,
            2,
            rule().split_steps(1.5, 1.0),
            "sum of the steps is 2.5",
        ),
        (2, 2, rule().coefficient_steps(&[0.1; 3]), "got 3 values"),
        (
            2,
            2,
            rule().error_filter(&[f64::NAN]),
            "error filter coefficient",
        ),
        (2, 2, rule().correction(1.5), "correction is 1.5"),
        (2, 2, rule().max_pole_radius(0.1), "max pole radius is 0.1"),
    ];
    for (feedback_taps, forward_taps, rule, message) in cases {
        let error = Iir::<f32>::new(feedback_taps, forward_taps, rule).unwrap_err();
        assert!(error.to_string().starts_with(message), "{error}");
    }
    let mut filter = filter::<f32>(&rule());
    assert!(filter.set_weights(&[0.0; 3]).is_err());
    assert!(filter.set_weights(&[0.0, 0.0, f32::NAN, 0.0]).is_err());
    assert!(filter.set_regularization(-1.0).is_err());
    assert_eq!(filter.weights(), [0.0; 4]);
}
