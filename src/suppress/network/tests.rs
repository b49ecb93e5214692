//! Holds the networks against a plain version in floats, and that against PyTorch.

use fearless_simd::dispatch;
use ndarray::{Array1, Array2, ArrayView1, Axis, concatenate};

use super::*;
use crate::{
    neural::{FEATURE_LIMIT, INPUT_STEPS, WEIGHT_STEPS, parts},
    simd::levels::levels,
};

type Vector = Array1<f32>;
type Matrix = Array2<f32>;

/// The logits of a frame: the gains', the network's of a talker, and the detector's.
const OUTPUTS: usize = CELLS + 2;

fn floats<T: Pod>(values: &T) -> Vector {
    let floats: &[Float] = cast_slice(std::slice::from_ref(values));
    floats.iter().map(|value| value.get()).collect()
}

fn matrix<T: Pod, const ROWS: usize>(rows: &[T; ROWS]) -> Matrix {
    let values = floats(rows);
    let shape = (ROWS, values.len() / ROWS);
    values.into_shape_with_order(shape).unwrap()
}

fn dense<const VECTORS: usize, const ROOM: usize>(
    layer: &Sparse<VECTORS, ROOM>,
    inputs: &[ArrayView1<'_, f32>],
) -> Vector {
    let inputs = concatenate(Axis(0), inputs).unwrap();
    let mut weights = Matrix::zeros((VECTORS * LANES, inputs.len()));
    let mut all_biases = Vec::new();
    for (vector, (pairs, biases, tiles)) in layer.0.iter().map(parts).enumerate() {
        all_biases.extend(biases.map(|steps| steps as f32 / INPUT_STEPS));
        for (&pair, tile) in pairs.iter().zip(tiles) {
            for (at, &steps) in tile.0.iter().enumerate() {
                let place = (vector * LANES + at / 2, 2 * usize::from(pair) + at % 2);
                weights[place] = f32::from(i16::from_le(steps));
            }
        }
    }
    (weights.dot(&inputs) + Vector::from(all_biases)) / WEIGHT_STEPS
}

/// The outputs and the cells of an LSTM.
struct PlainLstm(Vector, Vector);

impl PlainLstm {
    fn new(units: usize) -> Self {
        Self(Vector::zeros(units), Vector::zeros(units))
    }

    fn step(&mut self, gates: Vector) {
        let gates = gates.into_shape_with_order((3, self.0.len())).unwrap();
        let gate = |at| gates.row(at).mapv(|x| 1.0 / (1.0 + (-x).exp()));
        self.1 = gate(0) * &self.1 + (1.0 - gate(0)) * gates.row(1).mapv(f32::tanh);
        self.0 = gate(2) * self.1.mapv(f32::tanh);
    }
}

fn plain(frames: &[Features]) -> Vec<f32> {
    let (w, mut outputs) = (&WEIGHTS, Vec::new());
    let (mut lstm, mut small) = (PlainLstm::new(UNITS), PlainLstm::new(DETECTOR_UNITS));
    let column = |values: Vector| values.insert_axis(Axis(1));
    for features in frames {
        let cells = ArrayView1::from(cast_slice::<_, f32>(&features.cells));
        let cells = cells.into_shape_with_order((CELL_FEATURES, CELLS)).unwrap();
        let frame = ArrayView1::from(&features.frame.0);

        let codes = matrix(&w.encoder.weights).dot(&cells) + column(floats(&w.encoder.biases));
        let codes: Vector = codes.iter().map(|code| code.clamp(0.0, 6.0)).collect();
        let summary = dense(&w.summary, &[codes.view(), frame]).clamp(0.0, 6.0);
        lstm.step(dense(&w.lstm, &[summary.view(), lstm.0.view()]));
        let known = summary + &lstm.0;
        let advice = dense(&w.advice, &[known.view()]);
        let (advice, biases) = advice.view().split_at(Axis(0), ADVICE * CELLS);
        let advice = advice.into_shape_with_order((ADVICE, CELLS)).unwrap();
        let hidden = matrix(&w.head).dot(&concatenate![Axis(0), cells, advice]);
        let hidden = (hidden + column(biases.to_owned())).mapv(|x| x.max(0.0));
        outputs.extend(floats(&w.gain).dot(&hidden) + w.gain_bias.get());
        outputs.push(dense(&w.talker, &[known.view()])[0]);

        let codes =
            matrix(&w.detector_encoder).dot(&cells.split_at(Axis(1), DETECTOR_GROUPS * LANES).0);
        let codes = (codes + column(floats(&w.detector_encoder_biases))).clamp(0.0, 6.0);
        let codes = codes.mean_axis(Axis(1)).unwrap();
        small.step(dense(
            &w.detector_lstm,
            &[codes.view(), frame, small.0.view()],
        ));
        outputs.push(dense(&w.detector_talker, &[small.0.view()])[0]);
    }
    outputs
}

/// The inputs from which `training/export.py` made its outputs, and those outputs.
fn probe() -> (Vec<Features>, Vec<f32>) {
    let saved = include_bytes!("pytorch_outputs.bin").as_chunks().0.iter();
    let outputs: Vec<f32> = saved.map(|&bytes| f32::from_le_bytes(bytes)).collect();
    let of_frame = |frame: usize| {
        let value = |at: usize| ((at * at + 7 * frame * at + frame) % 61) as f32 / 30.0 - 1.0;
        let cells = |feature| {
            std::array::from_fn(|group| Lanes::of_group(feature * CELL_GROUPS + group, value))
        };
        Features {
            cells: std::array::from_fn(cells),
            frame: Lanes::of_group(0, value),
        }
    };
    (
        (0..outputs.len() / OUTPUTS).map(of_frame).collect(),
        outputs,
    )
}

fn assert_close(logits: &[f32], expected: &[f32], tolerance: f32) {
    assert!(logits.len() == expected.len() && logits.len() >= 20 * OUTPUTS);
    for (at, (logit, expected)) in logits.iter().zip(expected).enumerate() {
        let is_close = (logit - expected).abs() <= tolerance * expected.abs().max(1.0);
        assert!(is_close, "output {at}: {logit}, not {expected}");
    }
}

#[test]
fn the_plain_version_gives_what_pytorch_gave() {
    let (frames, expected) = probe();
    assert_close(&plain(&frames), &expected, 1e-3);
}

#[test]
fn every_instruction_set_gives_what_the_plain_version_does() {
    let frames = probe().0;
    let expected = plain(&frames);
    for level in levels() {
        let (mut network, mut detector, mut logits) = (Network::NEW, Detector::NEW, Vec::new());
        for features in &frames {
            let mut gains = Cells::default();
            let talkers = dispatch!(level, simd => {
                [network.step(simd, features, &mut gains), detector.step(simd, features)]
            });
            logits.extend(cast_slice::<_, f32>(&gains).iter().chain(&talkers));
        }
        // A logit that is off by this changes a gain by under 0.2 dB.
        assert_close(&logits, &expected, 0.02);
    }
}

#[test]
fn the_state_stays_bounded_whatever_the_gates() {
    let (mut lstm, mut random) = (Lstm::<1>::EMPTY, fastrand::Rng::with_seed(1));
    for _ in 0..100 {
        let size = FEATURE_LIMIT * 100.0_f32.powf(random.f32());
        let gates = [(); 3].map(|()| Lanes([(); LANES].map(|()| size * (random.f32() - 0.5))));
        for _ in 0..2_000 {
            dispatch!(levels()[0], simd => lstm.step(simd, &gates));
        }
        let mut state = lstm.cells[0].0.into_iter().chain(lstm.outputs[0].0);
        assert!(state.all(|value| value.abs() <= 1.001));
    }
}
