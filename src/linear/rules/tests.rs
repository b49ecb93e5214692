//! Holds every rule, at every SIMD level, against its scalar filter in each lane.

use fearless_simd::{Level, Simd, dispatch};
use num_complex::Complex64;

use super::{
    Hop, Learn,
    inlms::Inlms,
    kalman::{Kalman, NOVELTY},
    normalized::{ALPHA, FIXED_STEP, FixedStep, GainRule, Normalized, StepRule},
    npvss::Npvss,
    sugiyama::Sugiyama,
};
use crate::{
    Config,
    adaptive::{self, AdaptiveFilter, Fir, GainRule as ScalarGains, Shaped},
    config::Plan,
    linear::{kernels, taps::Taps},
    simd::history::BandHistory,
    simd::levels::levels,
    simd::{ComplexLanes, LANES, Lanes, splat},
};

const TAPS: usize = 8;
const HOPS: usize = 600;
/// Adds up to 1.
const PROFILE: [f32; TAPS] = [0.1, 0.4, 0.2, 0.1, 0.08, 0.06, 0.04, 0.02];
const EVEN: [f32; TAPS] = [1.0 / TAPS as f32; TAPS];
/// What every rule is told of the error's power.
const ERROR_POWER: f32 = 0.01;

fn plan() -> Plan {
    Plan::new(&Config::new(16_000).tail_ms(5 * TAPS as u32)).unwrap()
}

fn lane(bands: &ComplexLanes, lane: usize) -> Complex64 {
    Complex64::new(bands.re.0[lane].into(), bands.im.0[lane].into())
}

/// Far end and microphone: another path in each lane, with a pause and a burst of double talk.
fn call() -> Vec<(ComplexLanes, ComplexLanes)> {
    let mut random = fastrand::Rng::with_seed(7);
    let mut draw = |size: f64| Complex64::new(random.f64() - 0.5, random.f64() - 0.5) * size;
    let mut hops = vec![(ComplexLanes::ZERO, ComplexLanes::ZERO); HOPS];
    for lane in 0..LANES {
        let path = PROFILE.map(|share| draw(2.0 * f64::from(share).sqrt()));
        let mut window = [Complex64::ZERO; TAPS];
        for (at, (far, mic)) in hops.iter_mut().enumerate() {
            window.rotate_right(1);
            window[0] = window[1] * 0.5 + draw(if (200..260).contains(&at) { 0.01 } else { 2.0 });
            let echo: Complex64 = path.iter().zip(&window).map(|(tap, far)| tap * far).sum();
            let heard = echo + draw(if (400..450).contains(&at) { 1.0 } else { 0.05 });
            for (bands, value) in [(far, window[0]), (mic, heard)] {
                (bands.re.0[lane], bands.im.0[lane]) = (value.re as f32, value.im as f32);
            }
        }
    }
    hops
}

/// Runs `rule` beside one scalar filter a lane. Between their steps, `between` may pass on what
/// the scalar filter is told rather than works out.
fn compare<R: Learn + Clone, F: AdaptiveFilter<Complex64> + Clone>(
    rule: R,
    profile: &[f32],
    scalar: F,
    between: impl Fn(Level, &mut R, &mut Taps, &mut [F]),
) {
    for level in levels() {
        let (mut rule, mut scalars) = (rule.clone(), vec![scalar.clone(); LANES]);
        let (mut taps, mut history) = (Taps::new(TAPS), BandHistory::new(TAPS + 1));
        dispatch!(level, simd => rule.restart(&mut taps, profile, splat(simd, 1.0)));
        let mut last_error = 0.0;
        for (at, (far, mic)) in call().iter().enumerate() {
            history.push(far);
            let errors =
                dispatch!(level, simd => step(simd, &mut rule, &mut taps, history.window(), mic));
            between(level, &mut rule, &mut taps, &mut scalars);
            for (index, scalar) in scalars.iter_mut().enumerate() {
                let expected = scalar.process(lane(far, index), lane(mic, index));
                let gap = (expected - lane(&errors, index)).norm();
                assert!(
                    gap < 1e-3,
                    "{level:?}, hop {at}, lane {index}: off by {gap}"
                );
                last_error = expected.norm();
            }
        }
        assert!(last_error < 0.1, "the path was not learned");
    }
}

