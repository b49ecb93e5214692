//! The two recordings of a job, which may be channels of one file.

use anyhow::{Result, ensure};

use super::{Caveat, Reader, Recording};
use crate::args::{Files, Layout, is_standard_stream};
use crate::output::Place;

/// The library's limit, checked here so that the error can name the file.
const MAX_CHANNELS: usize = 8;

/// How much sooner than the microphone the far end may end without a warning: this share of the
/// microphone's length, within these bounds. Two recorders are seldom stopped together.
const MAX_MISSING_SHARE: f64 = 0.1;
const MAX_MISSING_BOUNDS_S: (f64, f64) = (1.0, 10.0);

pub struct Pair {
    pub mic: Recording,
    pub far: Option<Recording>,
    /// What opening them showed.
    pub caveats: Vec<Caveat>,
}

impl Pair {
    pub fn open(files: &Files, layout: &Layout) -> Result<Self> {
        let (mic_numbers, far_numbers) = (&layout.mic_channel, &layout.far_channel);
        let has_picks = !(mic_numbers.is_empty() && far_numbers.is_empty());
        let far_path = files.far.as_deref();
        ensure!(
            has_picks
                || !(is_standard_stream(&files.mic) && far_path.is_some_and(is_standard_stream)),
            "standard input: only one of --mic and --far can be -, unless --far-channel parts them"
        );
        ensure!(
            far_path.is_some() || far_numbers.is_empty(),
            "--far-channel: no far end is read; pick the microphone's channels with --mic-channel"
        );
        let mut mic = Recording::open(&files.mic, layout.raw)?;
        let mut caveats: Vec<_> = mic.caveats().collect();
        let is_one_file = far_path.is_some_and(|far| {
            files.mic == far || Place::of_input(&files.mic).is(&Place::of_input(far))
        });
        let mut far = is_one_file.then(|| mic.clone());
        if let Some(path) = far_path.filter(|_| !is_one_file) {
            caveats.extend(far.insert(Recording::open(path, layout.raw)?).caveats());
        }
        for (input, numbers, others, role, flag) in [
            (
                Some(&mut mic),
                mic_numbers,
                far_numbers,
                "the microphone",
                "--mic-channel",
            ),
            (
                far.as_mut(),
                far_numbers,
                mic_numbers,
                "the far end",
                "--far-channel",
            ),
        ] {
            let Some(input) = input else { continue };
            let name = input.name().clone();
            if !numbers.is_empty() {
                input.pick(numbers)?;
            } else if is_one_file && has_picks {
                let all = 1..=input.channels() as u16;
                let numbers: Vec<_> = all.filter(|number| !others.contains(number)).collect();
                ensure!(
                    !numbers.is_empty(),
                    "{name}: has too few channels to hold both the microphone and the far end"
                );
                input.pick(&numbers)?;
                if numbers.len() > 1 {
                    caveats.push(Caveat::ChannelsAssumed {
                        input: name.clone(),
                        numbers,
                        role,
                        flag,
                    });
                }
            }
            let channels = input.channels();
            ensure!(
                channels <= MAX_CHANNELS,
                "{name}: has {channels} channels, and at most {MAX_CHANNELS} can be processed; \
                 pick some with {flag}"
            );
        }
        Ok(Self { mic, far, caveats })
    }

    /// What the ends of the recordings showed, once the microphone has been read to its own.
    pub fn ending_caveats(mic: &Reader, far: Option<&Reader>, far_shift_ms: i32) -> Vec<Caveat> {
        let far_end_short = || {
            let (mic_s, far_s) = (mic.length_s()?, far?.length_s()?);
            // What a shift takes off the end was not left out of the file.
            let missing_s = mic_s - far_s - f64::from(far_shift_ms.max(0)) / 1000.0;
            let (least_s, most_s) = MAX_MISSING_BOUNDS_S;
            (missing_s > (MAX_MISSING_SHARE * mic_s).clamp(least_s, most_s))
                .then_some(Caveat::FarEndShort { missing_s })
        };
        let caveats = [
            mic.cut_short(),
            far.and_then(Reader::cut_short).or_else(far_end_short),
        ];
        let mut caveats: Vec<_> = caveats.into_iter().flatten().collect();
        caveats.dedup();
        caveats
    }
}
