//! The Kalman gain: the share of the error that the variances say is echo.

use fearless_simd::prelude::*;

use super::{Hop, StepRule};
use crate::{reset::impl_reset, simd::Real};

#[derive(Clone)]
pub struct Kalman;
impl_reset!(Kalman: resets [], keeps []);

impl StepRule for Kalman {
    #[inline(always)]
    fn step<S: Simd>(&mut self, hop: &Hop<'_, S>) -> Real<S> {
        (hop.fresh_misadjustment + hop.error_power).recip()
    }
}