#[inline(always)]
fn step<S: Simd>(
    simd: S,
    rule: &mut impl Learn,
    taps: &mut Taps,
    far: &[ComplexLanes],
    mic: &ComplexLanes,
) -> ComplexLanes {
    let prediction = kernels::predict(simd, taps, far);
    let error = mic.get(simd) - prediction.estimate;
    rule.adapt(
        taps,
        &Hop {
            far,
            prediction,
            error,
            error_power: splat(simd, ERROR_POWER),
        },
    );
    let mut errors = ComplexLanes::ZERO;
    errors.set(error);
    errors
}

fn fir<R: adaptive::StepRule, G: ScalarGains>(
    rule: R,
    gains: G,
    scale: f32,
) -> Fir<Complex64, R, G> {
    let mut fir = Fir::new(TAPS, rule, gains).unwrap();
    fir.set_regularization((ERROR_POWER * scale).into())
        .unwrap();
    fir
}

fn shaped<R: adaptive::StepRule>(rule: R) -> Fir<Complex64, R, Shaped> {
    fir(rule, Shaped::new(&PROFILE.map(f64::from)), 1.0)
}

fn by_profile<R: StepRule>(rule: R) -> Normalized<R> {
    Normalized::new(&plan(), rule, GainRule::Profile)
}

fn pass_on_noise<G: ScalarGains>(
    noise: &Lanes,
    scalars: &mut [Fir<Complex64, adaptive::Npvss, G>],
) {
    for (scalar, &noise) in scalars.iter_mut().zip(&noise.0) {
        scalar.set_noise_power(noise.into()).unwrap();
    }
}

#[test]
fn nlms() {
    let scalar = fir(
        adaptive::FixedStep::new(FIXED_STEP.into()),
        adaptive::Uniform::new(),
        TAPS as f32,
    );
    compare(
        Normalized::new(&plan(), FixedStep, GainRule::Uniform),
        &EVEN,
        scalar,
        |_, _, _, _| {},
    );
}

#[test]
fn inlms() {
    let rule = Inlms::new(&plan());
    let scalar = shaped(adaptive::Inlms::new().rate(rule.rate.into()));
    compare(by_profile(rule), &PROFILE, scalar, |_, _, _, _| {});
}

#[test]
fn sugiyama() {
    let rule = Sugiyama::new(&plan());
    let scalar = adaptive::Sugiyama::new()
        .max_step(rule.max_step.into())
        .decimation(plan().shape.hop)
        .minimum_window(rule.recent_steps.len())
        .nonstationary_weight(f64::from(rule.nonstationary_weight) / TAPS as f64);
    compare(by_profile(rule), &PROFILE, shaped(scalar), |_, _, _, _| {});
}

#[test]
fn npvss() {
    let rule = Npvss::new(&plan());
    let scalar = shaped(adaptive::Npvss::new().memory(1.0 - f64::from(rule.rate)));
    compare(by_profile(rule), &PROFILE, scalar, |_, rule, _, scalars| {
        pass_on_noise(&rule.step_rule.noise_power, scalars)
    });
}

#[test]
fn npvss_ipnlms() {
    let rule = Npvss::new(&plan());
    let scalar = adaptive::Npvss::new().memory(1.0 - f64::from(rule.rate));
    // The scalar gains add up to the number of taps, and it scales δ by their uniform part.
    let scalar = fir(
        scalar,
        adaptive::Ipnlms::new(ALPHA.into()),
        TAPS as f32 * 2.0 / (1.0 - ALPHA),
    );
    let rule = Normalized::new(&plan(), rule, GainRule::Proportionate);
    compare(rule, &EVEN, scalar, |level, rule, taps, scalars| {
        pass_on_noise(&rule.step_rule.noise_power, scalars);
        dispatch!(level, simd => rule.share_gains(taps, &EVEN, splat(simd, 1.0)));
    });
}

#[test]
fn kalman() {
    let rule = Kalman::new(&plan());
    let model = adaptive::KalmanModel::new()
        .prior(&PROFILE.map(f64::from))
        .process_noise(0.0)
        .noise_power(ERROR_POWER.into())
        .novelty(NOVELTY.into())
        .decorrelate(true);
    compare(
        rule,
        &PROFILE,
        adaptive::Kalman::new(TAPS, model).unwrap(),
        |_, _, _, _| {},
    );
}
