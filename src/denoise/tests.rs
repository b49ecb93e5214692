//! Holds the denoiser against PyTorch, and to what must hold whatever its weights.

use bytemuck::cast_slice;
use fearless_simd::{Level, dispatch};

use super::{Denoiser, features::FEATURES, network::HALVES};
use crate::{
    Config, Suppression,
    config::Plan,
    exchange::{BandMeasurements, Measurements},
    filterbank::Analysis,
    neural::CELLS,
    simd::{ComplexLanes, LANES, Lanes, levels::levels},
};

/// As in `training/denoiser/export.py`.
const PROBE_FRAMES: usize = 120;
const PROBE_STRIDE: usize = 12;
const HOP: usize = 80;

fn plan(config: Config, level: Level) -> Plan {
    let plan = Plan::new(&config.noise_suppression(Suppression::Strong)).unwrap();
    Plan { level, ..plan }
}

/// The error and the microphone of that file's scene, after `silence`.
fn probe(silence: usize) -> [Vec<f32>; 2] {
    let error = |at: u64| {
        let (noise, time) = (
            ((at * at * 7 + at * 13) % 8191) as f64 / 4095.0 - 1.0,
            at as f64,
        );
        let phase = 0.055 * time + 6e-7 * time * time;
        let voice: f64 = (1..20).map(f64::from).map(|n| (n * phase).sin() / n).sum();
        (0.02 * noise + 0.1 * voice * (time / 900.0).sin().min(0.0)) * f64::from(at >= 500)
    };
    [1.0, 2.0].map(|with_echo| {
        let sample = |at| error(at) as f32 * if at >= 80 * 160 { with_echo } else { 1.0 };
        let samples = (0..PROBE_FRAMES as u64 * 160).map(sample);
        std::iter::repeat_n(0.0, silence).chain(samples).collect()
    })
}

/// For each saved frame: the features, the gains, the talker's probability and the low bands.
fn outputs_for_the_probe(level: Level) -> Vec<f32> {
    let plan = plan(Config::new(16_000), level);
    let (mut denoiser, mut analysis) = (Denoiser::new(&plan), Analysis::new(plan.shape));
    let (window, mut outputs) = (plan.shape.window(), Vec::new());
    let signals = probe(window - HOP);
    for hop in 0..2 * PROBE_FRAMES {
        let [error, mic] = signals.each_ref().map(|signal| {
            let (samples, mut bands) = (&signal[hop * HOP..][..window], [ComplexLanes::ZERO; 4]);
            dispatch!(level, simd => analysis.analyze(simd, samples, &mut bands));
            bands
        });
        let frame = hop.saturating_sub(1) / 2;
        let gain = |band| {
            if frame < 80 {
                1.0
            } else {
                ((frame + band) % 5) as f32 / 4.0
            }
        };
        let gains = (0..4).map(|group| Lanes::of_group(group, gain));
        let newest = &signals[1][..hop * HOP + window];
        let newest = &newest[newest.len() - plan.shape.preview_window()..];
        step(&mut denoiser, &error, &mic, gains, newest);
        if hop % (2 * PROBE_STRIDE) == 2 * PROBE_STRIDE - 1 {
            outputs.extend(cast_slice::<_, f32>(denoiser.scratch.features()));
            let (state, mut low) = (denoiser.state(), ComplexLanes::ZERO);
            let verdict = state.verdict.unwrap();
            dispatch!(level, simd => {
                low.set(state.enhancer.enhanced(verdict.gains[0][0].get(simd)));
            });
            outputs.extend(cast_slice::<_, f32>(&verdict.gains));
            outputs.push(verdict.talker_probability);
            outputs.extend(cast_slice::<_, f32>(&[low]));
        }
    }
    outputs
}

/// Returns what the denoiser makes of `error`.
fn step(
    denoiser: &mut Denoiser,
    error: &[ComplexLanes],
    mic: &[ComplexLanes],
    echo_gains: impl Iterator<Item = Lanes>,
    newest: &[f32],
) -> Vec<ComplexLanes> {
    let measured = |(&error, &mic)| BandMeasurements {
        error,
        mic,
        ..BandMeasurements::default()
    };
    let buffer: Vec<_> = error.iter().zip(mic).map(measured).collect();
    let (buffer, stride, mut spectrum) = (buffer.as_slice(), 1, error.to_vec());
    denoiser.process(
        Measurements { buffer, stride },
        echo_gains,
        newest,
        &mut spectrum,
    );
    spectrum
}

#[test]
fn every_instruction_set_gives_what_pytorch_gave() {
    let saved = include_bytes!("pytorch_outputs.bin").as_chunks().0.iter();
    let expected: Vec<f32> = saved.map(|&bytes| f32::from_le_bytes(bytes)).collect();
    let each = (FEATURES + HALVES) * CELLS + 1 + 2 * LANES;
    assert_eq!(expected.len(), each * PROBE_FRAMES / PROBE_STRIDE);
    for level in levels() {
        let outputs = outputs_for_the_probe(level);
        assert_eq!(outputs.len(), expected.len());
        for (at, (output, expected)) in outputs.iter().zip(&expected).enumerate() {
            // The quick logarithm is off by up to 0.03 dB, and the large layers round their inputs.
            let (frame, at) = (at / each, at % each);
            assert!(
                (output - expected).abs() < 0.02,
                "{frame}, {at}: {output}, not {expected}"
            );
        }
    }
}

#[test]
fn no_band_comes_out_louder_than_it_went_in() {
    let mut random = fastrand::Rng::with_seed(1);
    let configs = [8_000, 16_000, 44_100].map(Config::new).into_iter();
    for config in configs.chain([Config::new(32_000).bands(24).decimation(36)]) {
        let plan = plan(config, levels()[0]);
        let (mut denoiser, mut size) = (Denoiser::new(&plan), 1.0);
        let mut error = vec![ComplexLanes::ZERO; plan.groups()];
        for hop in 0..2_000 {
            if hop % 50 == 0 {
                size = 300.0 * 1e-9_f32.powf(random.f32()) * f32::from(random.u8(..8) > 0);
            }
            // Held bands are tones, which the line enhancer follows.
            if hop % 100 < 50 || random.u8(..10) == 0 {
                error.fill_with(|| ComplexLanes::random(&mut random));
                let parts: &mut [f32] = bytemuck::cast_slice_mut(&mut error);
                parts.iter_mut().for_each(|part| *part *= size);
            }
            let newest = vec![size * random.f32(); plan.shape.preview_window()];
            let gains = std::iter::repeat(Lanes::all(1.0));
            let output = step(&mut denoiser, &error, &error, gains, &newest);
            for (output, input) in output.iter().zip(&error) {
                for lane in 0..LANES {
                    let size = |bands: &ComplexLanes| bands.re.0[lane].hypot(bands.im.0[lane]);
                    assert!(size(output) <= 1.001 * size(input), "hop {hop}");
                }
            }
        }
    }
}
