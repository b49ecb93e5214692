//! Each rule against its paper's equations, written out plainly here, and the papers' identities.
//!
//! The papers' ĥ is the conjugate of the library's weights: ŷ = ĥᴴx, and the update is along e* x.

use std::array::from_fn;

use approx::{abs_diff_eq, assert_abs_diff_eq};
use hushband::adaptive::*;

type C64 = Complex<f64>;
type Vector = [C64; TAPS];

/// More than 5, or PNLMS's floor would make every gain equal.
const TAPS: usize = 8;
const DELTA: f64 = 0.01;
const NOISE_POWER: f64 = 0.002;

/// Far end and microphone, with a pause of the far end and then a burst of double talk.
fn call() -> Vec<(C64, C64)> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut draw = |size: f64| C64::new(random.f64() - 0.5, random.f64() - 0.5) * size;
    let path: Vector = from_fn(|tap| draw(0.5_f64.powi(tap as i32)));
    let mut window = [C64::ZERO; TAPS];
    let sample = |at| {
        window.rotate_right(1);
        window[0] = draw(if (80..120).contains(&at) { 0.01 } else { 2.0 });
        let near = draw(if (150..170).contains(&at) { 1.0 } else { 0.1 });
        (window[0], inner(&path, &window) + near)
    };
    (0..200).map(sample).collect()
}

/// aᴴb
fn inner(a: &Vector, b: &Vector) -> C64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

/// What a paper's step may depend on.
struct Now {
    x: Vector,
    /// xᴴGx + δ
    norm: f64,
    estimate: C64,
    error: C64,
}

/// Holds `rule` and `gains` to the update ĥ += μ G x e* / (xᴴGx + δ), sample by sample.
/// `paper_gains` gives G and δ.
#[track_caller]
fn assert_update(
    (rule, gains): (impl StepRule, impl GainRule),
    mut paper_step: impl FnMut(&Now) -> f64,
    mut paper_gains: impl FnMut(&Vector) -> ([f64; TAPS], f64),
) {
    let mut filter = Fir::new(TAPS, rule, gains).unwrap();
    filter.set_regularization(DELTA).unwrap();
    let (mut h, mut x) = ([C64::ZERO; TAPS], [C64::ZERO; TAPS]);
    for (far, mic) in call() {
        x.rotate_right(1);
        x[0] = far;
        let (g, delta) = paper_gains(&h);
        let gx = from_fn(|tap| g[tap] * x[tap]);
        let (norm, estimate) = (inner(&x, &gx).re + delta, inner(&h, &x));
        let error = mic - estimate;
        let step = paper_step(&Now {
            x,
            norm,
            estimate,
            error,
        });
        h = from_fn(|tap| h[tap] + step / norm * error.conj() * gx[tap]);

        assert_abs_diff_eq!(filter.process(far, mic), error, epsilon = 1e-9);
        assert_abs_diff_eq!(filter.step_size(), step, epsilon = 1e-9);
    }
    assert!(inner(&h, &h).re > 0.01, "nothing was learned");
}

#[track_caller]
fn assert_step(rule: impl StepRule, paper_step: impl FnMut(&Now) -> f64) {
    assert_update((rule, Uniform::new()), paper_step, |_| ([1.0; TAPS], DELTA));
}

fn errors(rule: impl StepRule, gains: impl GainRule) -> Vec<C64> {
    let mut filter = Fir::new(TAPS, rule, gains).unwrap();
    call()
        .into_iter()
        .map(|(far, mic)| filter.process(far, mic))
        .collect()
}

/// Valin and Collings' (12), for N = 3 and N = 10.
#[derive(Default)]
struct Averages([f64; 2]);

impl Averages {
    fn update(&mut self, value: C64) -> [f64; 2] {
        let power = value.norm_sqr();
        self.0 = [
            (2.0 * self.0[0] + power) / 3.0,
            (9.0 * self.0[1] + power) / 10.0,
        ];
        self.0
    }
}

/// Keeps ψ by the matrix form (9), where the library uses (10).
#[derive(Default)]
struct Gradient {
    psi: Vector,
    errors: Averages,
    error_power: f64,
}

impl Gradient {
    fn hear(&mut self, now: &Now) -> f64 {
        let [short, long] = self.errors.update(now.error);
        self.error_power = now.error.norm_sqr().max(short).max(long);
        self.error_power
    }

    fn factor(&mut self, now: &Now, step: f64, rate: f64) -> f64 {
        let Now { x, norm, error, .. } = *now;
        let exponent = rate * (error * inner(&x, &self.psi)).re / (norm * self.error_power);
        let matrix = |i: usize, j: usize| f64::from(i == j) - step * x[i] * x[j].conj() / norm;
        let row = |i| (0..TAPS).map(|j| matrix(i, j) * self.psi[j]).sum::<C64>();
        self.psi = from_fn(|i| row(i) + x[i] * error.conj());
        exponent.clamp(-0.1, 0.1).exp()
    }
}

