//! Arguments other than audio. PyO3's own conversions would leave the argument's name out of the
//! message, and raise `OverflowError` for a negative number.

use std::{fmt::Display, str::FromStr};

use hushband::{
    Algorithm, ConfigError, Suppression,
    unstable_settings::{Input, Number},
};
use pyo3::{
    exceptions::{PyOverflowError, PyTypeError, PyValueError},
    prelude::*,
    types::{PyBool, PyString},
};

pub fn value_error(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub fn type_error(name: &str, expected: &str, value: &Bound<'_, PyAny>) -> PyErr {
    match value.get_type().name() {
        Ok(actual) => PyTypeError::new_err(format!("{name} must be {expected}, not {actual}")),
        Err(error) => error,
    }
}

/// An `int` or a NumPy integer that fits a `T`.
pub fn whole<T: Number>(name: &str, value: &Bound<'_, PyAny>) -> PyResult<T> {
    if value.is_instance_of::<PyBool>() {
        return Err(type_error(name, "an int", value));
    }
    let number = match value.extract::<i128>() {
        Ok(number) => T::try_from(number).ok(),
        Err(error) if error.is_instance_of::<PyOverflowError>(value.py()) => None,
        Err(_) => return Err(type_error(name, "an int", value)),
    };
    let fault = match number {
        Some(number) => return Ok(number),
        None if !value.lt(0)? => "is far too large",
        None if T::IS_SIGNED => "is far too small",
        None => "must not be negative",
    };
    Err(value_error(format!("{name} {fault}")))
}

/// The value of a setting.
pub struct Argument<'a, 'py>(pub &'a Bound<'py, PyAny>);

impl Input for Argument<'_, '_> {
    type Error = PyErr;

    fn switch(self, name: &str) -> PyResult<bool> {
        (self.0.extract()).map_err(|_| type_error(name, "a bool", self.0))
    }

    fn number<T: Number>(self, name: &str) -> PyResult<T> {
        whole(name, self.0)
    }

    fn algorithm(self, name: &str) -> PyResult<Algorithm> {
        choice(name, self.0)
    }

    fn suppression(self, name: &str) -> PyResult<Suppression> {
        choice(name, self.0)
    }
}

/// An algorithm or a strength of suppression, by its name.
fn choice<T: FromStr<Err = ConfigError>>(name: &str, value: &Bound<'_, PyAny>) -> PyResult<T> {
    let text = value
        .cast::<PyString>()
        .map_err(|_| type_error(name, "a str", value))?;
    text.to_string_lossy().parse().map_err(value_error)
}

/// The number of a channel. The first, if none is given.
pub fn channel(name: &str, value: Option<&Bound<'_, PyAny>>) -> PyResult<usize> {
    value.map_or(Ok(0), |value| whole(name, value))
}
