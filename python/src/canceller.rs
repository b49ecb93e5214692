//! `Canceller` and `cancel`.

use std::borrow::Cow;

use pyo3::{exceptions::PyTypeError, prelude::*, types::PyDict};

use crate::{
    arguments::value_error,
    audio::Audio,
    call::{Call, Engine},
    halves::{Capture, Render},
    settings,
    shared::Shared,
};

/// Return the recording `mic` without the echo of `far`, which the loudspeaker played.
///
/// The result has the type, shape and length of `mic`, and lines up with it. Both recordings are
/// at `sample_rate` Hz and start together; `far` may be shorter or longer. With
/// `echo_cancellation=False` it may be None.
///
/// `help(Canceller)` describes the audio and the settings. Channels are counted from the shapes,
/// so only bytes need `mic_channels` and `far_channels`.
#[pyfunction]
#[pyo3(signature = (mic, far, sample_rate, **settings))]
pub fn cancel<'py>(
    mic: &Bound<'py, PyAny>,
    far: Option<&Bound<'py, PyAny>>,
    sample_rate: &Bound<'py, PyAny>,
    settings: Option<&Bound<'py, PyDict>>,
) -> PyResult<Bound<'py, PyAny>> {
    let py = mic.py();
    let (mic, far) = (Audio::read("mic", mic)?, read_far(far)?);
    let config = settings::at_rate(sample_rate)?
        .mic_channels(mic.recorded_channels()?)
        .far_channels(far.as_ref().map_or(Ok(1), Audio::recorded_channels)?);
    Canceller::with_config(py, settings::apply(config, settings)?)?.recording(
        py,
        &mic,
        far.as_ref(),
    )
}

/// Removes the echo of the far end from the microphone, for one call at 8,000 to 48,000 Hz.
///
/// Audio is an array of int16, or of float32 or float64 with full scale at 1, shaped (frames,) or
/// (frames, channels); or bytes of interleaved, little-endian 16-bit samples. A result has the
/// microphone's type and shape. A mistake raises ValueError or TypeError, and consumes nothing.
///
/// Settings:
///     algorithm: The adaptive rule: "kalman" (the default), "inlms", "sugiyama", "npvss",
///         "npvss-ipnlms" or "nlms".
///     suppression: How hard the remaining echo is suppressed: "off", "gentle", "moderate" (the
///         default) or "strong".
///     noise_suppression: How much noise is removed: "off" (the default), "gentle", which suits
///         speech recognisers, "moderate" or "strong".
///     gain_control: Brings the talker to the target level. Off by default.
///     target_level_dbfs: The RMS level of speech that gain control aims at, from -50 to -6.
///     high_pass: Removes rumble and hum under 80 Hz. Off by default.
///     echo_cancellation: False suits a headset. `far` may then be left out, and counts as silence.
///     tail_ms: The length of echo that is modelled, from 16 to 1,000. It need not cover the delay.
///     max_delay_ms: The longest delay of the echo that is searched for, up to 5,000.
///     delay_hint_ms: Where to expect the echo until it is found.
///     mic_delay_ms: Holds the microphone back by up to 1,000, for a far end that comes after its
///         echo.
///     mic_channels, far_channels: From 1 (the default) to 8.
///     bands, decimation: The filterbank's bands, and the frames in its hop.
///     low_latency: Cuts the latency from 20 ms to 8, for more work.
///     whole_hops: Promises chunks that are multiples of `hop_samples`, for a hop less latency.
///     render_rate: The rate that `Render.push` takes, from 8,000 to 192,000 Hz.
///     render_queue_ms: How far `Render.push` may run ahead, from 20 to 60,000.
///
/// `config` shows the defaults, which None also stands for.
#[pyclass(frozen, extends = Call, module = "hushband")]
pub struct Canceller(Shared<hushband::Canceller>);

