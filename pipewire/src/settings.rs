//! `aec.args`, whose keys are named as the setters of `Config`.

use std::{error::Error, str::FromStr};

use hushband::{
    Algorithm, Config, Suppression,
    unstable_settings::{Input, Number, Scope, Setting},
};

type Parsed<T> = Result<T, Box<dyn Error>>;

/// The config with this setting, or `None` if there is no such setting. A key may start with
/// `hushband.`, as other plugins' keys start with their names.
pub fn apply(config: Config, key: &str, value: &str) -> Parsed<Option<Config>> {
    Setting::named(key.strip_prefix("hushband.").unwrap_or(key))
        .filter(|setting| matches!(setting.scope(), Scope::Sound(_)))
        .map(|setting| setting.set(config, Argument { key, value }))
        .transpose()
}

/// Errors give the key as it was written.
struct Argument<'a> {
    key: &'a str,
    value: &'a str,
}

impl Argument<'_> {
    fn parse<T: FromStr>(self, wanted: &str) -> Parsed<T> {
        let Self { key, value } = self;
        (value.parse()).map_err(|_| format!("{key} is {value:?}, but must be {wanted}").into())
    }
}

impl Input for Argument<'_> {
    type Error = Box<dyn Error>;

    fn switch(self, _: &str) -> Parsed<bool> {
        match self.value {
            // PipeWire's own switches take these too.
            "0" | "1" => Ok(self.value == "1"),
            _ => self.parse("true or false"),
        }
    }

    fn number<T: Number>(self, _: &str) -> Parsed<T> {
        self.parse("a whole number")
    }

    fn algorithm(self, _: &str) -> Parsed<Algorithm> {
        Ok(self.value.parse()?)
    }

    fn suppression(self, _: &str) -> Parsed<Suppression> {
        Ok(self.value.parse()?)
    }
}
