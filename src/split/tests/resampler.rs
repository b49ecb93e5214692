use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;

use super::plan;
use crate::split::resampler::{BLOCK_FRAMES, LONGEST_TAIL_S, Resampler};

const RATES: [u32; 6] = [8_000, 11_025, 22_050, 24_000, 44_100, 192_000];

fn resampler(from_hz: u32) -> Resampler {
    Resampler::new(plan().level, from_hz, 16_000, 1).unwrap()
}

fn tone(hz: f64, rate: u32, frames: usize, delay_s: f64) -> Vec<f32> {
    let at = |frame| (TAU * hz * (frame as f64 / f64::from(rate) - delay_s)).sin() as f32;
    (0..frames).map(at).collect()
}

fn convert(resampler: &mut Resampler, input: &[f32], block_frames: usize) -> Vec<f32> {
    let blocks = input.chunks(block_frames);
    blocks
        .flat_map(|block| resampler.convert(block).to_vec())
        .collect()
}

#[test]
fn a_second_gives_a_second_however_it_is_cut() {
    for rate in RATES {
        let input = tone(440.0, rate, rate as usize, 0.0);
        let expected = convert(&mut resampler(rate), &input, BLOCK_FRAMES);
        assert_eq!(expected.len(), 16_000);
        for block_frames in [1, 7, 441] {
            let output = convert(&mut resampler(rate), &input, block_frames);
            assert_abs_diff_eq!(output[..], expected[..], epsilon = 1e-6);
        }
    }
}

#[test]
fn a_tone_comes_out_whole_and_2_ms_late() {
    for rate in RATES {
        let input = tone(100.0, rate, rate as usize / 5, 0.0);
        let output = convert(&mut resampler(rate), &input, BLOCK_FRAMES);
        let [sine, cosine] = [0.0, 0.0025].map(|delay_s| {
            let probe = tone(100.0, 16_000, 3_200, delay_s);
            let products = output.iter().zip(probe).map(|(out, probe)| out * probe);
            products.skip(1_600).sum::<f32>() / 800.0
        });
        assert_abs_diff_eq!(sine.hypot(cosine), 1.0, epsilon = 1e-3);
        let delay_ms = 10.0 * cosine.atan2(sine) / TAU as f32;
        assert_abs_diff_eq!(delay_ms, 2.0, epsilon = 0.2);
    }
}

#[test]
fn the_tail_is_what_silence_would_bring_and_showing_it_changes_nothing() {
    for rate in RATES {
        let input = tone(440.0, rate, 1_001, 0.0);
        let mut resampler = resampler(rate);
        convert(&mut resampler, &input, BLOCK_FRAMES);
        let mut tail = resampler.tail().to_vec();
        assert!(tail.len() <= plan().frames(LONGEST_TAIL_S));
        let after = convert(&mut resampler, &[0.0; 2_000], BLOCK_FRAMES);
        tail.resize(after.len(), 0.0);
        assert_abs_diff_eq!(tail[..], after[..], epsilon = 1e-4);
    }
}

#[test]
fn the_input_for_some_room_fits_and_one_frame_more_does_not() {
    for rate in RATES {
        let mut resampler = resampler(rate);
        for room in 2..40 {
            let fitting = vec![0.0; resampler.input_frames(room)];
            let made = resampler.convert(&fitting).len();
            assert!(made <= room, "{rate} Hz");
            assert!(made + resampler.convert(&[0.0]).len() > room, "{rate} Hz");
        }
    }
}
