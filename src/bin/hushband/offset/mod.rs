//! Finds out whether two recordings were started together, by reading ahead of the job.

mod correlator;
mod direction;
mod phases;

use std::ops::RangeInclusive;

use anyhow::Result;
use hushband::Config;

use crate::audio::Recording;
use correlator::{Candidate, Correlator, EVIDENCE_PER_S, MAX_LAG_HOPS};
use phases::{HOPS_PER_S, History};

/// The search ends after this long, or once the far end has played for `MAX_PLAYED_S`.
const MAX_AHEAD_S: usize = 300;
const MAX_PLAYED_S: usize = 30;
/// The look-ahead in a pipe. What is read waits in memory, and whoever reads the output waits too.
const MAX_PIPED_S: usize = 30;
const MAX_PIPED_BYTES: usize = 32 << 20;

/// -70 dBFS. A far end that is quieter than this has no echo to find.
const SILENT_FAR_POWER: f32 = 1e-7;

/// The evidence that a lag needs: three seconds of clear echo. Unrelated speech reaches half of it.
const MIN_EVIDENCE: f32 = 2.8 * EVIDENCE_PER_S;
/// The evidence that ends the search for a lag that needs a shift. Till then a better may turn up.
const SURE_EVIDENCE: f32 = 2.0 * MIN_EVIDENCE;
/// The strength, relative to the peak, at which a second peak prevents a shift. Tones, hum and
/// looped music correlate at many lags.
const SECOND_PEAK_RATIO: f32 = 0.7;
/// The span around the peak that holds the room's reflections, which are not second peaks.
const REFLECTIONS_MS: f32 = 100.0;
/// The most negative lag that counts as zero, given the resolution of the search.
const MIN_LAG_MS: f32 = -1.0;

/// The lags that swapped recordings have, if they were started together.
pub const SWAPPED_LAGS_MS: RangeInclusive<f32> = -1000.0..=0.0;

/// Where a shift puts the echo: with room for earlier arrivals and for drift, and where the
/// library's filters cover it from the start.
const SHIFTED_DELAY_MS: u32 = 100;

/// An echo that is outside the library's range.
#[derive(Clone, Copy, Debug)]
pub struct Offset {
    /// By how much the microphone trails the far end.
    pub lag_ms: f32,
    /// How much later the far end would have to be.
    pub shift_ms: i32,
    /// The far end seems to hold the echo of the microphone. A shift would then cancel the talker.
    pub looks_swapped: bool,
}

/// Searches for the echo. `None` if it is within the library's range, or if none was found.
pub fn find(mic: &Recording, far: &Recording, config: &Config) -> Result<Option<Offset>> {
    let (max_delay_ms, mic_delay_ms) = (config.get_max_delay_ms(), config.get_mic_delay_ms());
    // Holding the microphone back adds to every lag.
    let reachable_ms = MIN_LAG_MS - mic_delay_ms as f32..=max_delay_ms as f32 - mic_delay_ms as f32;
    let (best, seconds) = search(mic, far, &reachable_ms)?;
    let Some(Candidate { lag_ms, .. }) = best.filter(|best| !reachable_ms.contains(&best.lag_ms))
    else {
        return Ok(None);
    };
    let whole_ms = lag_ms.round() as i32;
    Ok(Some(Offset {
        lag_ms,
        shift_ms: whole_ms + mic_delay_ms as i32 - SHIFTED_DELAY_MS.min(max_delay_ms / 2) as i32,
        looks_swapped: SWAPPED_LAGS_MS.contains(&lag_ms)
            && direction::is_swapped(
                mic,
                far,
                -whole_ms,
                seconds.max(MAX_PLAYED_S).min(seconds_ahead(mic, far)),
            )?,
    }))
}

/// The echo's lag, and the seconds that were read to find it.
fn search(
    mic: &Recording,
    far: &Recording,
    reachable_ms: &RangeInclusive<f32>,
) -> Result<(Option<Candidate>, usize)> {
    let ahead_s = seconds_ahead(mic, far);
    let mic_transform = History::transform_for(mic);
    let far_transform = if far.rate_hz() == mic.rate_hz() {
        mic_transform.clone()
    } else {
        History::transform_for(far)
    };
    let kept_hops = MAX_LAG_HOPS + HOPS_PER_S;
    let mut mic = History::new(mic.reader()?, mic_transform, kept_hops, 0.0);
    let mut far = History::new(far.reader()?, far_transform, kept_hops, SILENT_FAR_POWER);
    let mut correlator = Correlator::new();
    let (mut best, mut seconds, mut played_hops) = (None, 0, 0);
    while seconds < ahead_s && played_hops < MAX_PLAYED_S * HOPS_PER_S {
        for _ in 0..HOPS_PER_S {
            mic.advance()?;
            far.advance()?;
            played_hops += usize::from(far.hops_ago(0).is_some());
        }
        seconds += 1;
        correlator.add_second(&mic, &far);
        best = choose(&correlator, reachable_ms);
        let is_settled = best.is_some_and(|best| {
            reachable_ms.contains(&best.lag_ms) || best.evidence >= SURE_EVIDENCE
        });
        let past_end = [&mic, &far].map(History::hops_past_end);
        let has_ended = !past_end.contains(&0) || past_end.iter().any(|&hops| hops > MAX_LAG_HOPS);
        if is_settled || has_ended {
            break;
        }
    }
    Ok((best, seconds))
}

fn seconds_ahead(mic: &Recording, far: &Recording) -> usize {
    let bytes_per_s = mic.piped_bytes_per_s().max(far.piped_bytes_per_s());
    bytes_per_s.map_or(MAX_AHEAD_S, |bytes| {
        MAX_PIPED_S.min(MAX_PIPED_BYTES / bytes)
    })
}

/// The strongest lag, unless it needs a shift and is ambiguous.
fn choose(correlator: &Correlator, reachable_ms: &RangeInclusive<f32>) -> Option<Candidate> {
    let candidates = correlator.candidates(MIN_EVIDENCE / 2.0);
    let best = (candidates.iter())
        .filter(|candidate| candidate.evidence >= MIN_EVIDENCE)
        .max_by(|first, second| first.strength.total_cmp(&second.strength))?;
    let is_second_peak = |other: &Candidate| {
        (other.lag_ms - best.lag_ms).abs() > REFLECTIONS_MS
            && other.strength >= SECOND_PEAK_RATIO * best.strength
    };
    (reachable_ms.contains(&best.lag_ms) || !candidates.iter().any(is_second_peak)).then_some(*best)
}
