//! Conversion between stored samples and floats. Integers round to the nearest and saturate.

use audio_codec_algorithms::{decode_alaw, decode_ulaw, encode_alaw, encode_ulaw};
use waveadapter::SampleFormat;

/// Converts as many samples as both `bytes` and `samples` hold.
pub fn decode(format: SampleFormat, bytes: &[u8], samples: &mut [f32]) {
    fn each<const N: usize>(bytes: &[u8], samples: &mut [f32], convert: impl Fn([u8; N]) -> f32) {
        for (sample, stored) in samples.iter_mut().zip(bytes.as_chunks().0) {
            *sample = convert(*stored);
        }
    }
    let from_i16 = |value: i16| f32::from(value) / full_scale(16);
    let from_i32 = |stored: [u8; 4]| i32::from_le_bytes(stored) as f32 / full_scale(32);
    match format {
        SampleFormat::U8 => each(bytes, samples, |[byte]| {
            f32::from(byte) / full_scale(8) - 1.0
        }),
        SampleFormat::I16 => each(bytes, samples, |stored| {
            from_i16(i16::from_le_bytes(stored))
        }),
        SampleFormat::I24_3 => each(bytes, samples, |[low, mid, high]| {
            from_i32([0, low, mid, high])
        }),
        SampleFormat::I24_4 | SampleFormat::I32 => each(bytes, samples, from_i32),
        SampleFormat::F32 => each(bytes, samples, f32::from_le_bytes),
        SampleFormat::F64 => each(bytes, samples, |stored| f64::from_le_bytes(stored) as f32),
        SampleFormat::ALAW => each(bytes, samples, |[byte]| from_i16(decode_alaw(byte))),
        SampleFormat::MULAW => each(bytes, samples, |[byte]| from_i16(decode_ulaw(byte))),
    }
}

/// Replaces `bytes` with the stored form of `samples`.
pub fn encode(format: SampleFormat, samples: &[f32], bytes: &mut Vec<u8>) {
    fn each<const N: usize>(samples: &[f32], bytes: &mut [u8], convert: impl Fn(f32) -> [u8; N]) {
        for (stored, sample) in bytes.as_chunks_mut().0.iter_mut().zip(samples) {
            *stored = convert(*sample);
        }
    }
    bytes.resize(samples.len() * format.bytes_per_sample(), 0);
    let to_i16 = |sample| quantise(sample, 16) as i16;
    match format {
        SampleFormat::U8 => each(samples, bytes, |sample| [(quantise(sample, 8) + 128) as u8]),
        SampleFormat::I16 => each(samples, bytes, |sample| to_i16(sample).to_le_bytes()),
        SampleFormat::I24_3 => each(samples, bytes, |sample| {
            let [low, mid, high, _] = quantise(sample, 24).to_le_bytes();
            [low, mid, high]
        }),
        SampleFormat::I24_4 => each(samples, bytes, |sample| {
            (quantise(sample, 24) << 8).to_le_bytes()
        }),
        SampleFormat::I32 => each(samples, bytes, |sample| quantise(sample, 32).to_le_bytes()),
        SampleFormat::F32 => each(samples, bytes, f32::to_le_bytes),
        SampleFormat::F64 => each(samples, bytes, |sample| f64::from(sample).to_le_bytes()),
        SampleFormat::ALAW => each(samples, bytes, |sample| [encode_alaw(to_i16(sample))]),
        SampleFormat::MULAW => each(samples, bytes, |sample| [encode_ulaw(to_i16(sample))]),
    }
}

fn full_scale(bits: u32) -> f32 {
    (1_u32 << (bits - 1)) as f32
}

/// The nearest integer of `bits` bits.
pub fn quantise(sample: f32, bits: u32) -> i32 {
    /// Adding this rounds to a whole number and leaves it in the low bits. Unlike `round` and
    /// `as`, that vectorises on every processor.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    let scale = f64::from(full_scale(bits));
    let steps = (f64::from(sample) * scale).clamp(-scale, scale - 1.0);
    (steps + ROUNDER).to_bits() as i32
}

#[cfg(test)]
pub mod tests {
    use super::SampleFormat::*;
    use super::*;

    pub const FORMATS: [SampleFormat; 9] = [U8, I16, I24_3, I24_4, I32, F32, F64, ALAW, MULAW];

    fn stored_and_read(format: SampleFormat, sample: f32) -> f32 {
        let (mut bytes, mut read) = (Vec::new(), [f32::NAN]);
        encode(format, &[sample], &mut bytes);
        decode(format, &bytes, &mut read);
        read[0]
    }

    #[test]
    fn integers_saturate_and_floats_keep_their_headroom() {
        for format in FORMATS {
            let expected = if matches!(format, F32 | F64) {
                3.0..=3.0
            } else {
                0.97..=1.0
            };
            assert!(
                expected.contains(&stored_and_read(format, 3.0)),
                "{format:?}"
            );
            assert!(
                expected.contains(&-stored_and_read(format, -3.0)),
                "{format:?}"
            );
        }
    }

    #[test]
    fn integers_round_to_the_nearest() {
        for (format, bits) in [(U8, 8), (I16, 16), (I24_3, 24), (I24_4, 24), (I32, 32)] {
            for (steps, nearest) in [(0.4, 0.0), (0.6, 1.0), (-0.4, 0.0), (-5.6, -6.0)] {
                let read = stored_and_read(format, steps / full_scale(bits));
                assert_eq!(read * full_scale(bits), nearest, "{format:?}");
            }
        }
    }
}
