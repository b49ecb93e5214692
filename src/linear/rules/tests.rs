//! Holds every rule, in the real `Filter::adapt` and at every SIMD level, against its scalar rule in each lane.
//!
//! The scalar side takes each step at once and in `f64`. Both sides get the same variances, which
//! change at the end of every round.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use fearless_simd::{Level, dispatch, prelude::*};
use num_complex::Complex64;

use super::{
    FIXED_STEP, FixedStep, Inlms, Kalman, Npvss, Round, Rule, StepRule, Sugiyama,
    ipnlms::{ALPHA, ProportionateGains},
    sugiyama::MAX_STEP,
    with_rule,
};
use crate::{
    Config,
    adaptive::{
        self, AdaptiveFilter, Fir, KalmanModel, Uniform,
        gain::Gains,
        step::{Observation, Start, StepState, sugiyama::PEAK_LENGTHS},
    },
    config::{BLOCK_TAPS, Plan},
    linear::{filter::Filter, kernels::Sums, weights::Weights},
    simd::{ComplexLanes, LANES, Lanes, levels::levels, splat},
};

const TAPS: usize = 8;
const HOPS: usize = 640;
/// By block. It adds up to 1 over the taps.
const PROFILE: [f32; 2] = [0.2, 0.05];
/// High enough for the scalar INLMS to leave its start-up in the first hop.
const PRIOR_GAIN: f32 = 10.0;

/// Short hops, so that Sugiyama's M is more than one.
fn plan() -> Plan {
    Plan::new(&Config::new(16_000).decimation(40).tail_ms(20)).unwrap()
}

fn band(bands: &ComplexLanes, lane: usize) -> Complex64 {
    Complex64::new(bands.re.0[lane].into(), bands.im.0[lane].into())
}

