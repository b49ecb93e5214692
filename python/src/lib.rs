//! The native module of the Python package. Doc comments on what it exports are the docstrings.

#![forbid(unsafe_code)]

mod arguments;
mod audio;
mod call;
mod canceller;
mod halves;
mod report;
mod settings;
mod shared;

/// The classes and functions that `hushband` exports.
#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        canceller::{Canceller, cancel},
        halves::{Capture, Render},
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
