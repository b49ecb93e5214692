//! What `src/instance.ts` calls. Each WebAssembly instance holds one canceller, so there are no
//! handles, and the garbage collector frees a canceller with its instance.
//!
//! Text and audio cross in two buffers that JavaScript fills and reads. Text is UTF-16, because an
//! AudioWorklet has no `TextDecoder`. A function that returns `false` leaves the cause as the text.

mod settings;

use std::{cell::RefCell, error::Error, fmt::Display};

use hushband::Canceller;

type Outcome = Result<(), Box<dyn Error>>;

thread_local! {
    static CANCELLER: RefCell<Option<Canceller>> = const { RefCell::new(None) };
    static TEXT: RefCell<Vec<u16>> = const { RefCell::new(Vec::new()) };
    /// The microphone and then the far end, each interleaved. The output replaces the microphone.
    static AUDIO: RefCell<Vec<f32>> = const { RefCell::new(Vec::new()) };
}

fn with_canceller<T>(action: impl FnOnce(&mut Canceller) -> T) -> T {
    CANCELLER.with_borrow_mut(|aec| action(aec.as_mut().expect("`create` comes first")))
}

fn read_text() -> String {
    TEXT.with_borrow(|text| String::from_utf16_lossy(text))
}

fn write_text(text: impl Display) {
    TEXT.set(text.to_string().encode_utf16().collect());
}

fn attempt(action: impl FnOnce() -> Outcome) -> bool {
    action().map_err(write_text).is_ok()
}

fn attempt_on_audio(
    mic_samples: usize,
    far_samples: usize,
    action: impl FnOnce(&mut Canceller, &mut [f32], &[f32]) -> Outcome,
) -> bool {
    AUDIO.with_borrow_mut(|audio| {
        let (mic, far) = audio.split_at_mut(mic_samples);
        attempt(|| with_canceller(|aec| action(aec, mic, &far[..far_samples])))
    })
}

#[unsafe(no_mangle)]
extern "C" fn text_length() -> usize {
    TEXT.with_borrow(Vec::len)
}

/// Gives the text this length, keeping its start, and returns where it is.
#[unsafe(no_mangle)]
extern "C" fn resize_text(length: usize) -> *mut u16 {
    TEXT.with_borrow_mut(|text| {
        text.resize(length, 0);
        text.as_mut_ptr()
    })
}

/// Replaces the audio buffer, and returns where it is.
#[unsafe(no_mangle)]
extern "C" fn allocate_audio(samples: usize) -> *mut f32 {
    AUDIO.set(vec![0.0; samples]);
    AUDIO.with_borrow_mut(|audio| audio.as_mut_ptr())
}

/// Makes the canceller from the settings in the text.
#[unsafe(no_mangle)]
extern "C" fn create() -> bool {
    attempt(|| {
        CANCELLER.set(Some(Canceller::new(settings::parse(&read_text())?)?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn process(mic_samples: usize, far_samples: usize) -> bool {
    attempt_on_audio(mic_samples, far_samples, |aec, mic, far| {
        Ok(aec.process_in_place(mic, far)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn process_recording(mic_samples: usize, far_samples: usize) -> bool {
    attempt_on_audio(mic_samples, far_samples, |aec, mic, far| {
        let out = aec.process_recording(mic, far)?;
        mic.copy_from_slice(&out);
        Ok(())
    })
}

/// Changes the settings in the text, in mid-call.
#[unsafe(no_mangle)]
extern "C" fn change() -> bool {
    attempt(|| with_canceller(|aec| settings::change(aec, &read_text())))
}

#[unsafe(no_mangle)]
extern "C" fn set_bypass(bypass: bool) {
    with_canceller(|aec| aec.set_bypass(bypass));
}

#[unsafe(no_mangle)]
extern "C" fn reset() {
    with_canceller(Canceller::reset);
}

/// Leaves the status as the text.
#[unsafe(no_mangle)]
extern "C" fn status() {
    write_text(with_canceller(|aec| aec.stats().status()));
}

macro_rules! getters {
    ($aec:ident => $($name:ident: $type:ty = $value:expr;)+) => {
        $(
            #[unsafe(no_mangle)]
            extern "C" fn $name() -> $type {
                with_canceller(|$aec| $value)
            }
        )+
    };
}

// NaN stands for a figure that is not known yet.
getters! { aec =>
    latency_samples: usize = aec.latency_samples();
    hop_samples: usize = aec.hop_samples();
    mic_channels: usize = aec.config().get_mic_channels();
    far_channels: usize = aec.config().get_far_channels();
    erl_db: f32 = aec.stats().erl_db().unwrap_or(f32::NAN);
    erle_db: f32 = aec.stats().erle_db();
    delay_ms: f32 = aec.stats().delay_ms().unwrap_or(f32::NAN);
    drift_ppm: f32 = aec.stats().drift_ppm();
    gain_db: f32 = aec.stats().gain_db();
    far_end_active: bool = aec.stats().far_end_active();
    near_end_active: bool = aec.stats().near_end_active();
    near_end_probability: f32 = aec.stats().near_end_probability();
}
