//! The two recordings of a job, which may be channels of one file.

use anyhow::{Result, ensure};

use super::{Recording, Source};
use crate::args::{Files, Layout, is_standard_stream};
use crate::output::Place;

/// The library's limit, checked here so that the error can name the file.
const MAX_CHANNELS: usize = 8;

/// The microphone and the far end.
pub fn open(files: &Files, layout: &Layout) -> Result<(Recording, Recording)> {
    let (mut mic_numbers, mut far_numbers) =
        (layout.mic_channel.clone(), layout.far_channel.clone());
    let has_picks = !(mic_numbers.is_empty() && far_numbers.is_empty());
    ensure!(
        has_picks || !(is_standard_stream(&files.mic) && is_standard_stream(&files.far)),
        "standard input: only one of --mic and --far can be -, unless --far-channel parts them"
    );
    let mut mic = Recording::open(&files.mic)?;
    let is_one_file =
        files.mic == files.far || Place::of_input(&files.mic).is(&Place::of_input(&files.far));
    let mut far = if is_one_file {
        mic.clone()
    } else {
        Recording::open(&files.far)?
    };
    if is_one_file && has_picks {
        let all = 1..=mic.channels() as u16;
        let rest = |taken: &[u16]| all.filter(|number| !taken.contains(number)).collect();
        if mic_numbers.is_empty() {
            mic_numbers = rest(&far_numbers);
        } else if far_numbers.is_empty() {
            far_numbers = rest(&mic_numbers);
        }
        ensure!(
            !(mic_numbers.is_empty() || far_numbers.is_empty()),
            "{}: has too few channels to hold both the microphone and the far end",
            mic.name()
        );
    }
    for (input, numbers, flag) in [
        (&mut mic, mic_numbers, "--mic-channel"),
        (&mut far, far_numbers, "--far-channel"),
    ] {
        if !numbers.is_empty() {
            input.pick(&numbers)?;
        }
        let (name, channels) = (input.name(), input.channels());
        ensure!(
            channels <= MAX_CHANNELS,
            "{name}: has {channels} channels, and at most {MAX_CHANNELS} can be processed; \
             pick some with {flag}"
        );
    }
    Ok((mic, far))
}
