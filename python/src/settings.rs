//! Keywords to a `Config`, and back.

use hushband::Config;
use pyo3::{exceptions::PyTypeError, prelude::*, types::PyDict};

use crate::arguments::{choice, flag, whole};

/// Lists each setting once: its setter, whose name is the keyword, how its value is read, and the
/// calls that give it back.
macro_rules! settings {
    ($($setter:ident: $read:ident, $($getter:ident).+;)+) => {
        fn set(config: Config, name: &str, value: &Bound<'_, PyAny>) -> PyResult<Config> {
            match name {
                $(
                    stringify!($setter) if value.is_none() => Ok(config),
                    stringify!($setter) => Ok(config.$setter($read(name, value)?)),
                )+
                _ => Err(PyTypeError::new_err(format!(
                    "there is no setting named '{name}': choose from {}",
                    [$(stringify!($setter)),+].join(", ")
                ))),
            }
        }

        pub fn to_dict<'py>(py: Python<'py>, config: &Config) -> PyResult<Bound<'py, PyDict>> {
            let dict = PyDict::new(py);
            dict.set_item("sample_rate", config.get_sample_rate())?;
            $(dict.set_item(stringify!($setter), config$(.$getter())+)?;)+
            Ok(dict)
        }
    };
}

settings! {
    algorithm: choice, get_algorithm.name;
    suppression: choice, get_suppression.name;
    tail_ms: whole, get_tail_ms;
    max_delay_ms: whole, get_max_delay_ms;
    delay_hint_ms: whole, get_delay_hint_ms;
    mic_delay_ms: whole, get_mic_delay_ms;
    mic_channels: whole, get_mic_channels;
    far_channels: whole, get_far_channels;
    bands: whole, get_bands;
    decimation: whole, get_decimation;
    low_latency: flag, get_low_latency;
    whole_hops: flag, get_whole_hops;
    render_rate: whole, get_render_rate;
    render_queue_ms: whole, get_render_queue_ms;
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
