//! Settings as JavaScript sends them: one `name=value` a line, with strings in quotes.

use std::{error::Error, str::FromStr};

use hushband::{Config, ConfigError};

type Parsed<T> = Result<T, Box<dyn Error>>;

pub fn parse(text: &str) -> Parsed<Config> {
    let mut settings = text.lines().filter_map(|line| line.split_once('='));
    let (name, rate) = (settings.clone())
        .find(|&(name, _)| name == "sampleRate")
        .ok_or("sampleRate is missing")?;
    settings.try_fold(Config::new(number(name, rate)?), |config, (name, value)| {
        Ok(match name {
            "sampleRate" => config,
            "algorithm" => config.algorithm(choice(name, value)?),
            "suppression" => config.suppression(choice(name, value)?),
            "tailMs" => config.tail_ms(number(name, value)?),
            "maxDelayMs" => config.max_delay_ms(number(name, value)?),
            "delayHintMs" => config.delay_hint_ms(number(name, value)?),
            "micDelayMs" => config.mic_delay_ms(number(name, value)?),
            "micChannels" => config.mic_channels(number(name, value)?),
            "farChannels" => config.far_channels(number(name, value)?),
            "bands" => config.bands(number(name, value)?),
            "decimation" => config.decimation(number(name, value)?),
            "lowLatency" => config.low_latency(switch(name, value)?),
            "wholeHops" => config.whole_hops(switch(name, value)?),
            _ => return Err(format!("there is no setting named \"{name}\"").into()),
        })
    })
}

pub fn choice<T: FromStr<Err = ConfigError>>(name: &str, value: &str) -> Parsed<T> {
    let unquoted = value.strip_prefix('"').and_then(|v| v.strip_suffix('"'));
    Ok(unquoted
        .ok_or_else(|| not(name, value, "a string"))?
        .parse()?)
}

fn number<T: FromStr>(name: &str, value: &str) -> Parsed<T> {
    (value.parse()).map_err(|_| not(name, value, "a whole number from 0 to 2³² − 1"))
}

fn switch(name: &str, value: &str) -> Parsed<bool> {
    value.parse().map_err(|_| not(name, value, "true or false"))
}

fn not(name: &str, value: &str, wanted: &str) -> Box<dyn Error> {
    format!("{name} is {value}, but must be {wanted}").into()
}