#[pymethods]
impl Canceller {
    #[new]
    #[pyo3(signature = (sample_rate, **settings))]
    fn new(
        sample_rate: &Bound<'_, PyAny>,
        settings: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<PyClassInitializer<Self>> {
        let config = settings::apply(settings::at_rate(sample_rate)?, settings)?;
        let canceller = Self::with_config(sample_rate.py(), config)?;
        let base = Call(Engine::Whole(canceller.0.clone()));
        Ok(PyClassInitializer::from(base).add_subclass(canceller))
    }

    /// Return `mic` without the echo of `far`, `latency_samples` late.
    ///
    /// Both cover the same time. They may have any length, and the output does not depend on how
    /// the audio is cut into chunks.
    #[pyo3(signature = (mic, far = None))]
    fn process<'py>(
        &self,
        mic: &Bound<'py, PyAny>,
        far: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = mic.py();
        let (mic, far) = (Audio::read("mic", mic)?, read_far(far)?);
        let mut out = mic.blank();
        self.0.detached(py, |aec| {
            let (mic, far) = samples(aec, &mic, far.as_ref())?;
            aec.process(mic, &far, &mut out).map_err(value_error)
        })?;
        mic.like(py, out)
    }

    /// Return what `process` does, and beside it the output without suppression, which suits
    /// speech recognisers.
    #[pyo3(signature = (mic, far = None))]
    fn process_with_linear<'py>(
        &self,
        mic: &Bound<'py, PyAny>,
        far: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        let py = mic.py();
        let (mic, far) = (Audio::read("mic", mic)?, read_far(far)?);
        let (mut out, mut linear) = (mic.blank(), mic.blank());
        self.0.detached(py, |aec| {
            let (mic, far) = samples(aec, &mic, far.as_ref())?;
            aec.process_with_linear(mic, &far, &mut out, &mut linear)
                .map_err(value_error)
        })?;
        Ok((mic.like(py, out)?, mic.like(py, linear)?))
    }

    /// Do what `cancel` does, with what this canceller has learned so far.
    ///
    /// Afterwards `stats` and `echo_path` tell of the recording's end.
    #[pyo3(signature = (mic, far = None))]
    fn process_recording<'py>(
        &self,
        mic: &Bound<'py, PyAny>,
        far: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = mic.py();
        self.recording(py, &Audio::read("mic", mic)?, read_far(far)?.as_ref())
    }

    /// Return a `Render` and a `Capture`, for playback and capture that run apart.
    ///
    /// They keep what has been learned, and this canceller cannot be used again.
    fn split(&self, py: Python<'_>) -> PyResult<(Render, Py<Capture>)> {
        let aec = self.0.take(py)?;
        let (render, capture) = py.detach(|| aec.split());
        Ok((Render(Shared::new(render)), Capture::object(py, capture)?))
    }
}

impl Canceller {
    fn with_config(py: Python<'_>, config: hushband::Config) -> PyResult<Self> {
        let aec = py.detach(|| hushband::Canceller::new(config));
        Ok(Self(Shared::new(aec.map_err(value_error)?)))
    }

    fn recording<'py>(
        &self,
        py: Python<'py>,
        mic: &Audio,
        far: Option<&Audio>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let out = self.0.detached(py, |aec| {
            // The lengths may differ here, so nothing else would show a far end at another rate.
            let (rate, far_rate) = (
                aec.config().get_sample_rate(),
                aec.config().get_render_rate(),
            );
            if far_rate != rate {
                return Err(value_error(format!(
                    "render_rate is {far_rate}, but only Render.push converts rates: resample far \
                     to {rate} Hz"
                )));
            }
            let (mic, far) = samples(aec, mic, far)?;
            aec.process_recording(mic, &far).map_err(value_error)
        })?;
        mic.like(py, out)
    }
}

fn read_far(far: Option<&Bound<'_, PyAny>>) -> PyResult<Option<Audio>> {
    far.map(|far| Audio::read("far", far)).transpose()
}

/// The samples of both, if their shapes have the canceller's channels.
fn samples<'a>(
    aec: &hushband::Canceller,
    mic: &'a Audio,
    far: Option<&'a Audio>,
) -> PyResult<(&'a [f32], Cow<'a, [f32]>)> {
    let config = aec.config();
    let (mic_channels, far_channels) = (config.get_mic_channels(), config.get_far_channels());
    let mic = mic.with_channels(mic_channels)?;
    let far = match far {
        Some(far) => far.with_channels(far_channels)?.into(),
        None if config.get_echo_cancellation() => {
            return Err(PyTypeError::new_err(
                "far must be a NumPy array or bytes, not NoneType, unless echo_cancellation=False",
            ));
        }
        None => vec![0.0; mic.len() / mic_channels * far_channels].into(),
    };
    Ok((mic, far))
}
