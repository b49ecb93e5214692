//! `aec.args`, whose keys are named as the setters of `Config`.

use std::{error::Error, str::FromStr};

use hushband::Config;

/// The config with this setting, or `None` if there is no such setting. A key may start with
/// `hushband.`, as other plugins' keys start with their names.
pub fn apply(config: Config, key: &str, value: &str) -> Result<Option<Config>, Box<dyn Error>> {
    let number = || parse::<u32>(key, value, "a whole number");
    Ok(Some(match key.strip_prefix("hushband.").unwrap_or(key) {
        "algorithm" => config.algorithm(value.parse()?),
        "suppression" => config.suppression(value.parse()?),
        "tail_ms" => config.tail_ms(number()?),
        "max_delay_ms" => config.max_delay_ms(number()?),
        "delay_hint_ms" => config.delay_hint_ms(number()?),
        "mic_delay_ms" => config.mic_delay_ms(number()?),
        "bands" => config.bands(number()? as usize),
        "decimation" => config.decimation(number()? as usize),
        "low_latency" => config.low_latency(match value {
            // PipeWire's own switches take these too.
            "0" | "1" => value == "1",
            _ => parse(key, value, "true or false")?,
        }),
        _ => return Ok(None),
    }))
}

fn parse<T: FromStr>(key: &str, value: &str, wanted: &str) -> Result<T, String> {
    (value.parse()).map_err(|_| format!("{key} is {value:?}, but must be {wanted}"))
}
