//! Keywords to a `Config`, and back.

use hushband::{
    Config,
    unstable_settings::{Setting, Value},
};
use pyo3::{exceptions::PyTypeError, prelude::*, types::PyDict};

use crate::arguments::{Argument, whole};

fn set(config: Config, name: &str, value: &Bound<'_, PyAny>) -> PyResult<Config> {
    match Setting::named(name) {
        Some(_) if value.is_none() => Ok(config),
        Some(setting) => setting.set(config, Argument(value)),
        None => {
            let names: Vec<_> = Setting::ALL.iter().map(|it| it.name()).collect();
            Err(PyTypeError::new_err(format!(
                "there is no setting named '{name}': choose from {}",
                names.join(", ")
            )))
        }
    }
}

pub fn to_dict<'py>(py: Python<'py>, config: &Config) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    dict.set_item("sample_rate", config.get_sample_rate())?;
    for setting in Setting::ALL {
        let name = setting.name();
        match setting.get(config) {
            None => dict.set_item(name, py.None()),
            Some(Value::Switch(is_on)) => dict.set_item(name, is_on),
            Some(Value::Number(number)) => dict.set_item(name, number),
            Some(Value::Algorithm(algorithm)) => dict.set_item(name, algorithm.name()),
            Some(Value::Suppression(level)) => dict.set_item(name, level.name()),
        }?;
    }
    Ok(dict)
}

pub fn at_rate(sample_rate: &Bound<'_, PyAny>) -> PyResult<Config> {
    whole("sample_rate", sample_rate).map(Config::new)
}

/// A keyword that is `None` leaves its setting as it is.
pub fn apply(config: Config, keywords: Option<&Bound<'_, PyDict>>) -> PyResult<Config> {
    keywords
        .into_iter()
        .flatten()
        .try_fold(config, |config, (name, value)| {
            set(config, &name.to_string(), &value)
        })
}
