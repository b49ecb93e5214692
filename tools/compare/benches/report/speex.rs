//! SpeexDSP, loaded at run time so that the benchmarks build and run without it.

use std::{
    ffi::{c_int, c_void},
    sync::OnceLock,
};

use libloading::{Library, library_filename};

use crate::{
    call::DEMO_RATE,
    contender::{Cancel, DEMO_FRAME},
    table::microseconds,
};

const TAIL_MS: c_int = 256;
/// From `speex_echo.h` and `speex_preprocess.h`.
const ECHO_SET_SAMPLING_RATE: c_int = 24;
const PREPROCESS_SET_ECHO_STATE: c_int = 24;

type State = *mut c_void;
type Init = unsafe extern "C" fn(c_int, c_int) -> State;
type Control = unsafe extern "C" fn(State, c_int, *mut c_void) -> c_int;
type Destroy = unsafe extern "C" fn(State);

pub struct Api {
    echo_init: Init,
    echo_control: Control,
    echo_run: unsafe extern "C" fn(State, *const i16, *const i16, *mut i16),
    echo_destroy: Destroy,
    preprocess_init: Init,
    preprocess_control: Control,
    preprocess_run: unsafe extern "C" fn(State, *mut i16) -> c_int,
    preprocess_destroy: Destroy,
    _library: Library,
}

impl Api {
    /// `None` if the library is not installed.
    pub fn get() -> Option<&'static Self> {
        static API: OnceLock<Option<Api>> = OnceLock::new();
        API.get_or_init(|| Self::load().ok()).as_ref()
    }

    fn load() -> Result<Self, libloading::Error> {
        // SAFETY: loading SpeexDSP has no side effects, the types are those of its headers, and the
        // library lives as long as the pointers into it.
        unsafe {
            let library = Library::new(library_filename("speexdsp"))?;
            Ok(Self {
                echo_init: *library.get("speex_echo_state_init")?,
                echo_control: *library.get("speex_echo_ctl")?,
                echo_run: *library.get("speex_echo_cancellation")?,
                echo_destroy: *library.get("speex_echo_state_destroy")?,
                preprocess_init: *library.get("speex_preprocess_state_init")?,
                preprocess_control: *library.get("speex_preprocess_ctl")?,
                preprocess_run: *library.get("speex_preprocess_run")?,
                preprocess_destroy: *library.get("speex_preprocess_state_destroy")?,
                _library: library,
            })
        }
    }
}

/// The adaptive filter and, if asked for, the preprocessor that suppresses what it leaves.
pub struct Speex {
    api: &'static Api,
    echo: State,
    preprocess: Option<State>,
}

impl Speex {
    pub fn new(api: &'static Api, suppress: bool) -> Self {
        let (frame, mut rate) = (DEMO_FRAME as c_int, DEMO_RATE as c_int);
        // SAFETY: each request gets the argument that its header documents.
        unsafe {
            let echo = (api.echo_init)(frame, rate * TAIL_MS / 1000);
            (api.echo_control)(echo, ECHO_SET_SAMPLING_RATE, (&raw mut rate).cast());
            let preprocess = suppress.then(|| {
                let state = (api.preprocess_init)(frame, rate);
                (api.preprocess_control)(state, PREPROCESS_SET_ECHO_STATE, echo);
                state
            });
            Self {
                api,
                echo,
                preprocess,
            }
        }
    }
}

impl Cancel for Speex {
    /// It takes only 16-bit samples, and is not charged for the conversion.
    fn timed_frame(&mut self, mic: &[f32], far: &[f32], out: &mut [f32]) -> f64 {
        const FULL_SCALE: f32 = 32_768.0;
        let [mic, far]: [[i16; DEMO_FRAME]; 2] =
            [mic, far].map(|levels| std::array::from_fn(|at| (levels[at] * FULL_SCALE) as i16));
        let mut result = [0; DEMO_FRAME];
        // SAFETY: the states are alive, and each buffer holds the frame that they were made for.
        let taken = microseconds(|| unsafe {
            (self.api.echo_run)(self.echo, mic.as_ptr(), far.as_ptr(), result.as_mut_ptr());
            if let Some(state) = self.preprocess {
                (self.api.preprocess_run)(state, result.as_mut_ptr());
            }
        });
        out.copy_from_slice(&result.map(|sample| f32::from(sample) / FULL_SCALE));
        taken
    }
}

impl Drop for Speex {
    fn drop(&mut self) {
        // SAFETY: each state is destroyed once, and the one that refers to the other goes first.
        unsafe {
            if let Some(state) = self.preprocess {
                (self.api.preprocess_destroy)(state);
            }
            (self.api.echo_destroy)(self.echo);
        }
    }
}
