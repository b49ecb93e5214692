//! Cancels the demo with settings that between them run every kernel. `write FOLDER` keeps the
//! outputs, and `compare FOLDER`, on another processor, holds its own against them.

use std::{env, error::Error, fs, path::Path, process::ExitCode};

use hushband::{Algorithm, Canceller, Config, Suppression};

const MIC: &[u8] = include_bytes!("../../../demo/mic.wav");
const FAR: &[u8] = include_bytes!("../../../demo/far.wav");
const WAV_HEADER_BYTES: usize = 44;
const DEMO_RATE: u32 = 16_000;

/// How far under the output the difference must lie. Instruction sets round differently, and the
/// filters feed that back.
const MIN_AGREEMENT_DB: f64 = 40.0;
/// Two outputs would also agree if neither had cancelled anything.
const MIN_REMOVED_DB: f64 = 6.0;

/// A name, the settings, and the seconds of the demo. Both sides talk from 7 s on.
fn cases() -> Vec<(String, Config, usize)> {
    let plain = || Config::new(DEMO_RATE);
    let stereo = Config::new(48_000).mic_channels(2).far_channels(2);
    let mut cases = vec![
        ("default".into(), plain(), 9),
        ("low-latency".into(), plain().low_latency(true), 3),
        ("48-khz-stereo".into(), stereo.tail_ms(128), 3),
    ];
    for &algorithm in Algorithm::ALL {
        let linear = plain().algorithm(algorithm).suppression(Suppression::Off);
        cases.push((format!("linear-{algorithm}"), linear, 3));
    }
    cases
}

/// The start of a demo file, with each sample repeated to fill the rate and the channels.
fn audio(wav: &[u8], seconds: usize, rate: u32, channels: usize) -> Vec<f32> {
    let (samples, _) = wav[WAV_HEADER_BYTES..].as_chunks();
    (samples[..seconds * DEMO_RATE as usize].iter())
        .map(|&bytes| f32::from(i16::from_le_bytes(bytes)) / 32_768.0)
        .flat_map(|sample| std::iter::repeat_n(sample, (rate / DEMO_RATE) as usize * channels))
        .collect()
}

fn energy_db<'a>(samples: impl IntoIterator<Item = &'a f32>) -> f64 {
    let energy: f64 = samples.into_iter().map(|&s| f64::from(s).powi(2)).sum();
    10.0 * energy.log10()
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let args: Vec<String> = env::args().skip(1).collect();
    let (writing, folder) = match &args[..] {
        [verb, folder] if verb == "write" || verb == "compare" => (verb == "write", folder),
        _ => return Err("usage: hushband-arm write|compare FOLDER".into()),
    };
    let (mut passed, mut failed) = (0, 0);
    for (name, config, seconds) in cases() {
        let rate = config.get_sample_rate();
        let mic = audio(MIC, seconds, rate, config.get_mic_channels());
        let far = audio(FAR, seconds, rate, config.get_far_channels());
        let out = Canceller::new(config)?.process_recording(&mic, &far)?;
        let path = Path::new(folder).join(&name);
        if writing {
            fs::write(path, bytemuck::cast_slice(&out))?;
            continue;
        }
        let mut difference = vec![0.0_f32; out.len()];
        let theirs = fs::read(&path)?;
        if theirs.len() != size_of_val(&difference[..]) {
            return Err(format!("{} has another length", path.display()).into());
        }
        bytemuck::cast_slice_mut(&mut difference).copy_from_slice(&theirs);
        for (theirs, ours) in difference.iter_mut().zip(&out) {
            *theirs -= ours;
        }
        let agreement_db = energy_db(&out) - energy_db(&difference);
        let second = out.len() / seconds;
        let third_second = 2 * second..3 * second;
        let removed_db = energy_db(&mic[third_second.clone()]) - energy_db(&out[third_second]);
        println!("{name:20} agrees by {agreement_db:5.1} dB, removes {removed_db:4.1} dB");
        if agreement_db >= MIN_AGREEMENT_DB && removed_db >= MIN_REMOVED_DB {
            passed += 1;
        } else {
            println!("{name} needs {MIN_AGREEMENT_DB} dB and {MIN_REMOVED_DB} dB");
            failed += 1;
        }
    }
    if !writing {
        println!("{}: {passed} passed, {failed} failed", env::consts::ARCH);
    }
    Ok(ExitCode::from(u8::from(failed > 0)))
}