#[test]
fn nlms() {
    assert_step(FixedStep::new(0.7), |_| 0.7);
}

#[test]
fn inlms_with_psi_by_equation_9() {
    let (mut gradient, mut estimates) = (Gradient::default(), Averages::default());
    let (mut eta, mut started) = (1.0, false);
    assert_step(Inlms::new().rate(0.02), |now| {
        let [short, long] = estimates.update(now.estimate);
        let ratio = short.min(long) / gradient.hear(now);
        started |= eta * ratio > 0.1;
        let step = if started {
            f64::min(eta * ratio, 1.0)
        } else {
            0.25
        };
        let raised = eta * gradient.factor(now, step, 0.02 * ratio);
        eta = raised.min(if step < 1.0 { 1.0 } else { eta });
        step
    });
}

#[test]
fn direct() {
    let (mut gradient, mut next_step) = (Gradient::default(), 0.25);
    assert_step(GradientStep::new().rate(0.02), |now| {
        let step = next_step;
        gradient.hear(now);
        next_step = step * gradient.factor(now, step, 0.02);
        step
    });
}

#[test]
fn gngd() {
    let (mut gradient, mut epsilon) = (Gradient::default(), 0.0_f64);
    assert_step(Gngd::new().rate(0.5), |now| {
        epsilon = epsilon.max(1e-3 * inner(&now.x, &now.x).re);
        let step = now.norm / (now.norm + epsilon);
        gradient.hear(now);
        epsilon /= gradient.factor(now, step, 0.5 * step);
        step
    });
}

#[test]
fn set_membership() {
    assert_step(SetMembership::new(0.05), |now| {
        (1.0 - 0.05 / now.error.norm()).max(0.0)
    });
}

/// A step of Benesty et al., from Lσx², σe and σv.
fn npvss_step(formula: fn(f64, f64, f64) -> f64) -> impl FnMut(&Now) -> f64 {
    let mut error_power = 0.0;
    move |now| {
        error_power = 0.9 * error_power + 0.1 * now.error.norm_sqr();
        if error_power > NOISE_POWER {
            formula(now.norm, error_power.sqrt(), NOISE_POWER.sqrt())
        } else {
            0.0
        }
    }
}

fn npvss() -> Npvss {
    Npvss::new().noise_power(NOISE_POWER).memory(0.9)
}

#[test]
fn npvss_by_equation_9_or_17_is_both() {
    for form in [NpvssForm::Step, NpvssForm::Regularization] {
        assert_step(npvss().form(form), npvss_step(|_, e, v| 1.0 - v / e));
        assert_step(
            npvss().form(form),
            npvss_step(|x, e, v| x / (x + x * v * (v + e) / (e * e - v * v))),
        );
    }
}

#[test]
fn npvss_by_equation_18() {
    assert_step(
        npvss().form(NpvssForm::OptimalRegularization),
        npvss_step(|x, e, v| x / (x + x * v * v / (e * e - v * v))),
    );
}

#[test]
fn npvss_without_memory_is_set_membership() {
    let npvss = errors(npvss().memory(0.0), Uniform::new());
    let set_membership = errors(SetMembership::new(NOISE_POWER.sqrt()), Uniform::new());
    assert_abs_diff_eq!(npvss[..], set_membership[..], epsilon = 1e-12);
}

/// Paleologu's (4) and (5).
fn pnlms_gains(h: &Vector) -> ([f64; TAPS], f64) {
    let peak = h.iter().map(|tap| tap.norm()).fold(0.01, f64::max);
    let gamma = h.map(|tap| tap.norm().max(5.0 / TAPS as f64 * peak));
    (
        gamma.map(|value| value / gamma.iter().sum::<f64>()),
        DELTA / TAPS as f64,
    )
}

#[test]
fn pnlms() {
    assert_update((FixedStep::new(0.5), Pnlms::new()), |_| 0.5, pnlms_gains);
}

#[test]
fn pnlms_plus_plus() {
    let mut time = 0;
    let gains = |h: &Vector| {
        time += 1;
        if time % 2 == 1 {
            pnlms_gains(h)
        } else {
            ([1.0; TAPS], DELTA)
        }
    };
    assert_update(
        (FixedStep::new(0.5), Pnlms::new().alternate(true)),
        |_| 0.5,
        gains,
    );
}

