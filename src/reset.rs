//! Returns the stages to the start of a call, without allocating.
//!
//! State is held in a [`Resettable`] or a [`Buffer`], which remember how they began. So it is made
//! in one place, the stage's `new`. [`impl_reset`] then only sorts the stage's fields into state and
//! the rest, and does not compile if one is left out.

use std::ops::{Deref, DerefMut};

pub trait Reset {
    fn reset(&mut self);
}

/// A plain value, and what it was at first.
#[derive(Clone, Copy, Default)]
pub struct Resettable<T> {
    value: T,
    initial: T,
}

impl<T: Copy> Resettable<T> {
    pub fn new(initial: T) -> Self {
        Self {
            value: initial,
            initial,
        }
    }
}

impl<T: Copy> Reset for Resettable<T> {
    fn reset(&mut self) {
        self.value = self.initial;
    }
}

impl<T> Deref for Resettable<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Resettable<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

/// A fixed number of plain values that all begin alike.
#[derive(Clone)]
pub struct Buffer<T> {
    values: Box<[T]>,
    initial: T,
}

impl<T: Copy> Buffer<T> {
    pub fn new(initial: T, length: usize) -> Self {
        Self {
            values: vec![initial; length].into(),
            initial,
        }
    }
}

impl<T: Copy> Reset for Buffer<T> {
    fn reset(&mut self) {
        self.values.fill(self.initial);
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.values
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values
    }
}

impl<T: Reset> Reset for Vec<T> {
    fn reset(&mut self) {
        self.iter_mut().for_each(T::reset);
    }
}

/// Implements [`Reset`] from a list of all the fields. Settings and scratch space are kept.
macro_rules! impl_reset {
    ($stage:ty: resets [$($state:ident),*], keeps [$($(#[$only:meta])? $kept:ident),*]) => {
        impl $crate::reset::Reset for $stage {
            fn reset(&mut self) {
                let Self { $($state,)* $($(#[$only])? $kept: _,)* } = self;
                $($crate::reset::Reset::reset($state);)*
            }
        }
    };
}
pub(crate) use impl_reset;
