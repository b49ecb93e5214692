//! What a `Canceller` and a `Capture` both tell about a call.

use hushband::{Config, Stats};
use pyo3::{
    prelude::*,
    sync::PyOnceLock,
    types::{PyDict, PyType},
};

/// Makes a `hushband.Stats`. That is a dataclass, so that it prints, compares and pickles.
pub fn stats_object(py: Python<'_>, stats: Stats) -> PyResult<Bound<'_, PyAny>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let fields = PyDict::new(py);
    fields.set_item("status", stats.status().to_string())?;
    macro_rules! copy {
        ($($field:ident),+) => {
            $(fields.set_item(pyo3::intern!(py, stringify!($field)), stats.$field())?;)+
        };
    }
    copy!(erl_db, erle_db, delay_ms, drift_ppm, gain_db);
    copy!(far_end_active, near_end_active, near_end_probability);
    copy!(queued_ms, overflows, underruns);
    CLASS
        .import(py, "hushband._types", "Stats")?
        .call((), Some(&fields))
}

/// Room for an impulse response, from a delay of zero to the end of the tail.
pub fn blank_response(config: &Config, stats: Stats) -> Vec<f32> {
    let expected_ms = config.get_delay_hint_ms().unwrap_or(0) as f32;
    let length_ms = stats.delay_ms().unwrap_or(expected_ms) + config.get_tail_ms() as f32;
    vec![0.0; (length_ms * config.get_sample_rate() as f32 / 1e3) as usize]
}
