//! Hirano and Sugiyama's noise-robust NLMS, as (8) and (10) of Sugiyama's later paper give it.

use super::{
    Observation, Scalar, Start, StepRule, StepState,
    stationary_noise::StationaryNoise,
    sugiyama::{InputActivity, PAPER_MAX_STEP, STATIONARY_MEMORY, noise_robust_step},
};
use crate::adaptive::{
    error::{Checked, check, check_memory, check_power},
    scalar::smooth,
};

/// α / taps, which the paper does not give: noise 15 dB below the input halves the step.
const DEFAULT_NOISE_WEIGHT: f64 = 30.0;

/// Noise-robust NLMS: the step shrinks as the input sinks towards the noise.
///
/// It measures the noise in the input's pauses, so speech that starts at other times goes unseen.
///
/// ```
/// use hushband::adaptive::{AdaptiveFilter, Fir, Hirano, Uniform};
///
/// let mut filter = Fir::new(1, Hirano::new(), Uniform::new())?;
/// for _ in 0..1000 {
///     filter.process(0.0_f32, 0.01); // noise alone
/// }
/// filter.process(0.01, 0.01);
/// assert!(filter.step_size() < 0.001);
/// filter.process(1.0, 0.5);
/// assert!(filter.step_size() > 0.19);
/// # Ok::<(), hushband::adaptive::ParameterError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Hirano {
    max_step: f64,
    noise_weight: f64,
    noise_memory: f64,
    stationary_noise: bool,
}

impl Default for Hirano {
    fn default() -> Self {
        Self {
            max_step: PAPER_MAX_STEP,
            noise_weight: DEFAULT_NOISE_WEIGHT,
            noise_memory: STATIONARY_MEMORY,
            stationary_noise: false,
        }
    }
}

impl Hirano {
    /// Parameters for a full band at 16 kHz.
    pub fn new() -> Self {
        Self::default()
    }

    /// μ₀, the step in the absence of noise, from 0 to 2. The default is 0.2.
    #[must_use]
    pub fn max_step(mut self, max_step: f64) -> Self {
        self.max_step = max_step;
        self
    }

    /// α / taps: noise this many times weaker than the input, in power, halves the step.
    /// The default is 30.
    #[must_use]
    pub fn noise_weight(mut self, weight: f64) -> Self {
        self.noise_weight = weight;
        self
    }

    /// β, the share of its past that the noise estimate keeps each sample, from 0 to 0.9999999.
    /// The default is 0.99.
    #[must_use]
    pub fn noise_memory(mut self, memory: f64) -> Self {
        self.noise_memory = memory;
        self
    }

    /// Estimates the noise by (20) in place of (10), as the paper's comparison does: errors far
    /// from the noise so far are left out, and with them speech in the input's pauses.
    #[must_use]
    pub fn stationary_noise(mut self, stationary: bool) -> Self {
        self.stationary_noise = stationary;
        self
    }
}

impl StepRule for Hirano {}

impl Start for Hirano {
    type State<S: Scalar> = State;

    fn start<S: Scalar>(self, taps: usize) -> Checked<State> {
        check("max step", self.max_step, 0.0..=2.0)?;
        check_power("noise weight", self.noise_weight)?;
        check_memory("noise memory", self.noise_memory)?;
        Ok(State {
            stationary: (self.stationary_noise)
                .then(|| StationaryNoise::new(taps, self.noise_memory)),
            rule: self,
            activity: InputActivity::default(),
            noise_power: 0.0,
        })
    }
}

#[derive(Clone, Debug)]
pub struct State {
    rule: Hirano,
    activity: InputActivity,
    noise_power: f64,
    stationary: Option<StationaryNoise>,
}

impl<S: Scalar> StepState<S> for State {
    fn step(&mut self, seen: &Observation<'_, S>) -> f64 {
        let (active, error_power) = (self.activity.update(seen), seen.error.squared_magnitude());
        if let Some(stationary) = &mut self.stationary {
            self.noise_power = stationary.update(error_power, active); // (20)
        } else if !active {
            smooth(&mut self.noise_power, error_power, self.rule.noise_memory); // (10)
        }
        let offset = self.rule.noise_weight * seen.inputs.len() as f64 * self.noise_power;
        noise_robust_step(self.rule.max_step, seen.input_energy, offset) // (8)
    }

    fn reset(&mut self) {
        self.activity = InputActivity::default();
        self.noise_power = 0.0;
        self.stationary.iter_mut().for_each(StationaryNoise::reset);
    }
}
