//! What the three rules of Valin and Collings share: the evidence on whether the step is too small.
//!
//! Gradients that keep their direction ask for a larger step, and ones that swing for a smaller.

use super::{Observation, Scalar};
use crate::adaptive::{
    error::{Checked, check},
    scalar::{dot, smooth},
    transversal::descend,
};

/// What the averages (12) keep of their past, for N = 3 and N = 10.
pub const MEMORIES: [f64; 2] = [1.0 - 1.0 / 3.0, 1.0 - 1.0 / 10.0];
/// The most that ln η moves in a sample. The exponent grows with ERLE and has no bound of its own.
pub const MAX_LOG_CHANGE: f64 = 0.1;
/// The paper gives each ρ for this length, and says that ρ goes inversely with the length.
const PAPER_TAPS: f64 = 128.0;
/// Smaller error powers are silence. The square of this one is still a normal number.
const MIN_ERROR_POWER: f64 = 1e-60;

#[derive(Clone, Debug)]
pub(super) struct SmoothedGradient<S> {
    /// ρ.
    rate: f64,
    error_averages: [f64; 2],
    /// σe².
    error_power: f64,
    /// ψ, conjugated as the weights are.
    psi: Box<[S]>,
}

impl<S: Scalar> SmoothedGradient<S> {
    pub fn new(taps: usize, rate: Option<f64>, paper_rate: f64) -> Checked<Self> {
        let rate = rate.unwrap_or(paper_rate * PAPER_TAPS / taps as f64);
        check("rate", rate, 0.0..=1.0)?;
        Ok(Self {
            rate,
            error_averages: [0.0; 2],
            error_power: MIN_ERROR_POWER,
            psi: vec![S::default(); taps].into(),
        })
    }

    /// Returns σe²: the greatest of three averages, which errs towards a small step.
    pub fn hear(&mut self, error: S) -> f64 {
        let error_power = error.squared_magnitude();
        self.error_power = error_power.max(MIN_ERROR_POWER);
        for (average, memory) in self.error_averages.iter_mut().zip(MEMORIES) {
            smooth(average, error_power, memory); // (12)
            self.error_power = self.error_power.max(*average);
        }
        self.error_power
    }

    /// Takes in the sample last heard, and returns the factor (11) for the control parameter.
    /// `slope` is how much the step grows with that parameter.
    pub fn update(&mut self, seen: &Observation<'_, S>, step: f64, slope: f64) -> f64 {
        let projection = dot(seen.inputs, &self.psi).scaled_by(seen.inverse_normalizer);
        let exponent = self.rate * slope * seen.error.real_dot(projection) / self.error_power;
        if !exponent.is_finite() {
            // ψ overflowed. It is only an average, and soon rebuilt.
            self.psi.fill(S::default());
            return 1.0;
        }
        let drive = seen.error - projection.scaled_by(step);
        descend(&mut self.psi, seen.inputs, seen.gains, drive); // (10)
        exponent.clamp(-MAX_LOG_CHANGE, MAX_LOG_CHANGE).exp()
    }

    pub fn reset(&mut self) {
        self.error_averages = [0.0; 2];
        self.psi.fill(S::default());
    }
}
