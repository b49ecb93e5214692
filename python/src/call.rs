//! The base class of `Canceller` and `Capture`, with the methods that both have.

use hushband::unstable_settings::Input;
use numpy::{IntoPyArray, PyArray1};
use pyo3::{prelude::*, types::PyDict};

use crate::{
    arguments::{Argument, channel, value_error},
    report::{blank_response, stats_object},
    settings,
    shared::Shared,
};

/// What a `Canceller` and a `Capture` both offer.
#[pyclass(frozen, subclass, name = "_Call", module = "hushband")]
pub struct Call(pub Engine);

/// The object that the subclass holds too.
pub enum Engine {
    Whole(Shared<hushband::Canceller>),
    Split(Shared<hushband::Capture>),
}

/// Calls a method of `Shared`, with a closure that suits both engines.
macro_rules! either {
    ($call:ident.$($method:tt)+) => {
        match &$call.0 {
            Engine::Whole(shared) => shared.$($method)+,
            Engine::Split(shared) => shared.$($method)+,
        }
    };
}

/// Reads an argument as the type that a setter takes, and calls the setter.
macro_rules! set {
    ($call:ident.$setter:ident($argument:ident)) => {{
        let value = Argument($argument).read(stringify!($argument))?;
        either!($call.briefly($argument.py(), |aec| aec.$setter(value)))
    }};
}

#[pymethods]
impl Call {
    /// Return how the call is going, as `Stats`.
    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        stats_object(py, either!(self.briefly(py, |aec| aec.stats()))?)
    }

    /// Return the learned impulse response from a far-end channel to a microphone, as float32.
    ///
    /// It runs from a delay of zero to the end of the tail. The channels default to the first.
    #[pyo3(signature = (mic_channel = None, far_channel = None))]
    fn echo_path<'py>(
        &self,
        py: Python<'py>,
        mic_channel: Option<&Bound<'py, PyAny>>,
        far_channel: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyArray1<f32>>> {
        let mic_channel = channel("mic_channel", mic_channel)?;
        let far_channel = channel("far_channel", far_channel)?;
        let response = either!(self.detached(py, |aec| {
            let mut response = blank_response(aec.config(), aec.stats());
            let written = aec.echo_path(mic_channel, far_channel, &mut response);
            written.map(|()| response).map_err(value_error)
        }))?;
        Ok(response.into_pyarray(py))
    }

    /// Fade to another strength of suppression: "off", "gentle", "moderate" or "strong".
    fn set_suppression(&self, suppression: &Bound<'_, PyAny>) -> PyResult<()> {
        set!(self.set_suppression(suppression))
    }

    /// Fade to another strength of noise suppression: "off", "gentle", "moderate" or "strong".
    fn set_noise_suppression(&self, noise_suppression: &Bound<'_, PyAny>) -> PyResult<()> {
        set!(self.set_noise_suppression(noise_suppression))
    }

    /// Fade gain control in or out. It remembers its gain while it is off.
    fn set_gain_control(&self, gain_control: &Bound<'_, PyAny>) -> PyResult<()> {
        set!(self.set_gain_control(gain_control))
    }

    /// Fade the high-pass filter in or out.
    fn set_high_pass(&self, high_pass: &Bound<'_, PyAny>) -> PyResult<()> {
        set!(self.set_high_pass(high_pass))
    }

    /// Stop or start cancelling echo, without a click. Stopping forgets the echo path.
    fn set_echo_cancellation(&self, echo_cancellation: &Bound<'_, PyAny>) -> PyResult<()> {
        set!(self.set_echo_cancellation(echo_cancellation))
    }

    /// Fade to the microphone as it is, or back. The latency stays, and learning goes on.
    fn set_bypass(&self, bypass: &Bound<'_, PyAny>) -> PyResult<()> {
        set!(self.set_bypass(bypass))
    }

    /// Forget the call, and behave as if new. A `Capture` drops the far end that waits in its queue.
    fn reset(&self, py: Python<'_>) -> PyResult<()> {
        either!(self.briefly(py, |aec| aec.reset()))
    }

    /// By how many frames the output trails the microphone. It never changes.
    #[getter]
    fn latency_samples(&self, py: Python<'_>) -> PyResult<usize> {
        either!(self.briefly(py, |aec| aec.latency_samples()))
    }

    /// The frames in a hop, for `whole_hops`.
    #[getter]
    fn hop_samples(&self, py: Python<'_>) -> PyResult<usize> {
        either!(self.briefly(py, |aec| aec.hop_samples()))
    }

    /// The sample rate and every setting, as a new dict. `Canceller(**config)` makes a twin.
    #[getter]
    fn config<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        settings::to_dict(py, &either!(self.briefly(py, |aec| aec.config().clone()))?)
    }
}
