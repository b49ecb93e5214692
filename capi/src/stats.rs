//! What a canceller can tell about the call.

use std::{ffi::c_char, ptr::NonNull};

use bytemuck::{Pod, Zeroable};
use hushband::Status;

use crate::{
    error::{Code, Outcome, guard, refuse},
    handle::{Handle, either, with_handle},
    pointers::{Array, checked},
};

/// A status that has no constant of its own.
pub const HUSHBAND_STATUS_UNKNOWN: i32 = 0;
/// The render half has delivered nothing for a quarter of a second.
pub const HUSHBAND_STATUS_FAR_END_STARVED: i32 = 1;
/// The microphone has reached full scale within the last second.
pub const HUSHBAND_STATUS_MICROPHONE_CLIPPING: i32 = 2;
/// The far end has had nothing but silence or hiss for a second.
pub const HUSHBAND_STATUS_FAR_END_SILENT: i32 = 3;
/// The far end plays, and the microphone does not hear it.
pub const HUSHBAND_STATUS_NO_ECHO_FOUND: i32 = 4;
/// The echo is being looked for or learned.
pub const HUSHBAND_STATUS_CONVERGING: i32 = 5;
/// The echo is known and is being removed.
pub const HUSHBAND_STATUS_CANCELLING: i32 = 6;
/// The microphone hears the far end before the canceller does: see HUSHBAND_SETTING_MIC_DELAY_MS.
pub const HUSHBAND_STATUS_FAR_END_LATE: i32 = 7;
/// HUSHBAND_SETTING_ECHO_CANCELLATION is off.
pub const HUSHBAND_STATUS_DISABLED: i32 = 8;
/// The microphone hears the far end faster or slower than the canceller is given it.
pub const HUSHBAND_STATUS_RATE_MISMATCH: i32 = 9;

/// The size of the stats in the first release. It stays when fields are added.
const LEAST_STATS_BYTES: usize = 64;

/// How the call is going, over all microphones. Later releases may add fields at the end.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct Snapshot {
    /// A HUSHBAND_STATUS_ constant. Later releases may add more.
    pub status: i32,
    /// By how many frames the output trails the microphone. It never changes.
    pub latency_samples: u32,
    /// The frames in a hop: see HUSHBAND_SETTING_WHOLE_HOPS. It never changes.
    pub hop_samples: u32,
    /// 1 while the far end plays more than hiss.
    pub far_end_active: i32,
    /// 1 while the local talker is heard.
    pub near_end_active: i32,
    /// 1 once the far end has been heard alone. Until then erl_db and erle_db are 0.
    pub has_erl: i32,
    /// By how much the microphone is quieter than the far end, while the far end alone is heard.
    pub erl_db: f32,
    /// By how much the output is quieter than the microphone, over the same time and before gain
    /// control.
    pub erle_db: f32,
    /// 1 once an echo has been found. Until then delay_ms is 0.
    pub has_delay: i32,
    /// From the far end to the peak of its echo.
    pub delay_ms: f32,
    /// The clock drift being corrected. Positive while the delay grows.
    pub drift_ppm: f32,
    /// The far end that waits between the halves of a split canceller.
    pub queued_ms: f32,
    /// The pushes that did not fit into that queue.
    pub overflows: u64,
    /// The times that the queue has run dry.
    pub underruns: u64,
    /// From 0 to 1: how likely it is that the local talker speaks.
    pub near_end_probability: f32,
    /// Always 0.
    pub reserved: u32,
    /// What gain control adds now, apart from its limiting of peaks. 0 while it is off.
    pub gain_db: f32,
    /// Always 0.
    pub reserved_2: u32,
}

fn snapshot(handle: &Handle) -> Outcome<Snapshot> {
    let stats = either!(&handle.engine, stats());
    Ok(Snapshot {
        status: status_number(stats.status()),
        latency_samples: either!(&handle.engine, latency_samples()) as u32,
        hop_samples: either!(&handle.engine, hop_samples()) as u32,
        far_end_active: stats.far_end_active().into(),
        near_end_active: stats.near_end_active().into(),
        has_erl: stats.erl_db().is_some().into(),
        erl_db: stats.erl_db().unwrap_or(0.0),
        erle_db: stats.erle_db(),
        has_delay: stats.delay_ms().is_some().into(),
        delay_ms: stats.delay_ms().unwrap_or(0.0),
        drift_ppm: stats.drift_ppm(),
        queued_ms: stats.queued_ms(),
        overflows: stats.overflows(),
        underruns: stats.underruns(),
        near_end_probability: stats.near_end_probability(),
        reserved: 0,
        gain_db: stats.gain_db(),
        reserved_2: 0,
    })
}

