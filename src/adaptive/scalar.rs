//! The four sample types.

use std::{
    array,
    fmt::Debug,
    ops::{Add, Mul, Sub},
};

use num_complex::Complex;

/// `f32`, `f64`, `Complex<f32>` or `Complex<f64>`. Sealed.
pub trait Scalar: Arithmetic + Copy + Debug + Default + PartialEq + Send + Sync + 'static {}

/// What the filters need of a sample. Powers are `f64` so that they can be squared safely.
#[doc(hidden)]
pub trait Arithmetic: Sized + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    fn conjugated(self) -> Self;
    fn scaled_by(self, factor: f64) -> Self;
    /// Re{self · other*}.
    fn real_dot(self, other: Self) -> f64;
    fn squared_magnitude(self) -> f64;
    fn magnitude(self) -> f64;
}

macro_rules! real_and_complex_samples {
    ($real:ty) => {
        impl Scalar for $real {}
        impl Arithmetic for $real {
            #[inline]
            fn conjugated(self) -> Self {
                self
            }
            #[inline]
            fn scaled_by(self, factor: f64) -> Self {
                self * factor as $real
            }
            #[inline]
            fn real_dot(self, other: Self) -> f64 {
                f64::from(self) * f64::from(other)
            }
            #[inline]
            fn squared_magnitude(self) -> f64 {
                self.real_dot(self)
            }
            #[inline]
            fn magnitude(self) -> f64 {
                f64::from(self).abs()
            }
        }

        impl Scalar for Complex<$real> {}
        impl Arithmetic for Complex<$real> {
            #[inline]
            fn conjugated(self) -> Self {
                self.conj()
            }
            #[inline]
            fn scaled_by(self, factor: f64) -> Self {
                self * factor as $real
            }
            #[inline]
            fn real_dot(self, other: Self) -> f64 {
                self.re.real_dot(other.re) + self.im.real_dot(other.im)
            }
            #[inline]
            fn squared_magnitude(self) -> f64 {
                self.real_dot(self)
            }
            #[inline]
            fn magnitude(self) -> f64 {
                self.squared_magnitude().sqrt()
            }
        }
    };
}

real_and_complex_samples!(f32);
real_and_complex_samples!(f64);

/// Σ term(a, b), in several partial sums so that it vectorises.
pub(super) fn sum_pairs<A: Copy, B: Copy, T: Copy + Default + Add<Output = T>>(
    a: &[A],
    b: &[B],
    term: impl Fn(A, B) -> T,
) -> T {
    const PARTS: usize = 8;
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (
        a[..length].as_chunks::<PARTS>(),
        b[..length].as_chunks::<PARTS>(),
    );
    let mut sums = [T::default(); PARTS];
    for (a, b) in a.iter().zip(b) {
        sums = array::from_fn(|part| sums[part] + term(a[part], b[part]));
    }
    let rest = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b));
    rest.chain(sums).fold(T::default(), T::add)
}

/// Σ a·b, with no conjugate.
pub(super) fn dot<S: Scalar>(a: &[S], b: &[S]) -> S {
    sum_pairs(a, b, S::mul)
}

/// Σ |a|².
pub(super) fn energy<S: Scalar>(a: &[S]) -> f64 {
    sum_pairs(a, a, S::real_dot)
}

/// One step of a leaky average that keeps the share `memory` of its past.
pub(super) fn smooth(average: &mut f64, value: f64, memory: f64) {
    // Far below any signal, and far above the subnormals that a long silence would decay into.
    const NEGLIGIBLE_POWER: f64 = 1e-100;
    let next = memory * *average + (1.0 - memory) * value;
    *average = if next < NEGLIGIBLE_POWER { 0.0 } else { next };
}
