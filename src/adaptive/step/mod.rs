//! Rules that size each step.

pub(crate) mod convergence;
mod direct;
mod fixed;
mod gngd;
mod gradient;
mod hirano;
pub(crate) mod inlms;
mod npvss;
mod residual;
mod set_membership;
pub(crate) mod stationary_noise;
pub(crate) mod sugiyama;

use std::fmt::Debug;

pub use direct::GradientStep;
pub use fixed::FixedStep;
pub use gngd::Gngd;
pub use hirano::Hirano;
pub use inlms::Inlms;
pub use npvss::{Npvss, NpvssForm};
pub use set_membership::SetMembership;
pub use sugiyama::Sugiyama;

use super::{Scalar, error::Checked};

/// How a [`Fir`](super::Fir) sizes each step. Sealed.
///
/// A rule holds only parameters, which [`Fir::new`](super::Fir::new) checks.
pub trait StepRule: Start + Clone + Debug + Send + Sync + 'static {}

/// The working side of [`StepRule`], which cannot be named outside the crate.
#[doc(hidden)]
pub trait Start {
    type State<S: Scalar>: StepState<S>;

    /// Checks the parameters and allocates.
    fn start<S: Scalar>(self, taps: usize) -> Checked<Self::State<S>>;
}

pub trait StepState<S>: Clone + Debug + Send + Sync {
    /// The normalised step μ for this sample.
    fn step(&mut self, seen: &Observation<'_, S>) -> f64;

    fn reset(&mut self);
}

/// The filter just before its update.
pub struct Observation<'a, S> {
    /// x, newest first.
    pub(crate) inputs: &'a [S],
    pub(crate) weights: &'a [S],
    /// The diagonal of G.
    pub(crate) gains: &'a [f64],
    /// xᴴGx.
    pub(crate) input_energy: f64,
    /// 1 / (xᴴGx + δ), or 0 in silence.
    pub(crate) inverse_normalizer: f64,
    /// ŷ.
    pub(crate) estimate: S,
    /// e.
    pub(crate) error: S,
}
