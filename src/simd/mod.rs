//! Sixteen bands side by side, in memory ([`Lanes`]) and in registers ([`Real`]).
//!
//! Every kernel is written once on these types and compiled for each instruction set. That only
//! works through inlining, so whatever takes an `S: Simd` is `#[inline(always)]`.

pub mod history;
#[cfg(any(test, feature = "unstable-bench"))]
pub mod levels;
pub mod register;

use std::ops::{Add, Mul, Sub};

use bytemuck::{Pod, Zeroable};
use fearless_simd::{f32x16, prelude::*};

/// Bands in a group, over which evidence is pooled. It is a parameter of the algorithms, the same on
/// every processor. The width of the processor's vectors is that of a [`register::Register`].
pub const LANES: usize = 16;

/// The power of silence, 140 dB under full scale. It keeps divisions finite and decaying averages
/// out of the subnormal range, where processors slow down.
pub const POWER_FLOOR: f32 = 1e-14;

/// Does the same for signed averages. Its square is still a normal number.
pub const SIGNED_FLOOR: f32 = 1e-18;

/// One real number a band, in registers.
pub type Real<S> = f32x16<S>;

/// One real number a band, in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [f32; LANES]);

impl Lanes {
    pub const ZERO: Self = Self::all(0.0);
    pub const SILENCE: Self = Self::all(POWER_FLOOR);

    pub const fn all(value: f32) -> Self {
        Self([value; LANES])
    }

    /// Lane `i` of group `group` holds `of_band(16 * group + i)`.
    pub fn of_group(group: usize, of_band: impl Fn(usize) -> f32) -> Self {
        Self(std::array::from_fn(|lane| of_band(group * LANES + lane)))
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> Real<S> {
        Real::load_array_ref(simd, &self.0)
    }

    /// Stores `value` and hands it back.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, value: Real<S>) -> Real<S> {
        value.store_array(&mut self.0);
        value
    }

    #[inline(always)]
    pub fn accumulate<S: Simd>(&mut self, value: Real<S>) {
        self.set(self.get(value.simd) + value);
    }

    /// Moves the share `rate` of the way to `target`, and returns the new value.
    #[inline(always)]
    pub fn follow<S: Simd>(&mut self, target: Real<S>, rate: impl SimdInto<Real<S>, S>) -> Real<S> {
        let old = self.get(target.simd);
        self.set((target - old).mul_add(rate, old))
    }

    /// Rises to `target` at once, and otherwise keeps the share `keep` of the old value.
    #[inline(always)]
    pub fn hold_peak<S: Simd>(&mut self, target: Real<S>, keep: f32) -> Real<S> {
        self.set(target.max(self.get(target.simd) * keep))
    }
}

/// One complex number a band, in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct ComplexLanes {
    pub re: Lanes,
    pub im: Lanes,
}

impl ComplexLanes {
    pub const ZERO: Self = Self {
        re: Lanes::ZERO,
        im: Lanes::ZERO,
    };

    /// Each part lies between -1 and 1.
    #[cfg(test)]
    pub fn random(random: &mut fastrand::Rng) -> Self {
        let [re, im] = [(); 2].map(|()| Lanes(std::array::from_fn(|_| 2.0 * random.f32() - 1.0)));
        Self { re, im }
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> Complex<S> {
        Complex {
            re: self.re.get(simd),
            im: self.im.get(simd),
        }
    }

    /// Stores `value` and hands it back.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, value: Complex<S>) -> Complex<S> {
        Complex {
            re: self.re.set(value.re),
            im: self.im.set(value.im),
        }
    }
}

/// One complex number a band, in registers.
#[derive(Clone, Copy)]
pub struct Complex<S: Simd> {
    pub re: Real<S>,
    pub im: Real<S>,
}

