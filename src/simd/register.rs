//! One register's worth of a group's bands.
//!
//! A loop with many running sums takes a group one register at a time. Sixteen lanes at once would
//! need two or four times the registers that AVX2, SSE or NEON have.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::{ComplexLanes, LANES, Lanes};

/// As many bands as the instruction set's vectors hold.
pub type Register<S> = <S as Simd>::f32s;

/// The indices of the registers that make up a group.
#[inline(always)]
pub fn registers<S: Simd>() -> Range<usize> {
    0..LANES / Register::<S>::LEN
}

impl Lanes {
    #[inline(always)]
    pub fn register<S: Simd>(&self, simd: S, index: usize) -> Register<S> {
        let width = Register::<S>::LEN;
        Register::<S>::from_slice(simd, &self.0[index * width..][..width])
    }

    #[inline(always)]
    pub fn set_register<S: Simd>(&mut self, index: usize, value: Register<S>) {
        let width = Register::<S>::LEN;
        value.store_slice(&mut self.0[index * width..][..width]);
    }
}

impl ComplexLanes {
    #[inline(always)]
    pub fn register<S: Simd>(&self, simd: S, index: usize) -> ComplexRegister<S> {
        ComplexRegister {
            re: self.re.register(simd, index),
            im: self.im.register(simd, index),
        }
    }

    #[inline(always)]
    pub fn set_register<S: Simd>(&mut self, index: usize, value: ComplexRegister<S>) {
        self.re.set_register::<S>(index, value.re);
        self.im.set_register::<S>(index, value.im);
    }
}

#[derive(Clone, Copy)]
pub struct ComplexRegister<S: Simd> {
    pub re: Register<S>,
    pub im: Register<S>,
}

impl<S: Simd> ComplexRegister<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        let zero = Register::<S>::splat(simd, 0.0);
        Self { re: zero, im: zero }
    }

    #[inline(always)]
    pub fn scaled(self, scale: Register<S>) -> Self {
        Self {
            re: self.re * scale,
            im: self.im * scale,
        }
    }

    /// `self + value · scale`
    #[inline(always)]
    pub fn plus_scaled(self, value: Self, scale: Register<S>) -> Self {
        Self {
            re: value.re.mul_add(scale, self.re),
            im: value.im.mul_add(scale, self.im),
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
}

/// `Σ a·b`. If `SPREAD` it is kept as four sums, so that no multiply-add waits for the one before
/// it. Otherwise it takes half the registers, for a loop that has other work to fill the waits.
#[derive(Clone, Copy)]
pub struct ProductSum<S: Simd, const SPREAD: bool> {
    by_re: ComplexRegister<S>,
    by_im: ComplexRegister<S>,
}

impl<S: Simd, const SPREAD: bool> ProductSum<S, SPREAD> {
    #[inline(always)]
    pub fn new(start: ComplexRegister<S>, simd: S) -> Self {
        Self {
            by_re: start,
            by_im: ComplexRegister::zero(simd),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, a: ComplexRegister<S>, b: ComplexRegister<S>) {
        self.by_re = self.by_re.plus_scaled(b, a.re);
        if SPREAD {
            self.by_im = self.by_im.plus_scaled(b, a.im);
        } else {
            self.by_re.re = (-a.im).mul_add(b.im, self.by_re.re);
            self.by_re.im = a.im.mul_add(b.re, self.by_re.im);
        }
    }

    #[inline(always)]
    pub fn total(self) -> ComplexRegister<S> {
        if !SPREAD {
            return self.by_re;
        }
        ComplexRegister {
            re: self.by_re.re - self.by_im.im,
            im: self.by_re.im + self.by_im.re,
        }
    }
}
