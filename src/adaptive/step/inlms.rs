//! Valin and Collings, "Interference-normalized least mean square algorithm", 2007.
//!
//! The best step is residual power over error power. The residual is modelled as η times the
//! estimate's power. η is learned slowly, while the error power reacts to double talk at once.

pub use super::gradient::{MAX_LOG_CHANGE, MEMORIES};
use super::{Observation, Scalar, Start, StepRule, StepState, gradient::SmoothedGradient};
use crate::adaptive::{error::Checked, scalar::smooth};

/// ρ at 128 taps.
const PAPER_RATE: f64 = 0.005;
/// The step until (7) first exceeds `START_UP_END`. Both are the paper's.
pub(super) const START_UP_STEP: f64 = 0.25;
const START_UP_END: f64 = 0.1;
/// A start-up that ended before the window was full resumes if (7) falls below this: it had only
/// seen the weak taps ahead of the path's peak.
const START_UP_RESUMES: f64 = 0.01;
/// A residual as loud as the estimate. Also where η starts.
pub const MAX_ETA: f64 = 1.0;
/// 60 dB below the estimate. From much lower, η could not climb back after a path change.
pub const MIN_ETA: f64 = 1e-6;

/// Interference-normalised LMS: survives double talk and follows path changes with no detector.
///
/// ```
/// use hushband::adaptive::{AdaptiveFilter, Fir, Inlms, Uniform};
///
/// let mut inlms = Fir::new(8, Inlms::new(), Uniform::new())?;
/// for n in 0..2000 {
///     let far = f64::from(n * n).sin();
///     inlms.process(far, 0.5 * far);
/// }
/// inlms.process(0.5, 20.0); // the near end shouts
/// assert!(inlms.step_size() < 0.001);
/// # Ok::<(), hushband::adaptive::ParameterError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Inlms {
    rate: Option<f64>,
}

impl Inlms {
    /// The paper's parameters.
    pub fn new() -> Self {
        Self::default()
    }

    /// ρ, how fast the misalignment η is learned, from 0 to 1. The default is 0.64 / taps.
    #[must_use]
    pub fn rate(mut self, rate: f64) -> Self {
        self.rate = Some(rate);
        self
    }
}

impl StepRule for Inlms {}

impl Start for Inlms {
    type State<S: Scalar> = State<S>;

    fn start<S: Scalar>(self, taps: usize) -> Checked<State<S>> {
        Ok(State {
            eta: MAX_ETA,
            starting: true,
            filled_taps: 0,
            estimate_averages: [0.0; 2],
            gradient: SmoothedGradient::new(taps, self.rate, PAPER_RATE)?,
        })
    }
}

#[derive(Clone, Debug)]
pub struct State<S> {
    pub(crate) eta: f64,
    starting: bool,
    /// How far into the window the input has come.
    filled_taps: usize,
    estimate_averages: [f64; 2],
    gradient: SmoothedGradient<S>,
}

impl<S: Scalar> StepState<S> for State<S> {
    fn step(&mut self, seen: &Observation<'_, S>) -> f64 {
        // The least of the averages errs towards a small step.
        let mut estimate_power = f64::INFINITY;
        for (average, memory) in self.estimate_averages.iter_mut().zip(MEMORIES) {
            smooth(average, seen.estimate.squared_magnitude(), memory); // (12)
            estimate_power = estimate_power.min(*average);
        }
        let ratio = estimate_power / self.gradient.hear(seen.error);
        let mut step = (self.eta * ratio).min(1.0); // (7)
        self.starting &= step <= START_UP_END;
        if self.filled_taps < seen.inputs.len() {
            self.filled_taps += usize::from(seen.input_energy > 0.0);
            self.starting |= step < START_UP_RESUMES;
        }
        if self.starting {
            step = START_UP_STEP;
        }
        let change = self.gradient.update(seen, step, ratio); // (11)
        // A higher η cannot lengthen a full step. It would only wind up, and meet double talk high.
        let change = if step < 1.0 { change } else { change.min(1.0) };
        self.eta = (self.eta * change).clamp(MIN_ETA, MAX_ETA);
        step
    }

    fn reset(&mut self) {
        self.eta = MAX_ETA;
        self.starting = true;
        self.filled_taps = 0;
        self.estimate_averages = [0.0; 2];
        self.gradient.reset();
    }
}