impl<S: Simd> Complex<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        let zero = splat(simd, 0.0);
        Self { re: zero, im: zero }
    }

    /// e^(j·angle), to within 1e-4 for angles up to ±π.
    #[inline(always)]
    pub fn turn(angle: Real<S>) -> Self {
        let quarter = angle * 0.25;
        let square = quarter * quarter;
        let cos = square
            .mul_add(-1.0 / 720.0, 1.0 / 24.0)
            .mul_add(square, -0.5);
        let sin = square
            .mul_add(-1.0 / 5040.0, 1.0 / 120.0)
            .mul_add(square, -1.0 / 6.0);
        let root = Self {
            re: cos.mul_add(square, 1.0),
            im: sin.mul_add(square, 1.0) * quarter,
        };
        let half = root.times(root);
        half.times(half)
    }

    #[inline(always)]
    pub fn power(self) -> Real<S> {
        self.re.mul_add(self.re, self.im * self.im)
    }

    /// The power, kept off zero so that it can be averaged and divided by.
    #[inline(always)]
    pub fn floored_power(self) -> Real<S> {
        self.re
            .mul_add(self.re, self.im.mul_add(self.im, POWER_FLOOR))
    }

    /// The real part of `self · conj(other)`.
    #[inline(always)]
    pub fn dot(self, other: Self) -> Real<S> {
        self.re.mul_add(other.re, self.im * other.im)
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self {
            re: self.re.mul_sub(other.re, self.im * other.im),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }

    #[inline(always)]
    pub fn times_conj(self, other: Self) -> Self {
        Self {
            re: self.dot(other),
            im: self.im.mul_sub(other.re, self.re * other.im),
        }
    }

    /// `self + value · scale`
    #[inline(always)]
    pub fn plus_scaled(self, value: Self, scale: Real<S>) -> Self {
        Self {
            re: value.re.mul_add(scale, self.re),
            im: value.im.mul_add(scale, self.im),
        }
    }

    /// `self + a · b`
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        Self {
            re: (-a.im).mul_add(b.im, a.re.mul_add(b.re, self.re)),
            im: a.im.mul_add(b.re, a.re.mul_add(b.im, self.im)),
        }
    }

    /// `self + a · conj(b)`
    #[inline(always)]
    pub fn plus_product_conj(self, a: Self, b: Self) -> Self {
        Self {
            re: a.im.mul_add(b.im, a.re.mul_add(b.re, self.re)),
            im: (-a.re).mul_add(b.im, a.im.mul_add(b.re, self.im)),
        }
    }

    /// `self · keep`, never reaching the subnormal range however often it is applied.
    #[inline(always)]
    pub fn decayed(self, keep: impl SimdInto<Real<S>, S> + Copy) -> Self {
        Self {
            re: self.re.mul_add(keep, SIGNED_FLOOR),
            im: self.im.mul_add(keep, SIGNED_FLOOR),
        }
    }

    /// The point `share` of the way from `self` to `other`.
    #[inline(always)]
    pub fn towards(self, other: Self, share: Real<S>) -> Self {
        self.plus_scaled(other - self, share)
    }
}

impl<S: Simd> Add for Complex<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            re: self.re + other.re,
            im: self.im + other.im,
        }
    }
}

impl<S: Simd> Sub for Complex<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            re: self.re - other.re,
            im: self.im - other.im,
        }
    }
}

impl<S: Simd> Mul<Real<S>> for Complex<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, scale: Real<S>) -> Self {
        Self {
            re: self.re * scale,
            im: self.im * scale,
        }
    }
}

#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f32) -> Real<S> {
    Real::splat(simd, value)
}

/// 0 up to `from`, 1 from `to` on, and a straight line between.
#[inline(always)]
pub fn ramp<S: Simd>(value: Real<S>, from: f32, to: f32) -> Real<S> {
    ((value - from) * (1.0 / (to - from))).max(0.0).min(1.0)
}

/// e^x to within 2e-5 of its value, for x between -1 and 1.
#[inline(always)]
pub fn exp_near_zero<S: Simd>(x: Real<S>) -> Real<S> {
    let x = x * 0.5;
    let series = x
        .mul_add(1.0 / 720.0, 1.0 / 120.0)
        .mul_add(x, 1.0 / 24.0)
        .mul_add(x, 1.0 / 6.0);
    let root = series.mul_add(x, 0.5).mul_add(x, 1.0).mul_add(x, 1.0);
    root * root
}

/// Each lane blended with its two neighbours, as ¼, ½, ¼. The end lanes count twice.
#[inline(always)]
pub fn blur<S: Simd>(value: Real<S>) -> Real<S> {
    let mirrored = value.reverse();
    (mirrored.slide::<15>(value) + value.slide::<1>(mirrored)).mul_add(0.25, value * 0.5)
}
