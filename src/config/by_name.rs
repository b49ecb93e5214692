//! The settings by name, for the program and the bindings, which are released with the library.
//! Any release may change what is here.

use std::{ops::RangeInclusive, str::FromStr};

pub use super::Setting;
use super::{Algorithm, Suppression};

impl Setting {
    /// The setting whose setter has this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|it| it.name() == name)
    }

    /// The setting that has this key in the C interface.
    pub fn with_key(key: i32) -> Option<Self> {
        Self::ALL.iter().copied().find(|&it| it as i32 == key)
    }
}

/// What a setting is about, which decides who offers it. C and Python offer all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// What is done to the sound. Every interface offers it, and the program with this help.
    Sound(&'static str),
    /// The shape of the audio, which the program and PipeWire take from their input.
    Stream,
    /// The halves of a split canceller, which npm lacks too.
    Halves,
}

/// The values that a setting's type can hold. Its limits may be narrower.
#[derive(Clone, Debug)]
pub enum Kind {
    /// On or off.
    Switch,
    /// A whole number.
    Number(RangeInclusive<i64>),
    /// One of [`Algorithm::ALL`].
    Algorithm,
    /// One of [`Suppression::ALL`].
    Suppression,
}

/// A setting as it is read back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is a `Kind`")]
pub enum Value {
    Switch(bool),
    Number(i64),
    Algorithm(Algorithm),
    Suppression(Suppression),
}

/// A value as an interface was given it. Each interface words its own errors, about `name`.
#[allow(missing_docs, reason = "each method reads a `Kind`")]
pub trait Input: Sized {
    type Error;
    fn switch(self, name: &str) -> Result<bool, Self::Error>;
    fn number<T: Number>(self, name: &str) -> Result<T, Self::Error>;
    fn algorithm(self, name: &str) -> Result<Algorithm, Self::Error>;
    fn suppression(self, name: &str) -> Result<Suppression, Self::Error>;

    /// Calls the one of those that gives a `T`.
    fn read<T: Type>(self, name: &str) -> Result<T, Self::Error> {
        T::read(self, name)
    }
}

/// What takes settings in mid-call.
pub trait Change {
    /// Calls the setting's mid-call setter, and returns whether it has one.
    fn change<I: Input>(&mut self, setting: Setting, input: I) -> Result<bool, I::Error>;
}

/// A type that a setting may have.
pub trait Type: Sized {
    /// The values that it can hold.
    fn kind() -> Kind;
    /// Wraps it.
    fn value(self) -> Value;
    /// See [`Input::read`].
    fn read<I: Input>(input: I, name: &str) -> Result<Self, I::Error>;
}

/// The types of [`Kind::Number`].
pub trait Number: FromStr + TryFrom<i128> {
    /// Whether it may be negative.
    const IS_SIGNED: bool;
}

macro_rules! types {
    ($($type:ty: $read:ident, $variant:ident $(($range:expr))?;)+) => {$(
        impl Type for $type {
            fn kind() -> Kind {
                Kind::$variant$(($range))?
            }

            fn value(self) -> Value {
                Value::$variant(self as _)
            }

            fn read<I: Input>(input: I, name: &str) -> Result<Self, I::Error> {
                input.$read(name)
            }
        }

        $(impl Number for $type {
            const IS_SIGNED: bool = *$range.start() < 0;
        })?
    )+};
}

types! {
    bool: switch, Switch;
    u32: number, Number(0..=u32::MAX as i64);
    usize: number, Number(0..=isize::MAX as i64);
    i32: number, Number(i32::MIN as i64..=i32::MAX as i64);
    Algorithm: algorithm, Algorithm;
    Suppression: suppression, Suppression;
}
