//! A canceller's life. One handle serves before and after a split, so C needs each function once.

use hushband::{
    Canceller, Capture,
    unstable_settings::{Change, Input},
};

use crate::{
    error::{Code, Outcome, guard, refuse},
    pointers::{Array, checked, cleared, destroy},
    render::RenderHandle,
    settings::{self, HUSHBAND_SETTING_BYPASS, HUSHBAND_SETTING_SAMPLE_RATE, Integer, Setting},
};

/// The microphone is processed in pieces of half a second. A live chunk must stay whole, because the
/// capture half tells from its length when playback began.
const PIECES_PER_S: usize = 2;

/// Removes the echo from one call.
pub struct Handle {
    pub(crate) engine: Engine,
    /// Room for whole hops of the microphone, in either sample type.
    pub(crate) piece: Vec<f32>,
}

pub(crate) enum Engine {
    Whole(Box<Canceller>),
    Split(Box<Capture>),
    /// What a panic in the middle of a split leaves.
    Lost,
}

/// Calls a method that `Canceller` and `Capture` share.
macro_rules! either {
    ($engine:expr, $($call:tt)+) => {
        match $engine {
            $crate::handle::Engine::Whole(canceller) => canceller.$($call)+,
            $crate::handle::Engine::Split(capture) => capture.$($call)+,
            $crate::handle::Engine::Lost => {
                $crate::error::refuse!(HUSHBAND_ERROR_INTERNAL, "the canceller was lost in a split")
            }
        }
    };
}
pub(crate) use either;

impl Handle {
    pub(crate) fn whole(&mut self) -> Outcome<&mut Canceller> {
        match &mut self.engine {
            Engine::Whole(canceller) => Ok(canceller),
            _ => refuse!(
                HUSHBAND_ERROR_STATE,
                "the canceller is split: use hushband_capture_f32 or hushband_capture_i16"
            ),
        }
    }

    pub(crate) fn capture(&mut self) -> Outcome<&mut Capture> {
        match &mut self.engine {
            Engine::Split(capture) => Ok(capture),
            _ => refuse!(
                HUSHBAND_ERROR_STATE,
                "the canceller is not split: call hushband_split first"
            ),
        }
    }
}

/// # Safety
/// `aec` is null, or a live handle that no other thread is using.
pub(crate) unsafe fn with_handle(
    aec: *mut Handle,
    body: impl FnOnce(&mut Handle) -> Outcome,
) -> Code {
    // SAFETY: the caller's promise.
    guard(|| body(unsafe { checked("aec", aec)?.as_mut() }))
}

/// Makes a canceller for audio at `sample_rate` Hz, from 8,000 to 48,000, and allocates all that it
/// will need. Settings that are not among the `count` given keep their defaults, and of two with
/// one key the later counts. On failure `*aec` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_create(
    sample_rate: u32,
    settings: *const Setting,
    count: usize,
    aec: *mut *mut Handle,
) -> Code {
    guard(|| {
        // SAFETY: the header's contract.
        let place = unsafe { cleared("aec", aec) }?;
        let settings = Array::new("settings", settings, count, 1)?;
        // SAFETY: the header's contract.
        let config = settings::configure(sample_rate, unsafe { settings.part(0, count) })?;
        let mic_channels = config.get_mic_channels();
        let canceller = Canceller::new(config)?;
        let frames =
            (sample_rate as usize / PIECES_PER_S).next_multiple_of(canceller.hop_samples());
        let handle = Handle {
            // Not plain zeros, whose pages the system would map only inside a callback.
            piece: vec![-0.0; frames * mic_channels],
            engine: Engine::Whole(Box::new(canceller)),
        };
        // SAFETY: `cleared` has written there.
        unsafe { place.write(Box::into_raw(Box::new(handle))) };
        Ok(())
    })
}

/// Frees a canceller. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_destroy(aec: *mut Handle) {
    // SAFETY: the header's contract.
    unsafe { destroy(aec) }
}

/// Changes a setting in mid-call, without a click: HUSHBAND_SETTING_SUPPRESSION, _NOISE_SUPPRESSION,
/// _GAIN_CONTROL, _HIGH_PASS, _ECHO_CANCELLATION or _BYPASS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_set(aec: *mut Handle, key: i32, value: i32) -> Code {
    let set = |handle: &mut Handle| {
        let (engine, value) = (&mut handle.engine, Integer(value));
        if key == HUSHBAND_SETTING_BYPASS {
            either!(engine, set_bypass(value.switch("bypass")?));
        } else if key == HUSHBAND_SETTING_SAMPLE_RATE
            || !either!(engine, change(settings::row(key)?, value))?
        {
            refuse!(
                HUSHBAND_ERROR_SETTING,
                "only hushband_create takes the setting with key {key}"
            )
        }
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { with_handle(aec, set) }
}

/// Writes to `*value` a setting that the canceller was created with, or the default that it took.
/// Without a delay hint, that setting is -1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_get(aec: *const Handle, key: i32, value: *mut i32) -> Code {
    guard(|| {
        // SAFETY: the header's contract.
        let handle = unsafe { checked("aec", aec)?.as_ref() };
        let setting = settings::read(either!(&handle.engine, config()), key)?;
        // SAFETY: the header's contract.
        unsafe { checked("value", value)?.write(setting) };
        Ok(())
    })
}

/// Forgets the call, and goes back to the settings given to hushband_create. A split canceller
/// stays split, and drops the far end that waits in its queue.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_reset(aec: *mut Handle) -> Code {
    let reset = |handle: &mut Handle| {
        either!(&mut handle.engine, reset());
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { with_handle(aec, reset) }
}

/// Splits a canceller for two audio threads, for good, keeping what it has learned. The playback
/// thread gives `*render` the far end, and the capture thread gives `aec` the microphone, by
/// hushband_capture_f32 or _i16. Destroy both, in either order. On failure `*render` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_split(aec: *mut Handle, render: *mut *mut RenderHandle) -> Code {
    guard(|| {
        // SAFETY: the header's contract.
        let (place, handle) =
            unsafe { (cleared("render", render)?, checked("aec", aec)?.as_mut()) };
        let (render, capture) = match std::mem::replace(&mut handle.engine, Engine::Lost) {
            Engine::Whole(canceller) => canceller.split(),
            other => {
                handle.engine = other;
                refuse!(HUSHBAND_ERROR_STATE, "the canceller is already split");
            }
        };
        handle.engine = Engine::Split(Box::new(capture));
        // SAFETY: `cleared` has written there.
        unsafe { place.write(Box::into_raw(Box::new(RenderHandle { render }))) };
        Ok(())
    })
}