/// Far end and microphone: another path in each lane, with a pause and a burst of double talk.
fn call() -> Vec<(ComplexLanes, ComplexLanes)> {
    let mut random = fastrand::Rng::with_seed(7);
    let mut draw = |size: f64| Complex64::new(random.f64() - 0.5, random.f64() - 0.5) * size;
    let mut hops = vec![(ComplexLanes::ZERO, ComplexLanes::ZERO); HOPS];
    for lane in 0..LANES {
        let path: [_; TAPS] =
            std::array::from_fn(|tap| draw(2.0 * f64::from(PROFILE[tap / BLOCK_TAPS]).sqrt()));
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

/// A filter with no guards, whose error power is that of one hop.
struct VectorFilter {
    filter: Filter,
    path_gain: Lanes,
}

impl VectorFilter {
    fn new(rule: Rule) -> Self {
        let mut filter = Filter::new(&plan(), 0);
        filter.rule = rule;
        filter.state.misalignment = Lanes::all(1.0);
        let variances = PROFILE.map(|share| Lanes::all(share * PRIOR_GAIN));
        filter.weights.settled(&filter.far).paths()[0]
            .variances
            .copy_from_slice(&variances);
        Self {
            filter,
            path_gain: Lanes::ZERO,
        }
    }

    /// Returns the error.
    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, far: &ComplexLanes, mic: &ComplexLanes) -> ComplexLanes {
        let (filter, mut sums, mut errors) =
            (&mut self.filter, Sums::default(), ComplexLanes::ZERO);
        filter.push_far(simd, 0, far);
        let lesson = filter.weights.predict(simd, &filter.far, &mut sums);
        let error = errors.set(mic.get(simd) - sums.background.get(simd));
        filter.adapt(lesson, &sums, (error, error.floored_power()), 1.0);
        errors
    }

    #[inline(always)]
    fn end_round<S: Simd>(&mut self, simd: S, missing_share: f32) {
        let filter = &mut self.filter;
        let mut weights = filter.weights.settled(&filter.far);
        let path_gain = self.path_gain.set(weights.age(splat(simd, 0.001)));
        let variance = weights.raise_variances(&PROFILE, splat(simd, 0.0));
        filter
            .state
            .misalignment
            .set(variance / (path_gain + variance));
        let round = Round {
            path_gain,
            missing_share: splat(simd, missing_share),
            variance,
            profile: &PROFILE,
        };
        with_rule!(&mut filter.rule, rule => rule.end_round(&round, &mut weights));
    }
}

/// One lane of the same frame, worked out plainly.
#[derive(Clone, Default)]
struct ScalarFrame {
    /// Newest first, with one more than the taps.
    inputs: [Complex64; TAPS + 1],
    weights: [Complex64; TAPS],
    variances: [f64; TAPS],
    misalignment: f64,
    path_gain: f64,
    mic: Complex64,
    /// INLMS's η after the hop.
    eta: f64,
}

impl ScalarFrame {
    fn error(&self) -> Complex64 {
        let products = self.weights.iter().zip(self.inputs).map(|(w, x)| w * x);
        self.mic - products.sum::<Complex64>()
    }

    /// `Σ P·a·conj(b)`
    fn product(&self, a: &[Complex64], b: &[Complex64]) -> Complex64 {
        let term = |tap: usize| self.variances[tap] * a[tap] * b[tap].conj();
        (0..TAPS).map(term).sum()
    }

    /// Updates the weights by the μ that `rule` gives.
    fn normalized_step(&mut self, rule: impl FnOnce(&Observation<'_, Complex64>) -> f64) {
        let (error, now, earlier) = (self.error(), &self.inputs[..TAPS], &self.inputs[1..]);
        let predictor =
            self.product(now, earlier) / (self.product(earlier, earlier).re + error.norm_sqr());
        let direction: [_; TAPS] = std::array::from_fn(|tap| now[tap] - predictor * earlier[tap]);
        let normalizer = self.product(now, &direction).re + error.norm_sqr() * self.misalignment;
        let gains = self.variances.map(|variance| variance / normalizer);
        let input_energy = self.product(now, now).re;
        let step = rule(&Observation {
            inputs: &direction,
            weights: &[self.path_gain.sqrt().into()],
            gains: &gains,
            input_energy,
            inverse_normalizer: 1.0,
            estimate: (input_energy / self.misalignment).sqrt().into(),
            error,
        });
        for ((weight, gain), input) in self.weights.iter_mut().zip(gains).zip(direction) {
            *weight += step * error * gain * input.conj();
        }
    }
}

fn compare(rule: Rule, adapt: impl FnMut(&mut ScalarFrame) + Clone) {
    for level in levels() {
        let mut vector = VectorFilter::new(rule.clone());
        let mut scalars = vec![(ScalarFrame::default(), adapt.clone()); LANES];
        for (hop, (far, mic)) in (1..).zip(call()) {
            let errors = dispatch!(level, simd => vector.step(simd, &far, &mic));
            for (lane, (frame, adapt)) in scalars.iter_mut().enumerate() {
                frame.inputs.rotate_right(1);
                (frame.inputs[0], frame.mic) = (band(&far, lane), band(&mic, lane));
                let variances = &vector.filter.weights.paths()[0].variances;
                frame.variances =
                    std::array::from_fn(|tap| variances[tap / BLOCK_TAPS].0[lane].into());
                frame.misalignment = vector.filter.state.misalignment.0[lane].into();
                frame.path_gain = vector.path_gain.0[lane].into();
                let gap = (frame.error() - band(&errors, lane)).norm();
                assert!(gap < 1e-3, "{level:?}, hop {hop}, lane {lane}: {gap}");
                assert!(hop < HOPS || frame.error().norm() < 0.1, "not learned");
                adapt(frame);
                // (11) magnifies rounding until `f32` and `f64` part ways, so η is checked and
                // made the same after every hop.
                if let Rule::Inlms(rule) = &mut vector.filter.rule {
                    let eta = &mut rule.state.eta.0[lane];
                    assert_relative_eq!(*eta, frame.eta as f32, max_relative = 5e-3);
                    *eta = frame.eta as f32;
                }
            }
            if hop % plan().round_hops == 0 {
                dispatch!(level, simd => vector.end_round(simd, 0.0));
            }
        }
    }
}

fn normalized(rule: impl adaptive::StepRule) -> impl FnMut(&mut ScalarFrame) + Clone {
    let mut state = Start::start::<Complex64>(rule, TAPS).unwrap();
    move |frame| frame.normalized_step(|seen| state.step(seen))
}

#[test]
fn nlms() {
    let scalar = adaptive::FixedStep::new(FIXED_STEP.into());
    compare(
        Rule::Nlms(FixedStep { step: FIXED_STEP }),
        normalized(scalar),
    );
}

#[test]
fn inlms() {
    let rule = Inlms::new(&plan());
    let scalar = adaptive::Inlms::new().rate(rule.rate.into());
    let mut state = Start::start::<Complex64>(scalar, TAPS).unwrap();
    compare(Rule::Inlms(rule.into()), move |frame| {
        frame.normalized_step(|seen| state.step(seen));
        frame.eta = state.eta;
    });
}

#[test]
fn sugiyama() {
    let mut rule = Sugiyama::new(&plan());
    rule.peak_keep = 1.0 - 1.0 / (PEAK_LENGTHS as f32 * TAPS as f32);
    let scalar = adaptive::Sugiyama::new()
        .max_step(MAX_STEP.into())
        .decimation(plan().shape.hop)
        .nonstationary_weight(f64::from(rule.nonstationary_weight) / TAPS as f64);
    compare(Rule::Sugiyama(rule.into()), normalized(scalar));
}

#[test]
fn npvss() {
    let rule = Npvss::new(&plan());
    let (rate, residual_weight) = (f64::from(rule.rate), f64::from(rule.residual_weight));
    // With no input, this filter's error is what it is given.
    let scalar = adaptive::Npvss::new().memory(1.0 - rate);
    let (mut scalar, mut error_power) = (Fir::new(1, scalar, Uniform::new()).unwrap(), 0.0);
    compare(Rule::Npvss(rule.into()), move |frame| {
        frame.normalized_step(|seen| {
            error_power += rate * (seen.error.norm_sqr() - error_power);
            let noise = error_power / (1.0 + residual_weight * seen.input_energy / error_power);
            scalar.set_noise_power(noise).unwrap();
            scalar.process(Complex64::ZERO, seen.error);
            scalar.step_size()
        })
    });
}

#[test]
fn kalman() {
    compare(Rule::Kalman(Kalman), |frame| {
        let model = (KalmanModel::new().prior(&frame.variances))
            .noise_power(frame.error().norm_sqr())
            .decorrelate(true);
        let mut scalar = adaptive::Kalman::new(TAPS, model).unwrap();
        scalar.set_weights(&frame.weights).unwrap();
        // With no microphone, the past only fills the window.
        for &input in frame.inputs[1..].iter().rev() {
            scalar.process(input, f64::NAN.into());
        }
        scalar.process(frame.inputs[0], frame.mic);
        frame.weights.copy_from_slice(scalar.weights());
    });
}

/// With an even profile, and taps of one size in each block, no departure is left.
#[test]
fn proportionate_gains_move_towards_equation_6() {
    let (gains, mut random) = (
        ProportionateGains::new(&plan()),
        fastrand::Rng::with_seed(1),
    );
    for level in levels() {
        let mut weights = Weights::new(&plan());
        let mut weights = weights.settled(&[]);
        for block in weights.paths()[0].background.iter_mut() {
            block.fill(ComplexLanes::random(&mut random));
        }
        weights.paths()[0].variances.fill(Lanes::all(1.0));
        dispatch!(level, simd => {
            let round = Round {
                path_gain: splat(simd, 1.0),
                missing_share: splat(simd, 0.0),
                variance: splat(simd, TAPS as f32),
                profile: &[1.0 / TAPS as f32; 2],
            };
            gains.share(&round, &mut weights);
        });
        let path = &weights.paths()[0];
        for lane in 0..LANES {
            let taps = path.background.as_flattened().iter();
            let taps: Vec<_> = taps.map(|tap| band(tap, lane)).collect();
            let mut expected = [0.0; TAPS];
            adaptive::Ipnlms::new(ALPHA.into()).fill(&taps, &mut expected);
            for (variance, gain) in path
                .variances
                .iter()
                .zip(expected.iter().step_by(BLOCK_TAPS))
            {
                let moved = 1.0 + gains.rate * (*gain as f32 - 1.0);
                assert_abs_diff_eq!(variance.0[lane], moved, epsilon = 1e-5);
            }
        }
    }
}

/// Runs `rule` over the call's first, quiet part, and then says that the path is missing.
fn after_a_lost_path(rule: Rule, check: impl Fn(&Rule, bool)) {
    let (mut vector, level) = (VectorFilter::new(rule), Level::new());
    for (hop, (far, mic)) in (1..400).zip(call()) {
        dispatch!(level, simd => vector.step(simd, &far, &mic));
        if hop % plan().round_hops == 0 {
            dispatch!(level, simd => vector.end_round(simd, 0.0));
        }
    }
    check(&vector.filter.rule, false);
    dispatch!(level, simd => vector.end_round(simd, 0.5));
    check(&vector.filter.rule, true);
}

#[test]
fn eta_falls_as_the_path_is_learned_and_rises_when_it_is_lost() {
    after_a_lost_path(Rule::Inlms(Inlms::new(&plan()).into()), |rule, is_lost| {
        let Rule::Inlms(rule) = rule else {
            unreachable!()
        };
        for eta in rule.state.eta.0 {
            match is_lost {
                false => assert!(eta < 0.1, "{eta}"),
                true => assert_relative_eq!(eta, 0.5),
            }
        }
    });
}

#[test]
fn a_lost_path_undoes_sugiyamas_convergence() {
    after_a_lost_path(
        Rule::Sugiyama(Sugiyama::new(&plan()).into()),
        |rule, is_lost| {
            let Rule::Sugiyama(rule) = rule else {
                unreachable!()
            };
            assert_eq!(
                rule.state.convergence.converged,
                Lanes::all(f32::from(!is_lost))
            );
        },
    );
}
