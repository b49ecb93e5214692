//! Plays a simulated call through the real stages, for `training/`. Any release may change this.

use fearless_simd::dispatch;

use super::Pipeline;
use crate::{
    Config, ConfigError, Suppression,
    config::Plan,
    filterbank::{Analysis, SampleHistory},
    input::Input,
    simd::ComplexLanes,
    suppress::Recorder,
};

/// The network's inputs and targets for each 10 ms of a call with one microphone. `local` is `mic`
/// without its echo.
pub fn training_records(
    config: Config,
    mic: &[f32],
    local: &[f32],
    mut far: &[f32],
) -> Result<Vec<u8>, ConfigError> {
    let plan = Plan::new(&config.mic_channels(1).suppression(Suppression::Off))?;
    let mut pipeline = Pipeline::new(plan);
    pipeline.back.recorder = Some(Box::new(Recorder::new(&plan, bands_of(&plan, local))));
    pipeline.process(mic, &mut far, &mut vec![0.0; mic.len()]);
    Ok(pipeline
        .back
        .recorder
        .map_or_else(Vec::new, |mut recorder| {
            recorder.close_frames();
            recorder.records
        }))
}

/// What reaches the denoiser in a call with one microphone: the linear output, lined up with `mic`,
/// and then the echo suppressor's gains for each 10 ms, by band.
pub fn denoiser_inputs(
    config: Config,
    mic: &[f32],
    mut far: &[f32],
) -> Result<Vec<f32>, ConfigError> {
    let plan = Plan::new(&config.mic_channels(1))?;
    let mut pipeline = Pipeline::new(plan);
    let (mut linear, mut gains) = (Vec::new(), Vec::new());
    for frame in mic.chunks(plan.sample_rate as usize / 100) {
        pipeline.back.linear.begin();
        pipeline.process(frame, &mut far, &mut frame.to_vec());
        linear.extend(pipeline.back.linear.end());
        gains.extend(pipeline.back.echo_gains().flat_map(|gains| gains.0));
    }
    linear.drain(..pipeline.latency().min(mic.len()));
    linear.resize(mic.len(), 0.0);
    linear.append(&mut gains);
    Ok(linear)
}

/// What the microphone's analysis makes of `samples`, by hop and then group.
fn bands_of(plan: &Plan, samples: &[f32]) -> Vec<ComplexLanes> {
    let (mut input, mut history) = (Input::new(plan, 1, 0), SampleHistory::new(plan.shape, 0));
    let mut analysis = Analysis::new(plan.shape);
    let hops = samples.chunks_exact(plan.shape.hop);
    let mut bands = vec![ComplexLanes::ZERO; hops.len() * plan.groups()];
    for (hop, spectrum) in hops.zip(bands.chunks_exact_mut(plan.groups())) {
        input.write(0, hop);
        dispatch!(plan.level, simd => {
            history.push(input.end_hop(simd, 0).samples);
            analysis.analyze(simd, history.window(0), spectrum);
        });
    }
    bands
}
