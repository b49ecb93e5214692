//! Plain adaptive filters for line echo and system identification.
//!
//! Each filter is an [`AdaptiveFilter`] over `f32`, `f64` or their [`Complex`] forms. It allocates
//! when it is built or cloned and at no other time, and no sample makes it panic.
//!
//! A [`Fir`] is a [`StepRule`] times a [`GainRule`]:
//!
//! | algorithm | step rule | gain rule |
//! | --- | --- | --- |
//! | NLMS | [`FixedStep`] | [`Uniform`] |
//! | PNLMS, PNLMS++ | [`FixedStep`] | [`Pnlms`] |
//! | IPNLMS | [`FixedStep`] | [`Ipnlms`] |
//! | Direct gradient-adaptive step | [`GradientStep`] | [`Uniform`] |
//! | GNGD | [`Gngd`] | [`Uniform`] |
//! | INLMS | [`Inlms`] | [`Uniform`] |
//! | Hirano's noise-robust NLMS | [`Hirano`] | [`Uniform`] |
//! | The same with Sugiyama's noise model | [`Sugiyama`] | [`Uniform`] |
//! | Set-membership NLMS | [`SetMembership`] | [`Uniform`] |
//! | NPVSS-NLMS and variable-regularised NLMS | [`Npvss`] | [`Uniform`] |
//! | NPVSS-IPNLMS | [`Npvss`] | [`Ipnlms`] |
//!
//! [`Kalman`] stands alone, because its variances set both the step and the gains.
//! The equations are in `docs/algorithms.md`.
//!
//! An [`Iir`] filter has poles too, and learns by an [`IirRule`]. Its equations are in `docs/iir.md`.

mod error;
mod fir;
pub(crate) mod gain;
mod iir;
mod kalman;
mod scalar;
pub(crate) mod step;
mod transversal;

pub use error::{MAX_TAPS, ParameterError};
pub use fir::Fir;
pub use gain::{GainRule, Ipnlms, Pnlms, Shaped, Uniform};
pub use iir::{Iir, IirNormalization, IirRule, IirSignal};
pub use kalman::{Kalman, KalmanModel};
pub use num_complex::Complex;
pub use scalar::Scalar;
pub use step::{
    FixedStep, Gngd, GradientStep, Hirano, Inlms, Npvss, NpvssForm, SetMembership, StepRule,
    Sugiyama,
};

/// A filter that learns to predict a desired signal from an input signal.
///
/// Powers, steps and other parameters are `f64` whatever the sample type.
///
/// ```
/// use hushband::adaptive::{AdaptiveFilter, Fir, Inlms, Kalman, KalmanModel, Uniform};
///
/// let filters: [Box<dyn AdaptiveFilter<f32>>; 2] = [
///     Box::new(Fir::new(4, Inlms::new(), Uniform::new())?),
///     Box::new(Kalman::new(4, KalmanModel::new())?),
/// ];
/// for mut filter in filters {
///     let mut error = 1.0;
///     for n in 0..2000 {
///         let far = ((n * n) as f32).sin();
///         error = filter.process(far, 0.5 * far);
///     }
///     assert!(error.abs() < 1e-3);
/// }
/// # Ok::<(), hushband::adaptive::ParameterError>(())
/// ```
pub trait AdaptiveFilter<S: Scalar> {
    /// Takes one sample of each signal, adapts, and returns `desired` minus the prediction made
    /// before adapting. For echo, `input` is the far end and `desired` is the microphone.
    ///
    /// The result is always finite. A sample that is NaN or above 10¹⁰ in magnitude is missing:
    /// a missing `desired` gives 0, a missing `input` counts as 0, and neither is learned from.
    fn process(&mut self, input: S, desired: S) -> S;

    /// The coefficients. For a FIR filter they are the impulse response, not its conjugate.
    fn weights(&self) -> &[S];

    /// Replaces the coefficients and keeps the signal history. All zeros also restart learning.
    ///
    /// # Errors
    /// The length is wrong, or a weight is NaN or above 10¹⁰ in magnitude. Nothing is changed.
    fn set_weights(&mut self, weights: &[S]) -> Result<(), ParameterError>;

    /// Sets δ, which is added to the denominator of the update from the next sample on.
    ///
    /// # Errors
    /// The value is negative or not finite. Nothing is changed.
    fn set_regularization(&mut self, regularization: f64) -> Result<(), ParameterError>;

    /// The normalised step of the last sample: 0 learned nothing, 1 cancelled that sample's error.
    fn step_size(&self) -> f64;

    /// Forgets the signals and all that was learned. Parameters keep their latest values.
    fn reset(&mut self);
}
