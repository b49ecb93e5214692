//! Turns one simulated call into training records. `training/examples.py` runs it.
//!
//! The arguments are settings, as `name=value`. Standard input holds the microphone, the local sound
//! in it and the interleaved far end, one after the other, as native 32-bit floats. With
//! `for=denoiser` it writes what reaches the denoiser instead, for `training/denoiser/calls.py`.

use std::{
    collections::HashMap,
    error::Error,
    io::{Read, Write},
};

use hushband::Config;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let mut settings = (arguments.iter().map(|argument| argument.split_once('=')))
        .collect::<Option<HashMap<_, _>>>()
        .ok_or("each argument must be name=value")?;
    let rate = settings.remove("rate").ok_or("rate is missing")?.parse()?;
    let far_channels = settings.remove("far_channels").unwrap_or("1").parse()?;
    let is_for_denoiser = settings.remove("for") == Some("denoiser");
    let mut config = Config::new(rate).far_channels(far_channels);
    for (name, value) in settings {
        config = match name {
            "algorithm" => config.algorithm(value.parse()?),
            "bands" => config.bands(value.parse()?),
            "decimation" => config.decimation(value.parse()?),
            "delay_hint_ms" => config.delay_hint_ms(value.parse()?),
            "low_latency" => config.low_latency(value != "0"),
            "tail_ms" => config.tail_ms(value.parse()?),
            _ => return Err(format!("{name} is no setting").into()),
        };
    }

    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    if !bytes.len().is_multiple_of(4 * (2 + far_channels)) {
        return Err("the signals must be equally long".into());
    }
    let floats = bytes.as_chunks().0.iter();
    let samples: Vec<f32> = floats.map(|&bytes| f32::from_ne_bytes(bytes)).collect();
    let (mic, rest) = samples.split_at(samples.len() / (2 + far_channels));
    let (local, far) = rest.split_at(mic.len());
    let records = if is_for_denoiser {
        bytemuck::cast_slice(&hushband::denoiser_inputs(config, mic, far)?).to_vec()
    } else {
        hushband::training_records(config, mic, local, far)?
    };
    Ok(std::io::stdout().write_all(&records)?)
}
