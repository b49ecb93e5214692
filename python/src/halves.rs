//! `Render` and `Capture`.

use pyo3::prelude::*;

use crate::{
    arguments::{value_error, whole},
    audio::Audio,
    call::{Call, Engine},
    shared::Shared,
};

/// The half of a split `Canceller` that is given the far end. It never waits for the other half.
#[pyclass(frozen, module = "hushband")]
pub struct Render(pub Shared<hushband::Render>);

#[pymethods]
impl Render {
    /// Queue audio that is about to be played, with this half's `sample_rate` and `channels`.
    ///
    /// It may have any length, and is taken to play at once, or straight after what was pushed
    /// before. What does not fit is dropped, and counted in `Stats.overflows`. While nothing
    /// plays, nothing need be pushed.
    fn push(&self, far: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, far) = (far.py(), Audio::read("far", far)?);
        self.0.detached(py, |render| {
            let far = far.with_channels(render.channels())?;
            render.push(far).map_err(value_error)
        })
    }

    /// Say that what was pushed and not yet played never will be. The room is remembered.
    fn discard_queued(&self, py: Python<'_>) -> PyResult<()> {
        self.0.briefly(py, hushband::Render::discard_queued)
    }

    /// Return how many frames `push` can take now.
    fn free_frames(&self, py: Python<'_>) -> PyResult<usize> {
        self.0.briefly(py, |render| render.free_frames())
    }

    /// Change what `push` takes: 8,000 to 192,000 Hz, and 1 to 8 channels.
    ///
    /// The channels are mixed onto `far_channels`. The queue and the room are kept.
    fn set_format(
        &self,
        sample_rate: &Bound<'_, PyAny>,
        channels: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let py = channels.py();
        let sample_rate = whole("sample_rate", sample_rate)?;
        let channels = whole("channels", channels)?;
        self.0
            .briefly(py, |render| render.set_format(sample_rate, channels))?
            .map_err(value_error)
    }

    /// The rate that `push` takes, in Hz.
    #[getter]
    fn sample_rate(&self, py: Python<'_>) -> PyResult<u32> {
        self.0.briefly(py, |render| render.sample_rate())
    }

    /// The channels that `push` takes.
    #[getter]
    fn channels(&self, py: Python<'_>) -> PyResult<usize> {
        self.0.briefly(py, |render| render.channels())
    }
}

/// The half of a split `Canceller` that cleans the microphone. It never waits for the other half.
#[pyclass(frozen, extends = Call, module = "hushband")]
pub struct Capture(Shared<hushband::Capture>);

#[pymethods]
impl Capture {
    /// Return `mic` without the echo of what `Render.push` was given, `latency_samples` late.
    ///
    /// It may have any length. Where the far end has not come, the call goes on without it.
    fn process<'py>(&self, mic: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, mic) = (mic.py(), Audio::read("mic", mic)?);
        let mut out = mic.blank();
        self.0.detached(py, |capture| {
            let mic = mic.with_channels(capture.config().get_mic_channels())?;
            capture.process(mic, &mut out).map_err(value_error)
        })?;
        mic.like(py, out)
    }

    /// Return what `process` does, and beside it the output without suppression.
    fn process_with_linear<'py>(
        &self,
        mic: &Bound<'py, PyAny>,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        let (py, mic) = (mic.py(), Audio::read("mic", mic)?);
        let (mut out, mut linear) = (mic.blank(), mic.blank());
        self.0.detached(py, |capture| {
            let mic = mic.with_channels(capture.config().get_mic_channels())?;
            let written = capture.process_with_linear(mic, &mut out, &mut linear);
            written.map_err(value_error)
        })?;
        Ok((mic.like(py, out)?, mic.like(py, linear)?))
    }

    /// Say that so many frames of the microphone were lost, to keep the far end in step.
    fn skip(&self, frames: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, frames) = (frames.py(), whole("frames", frames)?);
        self.0.briefly(py, |capture| capture.skip(frames))
    }
}

impl Capture {
    pub fn object(py: Python<'_>, capture: hushband::Capture) -> PyResult<Py<Self>> {
        let shared = Shared::new(capture);
        let base = PyClassInitializer::from(Call(Engine::Split(shared.clone())));
        Py::new(py, base.add_subclass(Self(shared)))
    }
}
