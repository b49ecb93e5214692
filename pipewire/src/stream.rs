//! The canceller between the module's three streams, or a plain copy where it cannot work.

use std::{
    array,
    borrow::Cow,
    error::Error,
    panic::{AssertUnwindSafe, catch_unwind},
    ptr, slice,
};

use hushband::{Canceller, Config};

use crate::{
    settings,
    spa::{self, AudioInfo, Level},
};

/// The most channels that a canceller takes. So many slices fit on the stack.
const MAX_CHANNELS: usize = 8;

/// The formats of the microphone, the far end and the output.
#[derive(Clone, Copy, Default)]
pub struct Formats {
    pub mic: AudioInfo,
    pub far: AudioInfo,
    pub out: AudioInfo,
}

#[derive(Default)]
pub struct Stream {
    formats: Formats,
    /// Boxed, because the host aligns the plugin's memory no more than `malloc` does.
    canceller: Option<Box<Canceller>>,
    /// The canceller has panicked. It is kept, since freeing is not for the audio thread.
    broken: bool,
}

impl Stream {
    /// Never fails: an error would fail the module, and with it the daemon.
    pub fn new(formats: Formats, args: &[[Cow<str>; 2]], log: impl Fn(Level, &str)) -> Self {
        let made = catch_unwind(AssertUnwindSafe(|| canceller(formats, args, &log)))
            .unwrap_or_else(|_| Err("a bug in hushband".into()));
        match &made {
            Ok(canceller) => log(Level::Info, &format!("{:?}", canceller.config())),
            Err(cause) => log(Level::Error, &format!("echo is not cancelled: {cause}")),
        }
        Self {
            formats,
            canceller: made.ok().map(Box::new),
            broken: false,
        }
    }

    /// Fills every channel of `out`. Those beyond the microphone's repeat its channels.
    ///
    /// # Safety
    /// Each list is null, or has a pointer for each channel of its format. Each of those is null, or
    /// points to `frames` samples. An output overlaps nothing else.
    pub unsafe fn run(
        &mut self,
        mic: *const *const f32,
        far: *const *const f32,
        out: *const *mut f32,
        frames: usize,
    ) {
        // SAFETY: The caller's promise.
        unsafe {
            let mic = spa::array(mic, self.formats.mic.channels);
            let far = spa::array(far, self.formats.far.channels);
            let out = spa::array(out, self.formats.out.channels);
            let used = mic.len().min(out.len());
            let cancelled = self.cancel(&mic[..used], far, &out[..used], frames);
            for (channel, &to) in out.iter().enumerate().filter(|(_, to)| !to.is_null()) {
                let from = match channel.checked_rem(used) {
                    Some(_) if cancelled && channel < used => continue,
                    Some(source) if cancelled => out[source],
                    Some(source) => mic[source],
                    None => ptr::null(),
                };
                if from.is_null() {
                    to.write_bytes(0, frames);
                } else {
                    to.copy_from(from, frames);
                }
            }
        }
    }

    /// Whether `out` was written. The pointers are as for [`run`](Self::run).
    unsafe fn cancel(
        &mut self,
        mic: &[*const f32],
        far: &[*const f32],
        out: &[*mut f32],
        frames: usize,
    ) -> bool {
        let whole = !mic.iter().chain(far).any(|plane| plane.is_null())
            && !out.iter().any(|plane| plane.is_null());
        let Some(canceller) = self.canceller.as_mut().filter(|_| whole && !self.broken) else {
            return false;
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let [mic_planes, far_planes]: [[&[f32]; MAX_CHANNELS]; 2] = [mic, far].map(|planes| {
                // SAFETY: The caller's promise, and none is null.
                let plane = |&start| unsafe { slice::from_raw_parts(start, frames) };
                array::from_fn(|channel| planes.get(channel).map(plane).unwrap_or_default())
            });
            // SAFETY: The same.
            let plane = |&start| unsafe { slice::from_raw_parts_mut(start, frames) };
            let mut out_planes: [&mut [f32]; MAX_CHANNELS] =
                array::from_fn(|channel| out.get(channel).map(plane).unwrap_or_default());
            canceller.process_planar(
                &mic_planes[..mic.len()],
                &far_planes[..far.len()],
                &mut out_planes[..out.len()],
            )
        }));
        self.broken = outcome.is_err();
        matches!(outcome, Ok(Ok(())))
    }
}

fn canceller(
    Formats { mic, far, out }: Formats,
    args: &[[Cow<str>; 2]],
    log: impl Fn(Level, &str),
) -> Result<Canceller, Box<dyn Error>> {
    if far.rate != mic.rate {
        let rates = format!("{} Hz and the sink {} Hz", mic.rate, far.rate);
        return Err(format!("the capture has {rates}, but they must be the same").into());
    }
    let mut config = Config::new(mic.rate)
        .mic_channels(mic.channels.min(out.channels) as usize)
        .far_channels(far.channels as usize);
    for [key, value] in args {
        match settings::apply(config.clone(), key, value)? {
            Some(changed) => config = changed,
            None => log(Level::Warning, &format!("ignoring {key}: no such setting")),
        }
    }
    Ok(Canceller::new(config)?)
}