pub(crate) fn status_number(status: Status) -> i32 {
    match status {
        Status::FarEndStarved => HUSHBAND_STATUS_FAR_END_STARVED,
        Status::MicrophoneClipping => HUSHBAND_STATUS_MICROPHONE_CLIPPING,
        Status::FarEndSilent => HUSHBAND_STATUS_FAR_END_SILENT,
        Status::NoEchoFound => HUSHBAND_STATUS_NO_ECHO_FOUND,
        Status::Converging => HUSHBAND_STATUS_CONVERGING,
        Status::Cancelling => HUSHBAND_STATUS_CANCELLING,
        Status::FarEndLate => HUSHBAND_STATUS_FAR_END_LATE,
        Status::Disabled => HUSHBAND_STATUS_DISABLED,
        Status::RateMismatch => HUSHBAND_STATUS_RATE_MISMATCH,
        _ => HUSHBAND_STATUS_UNKNOWN,
    }
}

/// Fills `stats`, whose `size` is sizeof(hushband_stats). Exactly that many bytes are written, and
/// fields that an older library does not have are 0. Cheap enough for every callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_get_stats(
    aec: *const Handle,
    stats: *mut Snapshot,
    size: usize,
) -> Code {
    guard(|| {
        // SAFETY: the header's contract.
        let snapshot = snapshot(unsafe { checked("aec", aec)?.as_ref() })?;
        if size < LEAST_STATS_BYTES {
            refuse!(
                HUSHBAND_ERROR_ARGUMENT,
                "size is {size}, but must be sizeof(hushband_stats)"
            );
        }
        let place = Array::<u8>::new("stats", checked("stats", stats)?.as_ptr().cast(), size, 1)?;
        let known = NonNull::from(bytemuck::bytes_of(&snapshot));
        // SAFETY: the caller has `size` bytes there, and no more are written.
        unsafe {
            place.start.write_bytes(0, size);
            (place.start).copy_from_nonoverlapping(known.cast(), known.len().min(size));
        }
        Ok(())
    })
}

/// A few words for a status, such as "no echo found". Never null, and never to be freed.
#[unsafe(no_mangle)]
pub extern "C" fn hushband_status_text(status: i32) -> *const c_char {
    let text = match status {
        HUSHBAND_STATUS_FAR_END_STARVED => c"far end starved",
        HUSHBAND_STATUS_MICROPHONE_CLIPPING => c"microphone clipping",
        HUSHBAND_STATUS_FAR_END_SILENT => c"far end silent",
        HUSHBAND_STATUS_NO_ECHO_FOUND => c"no echo found",
        HUSHBAND_STATUS_CONVERGING => c"converging",
        HUSHBAND_STATUS_CANCELLING => c"cancelling",
        HUSHBAND_STATUS_FAR_END_LATE => c"far end late",
        HUSHBAND_STATUS_DISABLED => c"disabled",
        HUSHBAND_STATUS_RATE_MISMATCH => c"rate mismatch",
        _ => c"unknown",
    };
    text.as_ptr()
}

/// Writes the first `samples` samples of the estimated impulse response from a far-end channel to a
/// microphone, both counted from 0. It starts at a delay of zero, so the whole of it takes
/// hushband_stats.delay_ms plus the tail. The call goes on as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hushband_echo_path(
    aec: *mut Handle,
    mic_channel: usize,
    far_channel: usize,
    response: *mut f32,
    samples: usize,
) -> Code {
    let read = |handle: &mut Handle| {
        let (response, engine) = (
            Array::new("response", response, samples, 1)?,
            &mut handle.engine,
        );
        let config = either!(engine, config());
        // For a channel that does not exist, an empty slice gets the error and spares the array.
        let exists =
            mic_channel < config.get_mic_channels() && far_channel < config.get_far_channels();
        let len = if exists { response.len } else { 0 };
        // SAFETY: the caller has that many samples there, and zeroing initialises them.
        let response = unsafe {
            response.start.write_bytes(0, len);
            NonNull::slice_from_raw_parts(response.start, len).as_mut()
        };
        Ok(either!(
            engine,
            echo_path(mic_channel, far_channel, response)
        )?)
    };
    // SAFETY: the header's contract.
    unsafe { with_handle(aec, read) }
}
