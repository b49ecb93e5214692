//! The most echo that any filter in each band could remove. What is left is aliasing.
//!
//! The trial is that of `echo_ceiling_db` in `tools/scripts/design_prototypes.py`.

use super::*;

/// Long enough that overfitting flatters the result by less than 0.1 dB.
const TRIAL_HOPS: usize = 2000;
const ROOM_HOPS: usize = 16;
/// A band's view of the room spreads both ways in time, so its filter gets this much margin.
const NONCAUSAL_HOPS: usize = 8;
const TAPS: usize = ROOM_HOPS + 2 * NONCAUSAL_HOPS;

/// White noise through a room of noise that decays by 30 dB, measured at the bank's output.
fn ceiling_db(shape: Shape) -> f64 {
    let level = Level::new();
    let far = white_noise(1, TRIAL_HOPS * shape.hop);
    let room = white_noise(2, ROOM_HOPS * shape.hop);
    let mut echo = vec![0.0; far.len()];
    for (lag, tap) in room.iter().enumerate() {
        let gain = tap * 10_f32.powf(-1.5 * lag as f32 / room.len() as f32);
        for (echo, far) in echo[NONCAUSAL_HOPS * shape.hop + lag..]
            .iter_mut()
            .zip(&far)
        {
            *echo += gain * far;
        }
    }
    let far = analyse(level, shape, &far, None);
    let echo = analyse(level, shape, &echo, None);
    let mut residual = echo.clone();
    for band in 0..shape.bands {
        let of_band = |spectra: &[Spectrum]| spectra.iter().map(|hop| hop[band]).collect();
        let left = least_squares_residual(of_band(&far), of_band(&echo));
        for (hop, value) in residual.iter_mut().zip(left) {
            hop[band] = value;
        }
    }
    let output_energy = |spectra: &[Spectrum]| energy(synthesise(level, shape, spectra));
    decibels(output_energy(&echo) / output_energy(&residual))
}

/// What the best filter of `far` leaves of `echo`, by modified Gram-Schmidt on its delayed copies.
fn least_squares_residual(far: Vec<Complex64>, echo: Vec<Complex64>) -> Vec<Complex64> {
    let dot = |a: &[Complex64], b: &[Complex64]| -> Complex64 {
        a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
    };
    let delayed = |lag| [&vec![Complex64::ZERO; lag], &far[..far.len() - lag]].concat();
    let mut columns = vec![echo];
    columns.extend((0..TAPS).map(delayed));
    for _ in 0..TAPS {
        let basis = columns.pop().unwrap();
        let norm = dot(&basis, &basis);
        for column in &mut columns {
            let share = dot(&basis, column) / norm;
            for (value, basis) in column.iter_mut().zip(&basis) {
                *value -= share * basis;
            }
        }
    }
    columns.remove(0)
}

#[track_caller]
fn assert_ceiling(config: Config, least_db: f64) {
    let shape = shape_of(config);
    let ceiling = ceiling_db(shape);
    println!("{shape:?}: echo reduction ceiling {ceiling:.1} dB");
    assert!(ceiling >= least_db);
}

#[test]
fn the_default_bank_allows_43_db() {
    assert_ceiling(Config::new(16_000), 43.0);
}

#[test]
fn the_low_latency_bank_allows_50_db() {
    assert_ceiling(Config::new(16_000).low_latency(true), 50.0);
}

#[test]
fn the_highest_decimation_allows_43_db() {
    assert_ceiling(Config::new(16_000).decimation(96), 43.0);
}

#[test]
fn stretched_banks_allow_43_db() {
    assert_ceiling(Config::new(8_000), 43.0);
    assert_ceiling(Config::new(22_050), 43.0);
}

#[test]
fn refitted_banks_allow_43_db() {
    for decimation in [32, 64, 95] {
        assert_ceiling(Config::new(16_000).decimation(decimation), 43.0);
    }
}