#[test]
fn ipnlms_and_npvss_ipnlms() {
    const ALPHA: f64 = -0.5;
    let gains = |h: &Vector| {
        let total: f64 = h.iter().map(|tap| tap.norm()).sum();
        let even = (1.0 - ALPHA) / (2.0 * TAPS as f64);
        (
            h.map(|tap| even + (1.0 + ALPHA) * tap.norm() / (2.0 * total + 1e-12)),
            DELTA * even,
        )
    };
    assert_update((FixedStep::new(0.5), Ipnlms::new(ALPHA)), |_| 0.5, gains);
    assert_update(
        (npvss(), Ipnlms::new(ALPHA)),
        npvss_step(|_, e, v| 1.0 - v / e),
        gains,
    );
}

#[test]
fn ipnlms_at_minus_one_is_nlms() {
    let step = || FixedStep::new(0.7);
    assert_eq!(
        errors(step(), Ipnlms::new(-1.0)),
        errors(step(), Uniform::new())
    );
}

#[test]
fn hirano() {
    const ALPHA: f64 = 500.0;
    let rule = Hirano::new()
        .noise_weight(ALPHA / TAPS as f64)
        .noise_memory(0.9);
    let mut noise_power = 0.0;
    assert_step(rule, |now| {
        let input = inner(&now.x, &now.x).re;
        // Only the pause comes near this level.
        if input < 0.001 {
            noise_power = 0.9 * noise_power + 0.1 * now.error.norm_sqr();
        }
        input * 0.2 * input / (input.powi(2) + (ALPHA * noise_power).powi(2))
    });
}

#[test]
fn hirano_by_equation_20_does_not_take_speech_in_a_pause_for_noise() {
    let step_after_speech = |stationary| {
        let rule = Hirano::new().noise_weight(1.0).stationary_noise(stationary);
        let mut filter = Fir::new(1, rule, Uniform::new()).unwrap();
        filter.set_regularization(0.0).unwrap();
        for mic in [0.5, 0.5, 0.5, 0.5, 20.0, 20.0, 20.0] {
            filter.process(0.0, mic);
        }
        filter.process(1.0, 0.5);
        filter.step_size()
    };
    let by_noise_alone = 0.2 / (1.0 + 0.25 * 0.25);
    assert_abs_diff_eq!(step_after_speech(true), by_noise_alone, epsilon = 1e-12);
    assert!(step_after_speech(false) < 0.002);
}

/// One tap, no δ and an error that is given, so that each step can be worked out from (11) to (24).
#[test]
fn sugiyama() {
    let rule = Sugiyama::new().minimum_window(2).nonstationary_weight(2.0);
    let mut filter = Fir::new(1, rule, Uniform::new()).unwrap();
    filter.set_regularization(0.0).unwrap();
    let mut step_for = |input: f64, error: f64| {
        filter.process(input, filter.weights()[0] * input + error);
        filter.step_size()
    };
    // P samples of noise set σ²sn to 0.25. With no input, (14) stops all learning.
    for _ in 0..4 {
        assert_eq!(step_for(0.0, 0.5), 0.0);
    }
    let stationary = 0.2 / (1.0 + 0.25 * 0.25);
    let speech = 0.2 / (1.0 + 8.0 * 8.0);
    for (error, expected, why) in [
        (0.5, 0.0, "(12) still holds the silence"),
        (0.6, stationary, "the first case of (17)"),
        (0.9, stationary, "the second case of (17)"),
        (2.0, speech, "(24)"),
        (0.1, speech, "(12) still holds the speech"),
        (0.1, stationary, "the noise alone again"),
    ] {
        let step = step_for(1.0, error);
        assert!(abs_diff_eq!(step, expected, epsilon = 1e-12), "{why}");
    }
    // The weight stands still for a whole block of 8, so (18) declares convergence: (16) takes over.
    for _ in 0..16 {
        step_for(1.0, 0.0);
    }
    let residual = 0.2 / (1.0 + 0.72 * 0.72);
    assert_abs_diff_eq!(step_for(1.0, 0.6), residual, epsilon = 1e-12);
}

/// Two taps with variances of 1 and 3, and noise of power 4.
#[test]
fn kalman() {
    let model = KalmanModel::new()
        .prior(&[1.0, 3.0])
        .noise_power(4.0)
        .process_noise(0.25);
    let mut filter = Kalman::new(2, model).unwrap();
    let assert_near = |actual: &[f64], expected: [f64; 2]| {
        assert_abs_diff_eq!(actual, &expected[..], epsilon = 1e-12);
    };
    // x = (2, 0): the expected power is 4 + 4.
    filter.process(2.0, 4.0);
    assert_near(filter.weights(), [1.0, 0.0]);
    assert_near(filter.variances(), [0.5 + 0.25, 3.0]);
    // x = (0, 2): it is 12 + 4.
    filter.process(0.0, 8.0);
    assert_near(filter.weights(), [1.0, 3.0]);
    assert_near(filter.variances(), [0.75 + 0.25, 0.75 + 2.25]);
}
