//! Tells floats at the scale of integers, as WebRTC's dumps and many scripts write them, from
//! ordinary floats with some headroom used or a few samples damaged.

use std::ops::RangeInclusive;

/// Full scale of 16-bit integers.
pub const INTEGER_SCALE: f32 = 32_768.0;

/// The samples that are judged together.
const BLOCK_SAMPLES: usize = 2048;

/// Amplitudes that integers have and sound does not: from 30 dB over full scale to 32 bits.
const INTEGER_AMPLITUDES: RangeInclusive<f32> = 32.0..=4.3e9;

/// A count of the blocks that speak for each scale. Silent blocks speak for neither.
#[derive(Default)]
pub struct ScaleVotes {
    for_integers: u64,
    for_floats: u64,
    /// Of the block in progress: its samples, those in `INTEGER_AMPLITUDES`, and the largest.
    samples: usize,
    large_samples: usize,
    peak: f32,
}

impl ScaleVotes {
    pub fn count(&mut self, mut samples: &[f32]) {
        while !samples.is_empty() {
            let (part, rest) = samples.split_at(samples.len().min(BLOCK_SAMPLES - self.samples));
            for amplitude in part.iter().map(|sample| sample.abs()) {
                self.large_samples += usize::from(INTEGER_AMPLITUDES.contains(&amplitude));
                self.peak = self.peak.max(amplitude);
            }
            self.samples += part.len();
            if self.samples == BLOCK_SAMPLES {
                self.vote();
            }
            samples = rest;
        }
    }

    fn vote(&mut self) {
        // Random bytes have large values too, and also far larger ones.
        if self.large_samples > BLOCK_SAMPLES / 16 && INTEGER_AMPLITUDES.contains(&self.peak) {
            self.for_integers += 1;
        } else if self.peak > 0.0 && self.peak < 1.0 {
            self.for_floats += 1;
        }
        (self.samples, self.large_samples, self.peak) = (0, 0, 0.0);
    }

    /// Whether the samples so far are at the scale of integers: more than a burst says so, and at
    /// least a fifth of the votes. Pauses that were gated or faded vote the other way.
    pub fn say_integers(&self) -> bool {
        self.for_integers > 2 && 4 * self.for_integers > self.for_floats
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn say_integers(parts: &[(usize, f32)]) -> bool {
        let (mut votes, mut random) = (ScaleVotes::default(), fastrand::Rng::with_seed(1));
        for &(samples, amplitude) in parts {
            let sample = |_| match amplitude {
                f32::INFINITY => f32::from_bits(random.u32(..)),
                _ => amplitude * (2.0 * random.f32() - 1.0),
            };
            Vec::from_iter((0..samples).map(sample))
                .chunks(333)
                .for_each(|part| votes.count(part));
        }
        votes.say_integers()
    }

    #[test]
    fn only_lasting_integer_amplitudes_count() {
        assert!(say_integers(&[(16_000, 3_000.0)]));
        assert!(say_integers(&[
            (160_000, 0.0),
            (160_000, 5.0),
            (16_000, 100.0)
        ]));
        assert!(say_integers(&[(32_000, 0.5), (16_000, 2e9)]));
        assert!(!say_integers(&[(16_000, 8.0)]), "headroom");
        assert!(!say_integers(&[(16_000, f32::INFINITY)]), "random bytes");
        assert!(!say_integers(&[(2_000, 0.1), (2_000, 1_000.0)]), "a burst");
        assert!(
            !say_integers(&[(160_000, 0.1), (16_000, 1_000.0)]),
            "a long burst"
        );
    }
}
