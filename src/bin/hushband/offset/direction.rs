//! Tells which of two recordings holds the echo of the other, whichever comes first in the files.
//!
//! Whenever the loudspeaker is loud, so is the microphone. But the microphone can be loud without
//! it: with the talker, the room's noise and its ringing. So the microphone's level over the far
//! end's strays further above its usual value than below, and the reverse if they are swapped.

use anyhow::Result;

use crate::audio::spectrum::{Transform, mix_down};
use crate::audio::{Recording, Source};
use crate::stages::Shifted;

/// The rate of analysis windows, which shows the pauses between syllables. Bins are as many hertz
/// apart.
const WINDOWS_PER_S: u32 = 25;
/// Bands of 200 Hz, from 400 to 2800 Hz.
const FIRST_BIN: usize = 16;
const BINS_PER_BAND: usize = 8;
const BANDS: usize = 12;
/// The floor of a band's power, 60 dB under its loudest. Lower levels depend on the sample format.
const FLOOR_RATIO: f32 = 1e-6;
/// The skewness of the level difference below which the inputs count as swapped. A copy that is only
/// delayed has none.
const SWAPPED_SKEWNESS: f32 = -0.05;

/// Whether the far end holds the echo, judged by the first `seconds`. The microphone leads it by
/// `lead_ms`.
pub fn is_swapped(mic: &Recording, far: &Recording, lead_ms: i32, seconds: usize) -> Result<bool> {
    let (mic, far) = (powers(mic, 0, seconds)?, powers(far, -lead_ms, seconds)?);
    let windows = mic.len().min(far.len());
    let mut deviations_db = Vec::new();
    for band in 0..BANDS {
        let [mic_db, far_db] = [&mic, &far].map(|powers| levels_db(&powers[..windows], band));
        let differences_db = mic_db.zip(far_db).map(|(mic, far)| mic - far);
        let mean_db = differences_db.clone().sum::<f32>() / windows as f32;
        deviations_db.extend(differences_db.map(|difference_db| difference_db - mean_db));
    }
    let moment = |order| {
        deviations_db.iter().map(|db| db.powi(order)).sum::<f32>() / deviations_db.len() as f32
    };
    // The added decibel keeps rounding errors from counting as skew.
    Ok(moment(3) / (moment(2) + 1.0).powf(1.5) < SWAPPED_SKEWNESS)
}

fn levels_db(powers: &[[f32; BANDS]], band: usize) -> impl Iterator<Item = f32> + Clone {
    let powers = powers.iter().map(move |bands| bands[band]);
    let floor = FLOOR_RATIO * powers.clone().fold(0.0, f32::max) + f32::MIN_POSITIVE;
    powers.map(move |power| 10.0 * (power + floor).log10())
}

fn powers(input: &Recording, shift_ms: i32, seconds: usize) -> Result<Vec<[f32; BANDS]>> {
    let (rate_hz, channels) = (input.rate_hz(), input.channels());
    let mut source = Shifted::new(input.reader()?, rate_hz, shift_ms)?;
    let mut transform = Transform::new((rate_hz / WINDOWS_PER_S) as usize);
    let mut block = vec![0.0; transform.frames() * channels];
    let (mut mono, mut powers) = (Vec::new(), Vec::new());
    while powers.len() < seconds * WINDOWS_PER_S as usize && source.read(&mut block)? == block.len()
    {
        mono.clear();
        mix_down(&block, channels, &mut mono);
        let mut bands = [0.0; BANDS];
        let bins = transform.of(&mono)[FIRST_BIN..].chunks(BINS_PER_BAND);
        for (power, bins) in bands.iter_mut().zip(bins) {
            *power = bins.iter().map(|bin| bin.norm_sqr()).sum();
        }
        powers.push(bands);
    }
    Ok(powers)
}
