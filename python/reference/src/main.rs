//! Cancels mono audio at 16 kHz in calls of 10 ms.
//!
//! Standard input holds the microphone and then the far end, as `int16` or `float32`. The result
//! goes to standard output, and the mean seconds of a call to standard error.

use std::{
    env,
    error::Error,
    io::{self, Read, Write},
    time::Instant,
};

use bytemuck::Pod;
use hushband::{Canceller, Config, Sample};

const RATE: u32 = 16_000;
const CHUNK_FRAMES: usize = 160;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let (dtype, config) = match arguments.as_slice() {
        [dtype] => (dtype, Config::new(RATE)),
        [dtype, algorithm, suppression, tail_ms] => {
            let config = Config::new(RATE)
                .algorithm(algorithm.parse()?)
                .suppression(suppression.parse()?)
                .tail_ms(tail_ms.parse()?);
            (dtype, config)
        }
        _ => return Err("the arguments are DTYPE [ALGORITHM SUPPRESSION TAIL_MS]".into()),
    };
    match dtype.as_str() {
        "int16" => cancel::<i16>(config),
        "float32" => cancel::<f32>(config),
        _ => Err(format!("DTYPE is {dtype}, but must be int16 or float32").into()),
    }
}

fn cancel<T: Sample + Pod>(config: Config) -> Result<(), Box<dyn Error>> {
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    let samples: Vec<T> = bytes
        .chunks_exact(size_of::<T>())
        .map(bytemuck::pod_read_unaligned)
        .collect();
    let (mic, far) = samples.split_at(samples.len() / 2);
    let mut out = mic.to_vec();
    let mut aec = Canceller::new(config)?;

    let start = Instant::now();
    let chunks = mic.chunks(CHUNK_FRAMES).zip(far.chunks(CHUNK_FRAMES));
    let calls = chunks.len();
    for ((mic, far), out) in chunks.zip(out.chunks_mut(CHUNK_FRAMES)) {
        aec.process(mic, far, out)?;
    }
    eprintln!("{}", start.elapsed().as_secs_f64() / calls as f64);
    Ok(io::stdout().write_all(bytemuck::cast_slice(&out))?)
}
