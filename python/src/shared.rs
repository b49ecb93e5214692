//! Lets any Python thread call an object that Rust lets one thread use at a time.

use std::sync::{Arc, LockResult, Mutex, MutexGuard};

use pyo3::{exceptions::PyRuntimeError, prelude::*, sync::MutexExt};

use crate::arguments::value_error;

/// Calls take turns. No Python code runs during a turn, so none can wait for itself.
///
/// The value must be on the heap: Python aligns objects to 16 bytes, and the library's vectors need 64.
pub struct Shared<T>(Arc<Mutex<Option<T>>>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: Send> Shared<T> {
    pub fn new(value: T) -> Self {
        Self(Arc::new(Mutex::new(Some(value))))
    }

    /// Runs `work` with the interpreter's lock released.
    pub fn detached<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut T) -> PyResult<R> + Send,
    ) -> PyResult<R> {
        py.detach(|| work(intact(self.0.lock())?.as_mut().ok_or_else(was_split)?))
    }

    /// Runs `work` and keeps the interpreter's lock, which can take milliseconds to get back.
    pub fn briefly<R>(&self, py: Python<'_>, work: impl FnOnce(&mut T) -> R) -> PyResult<R> {
        let mut turn = intact(self.0.lock_py_attached(py))?;
        turn.as_mut().map(work).ok_or_else(was_split)
    }

    /// Takes the object away, to be split.
    pub fn take(&self, py: Python<'_>) -> PyResult<T> {
        let mut turn = intact(self.0.lock_py_attached(py))?;
        turn.take().ok_or_else(was_split)
    }
}

fn intact<T>(turn: LockResult<MutexGuard<'_, T>>) -> PyResult<MutexGuard<'_, T>> {
    turn.map_err(|_| PyRuntimeError::new_err("an earlier call failed inside hushband"))
}

fn was_split() -> PyErr {
    value_error("this Canceller has been split: use the halves that split() returned")
}
