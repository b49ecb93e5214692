//! Settings as JavaScript sends them: one `name=value` a line, with strings in quotes.

use std::{error::Error, str::FromStr};

use hushband::{
    Algorithm, Canceller, Config, ConfigError, Suppression,
    unstable_settings::{Change, Input, Number, Scope, Setting},
};

type Parsed<T> = Result<T, Box<dyn Error>>;

const SAMPLE_RATE: &str = "sampleRate";

pub fn parse(text: &str) -> Parsed<Config> {
    let (_, rate) = lines(text)
        .find(|&(name, _)| name == SAMPLE_RATE)
        .ok_or("sampleRate is missing")?;
    let config = Config::new(rate.number(SAMPLE_RATE)?);
    (lines(text).filter(|&(name, _)| name != SAMPLE_RATE))
        .try_fold(config, |config, (name, value)| {
            named(name)?.set(config, value)
        })
}

/// Changes settings in mid-call.
pub fn change(aec: &mut Canceller, text: &str) -> Parsed<()> {
    for (name, value) in lines(text) {
        if !aec.change(named(name)?, value)? {
            return Err(format!("{name} cannot change during a call").into());
        }
    }
    Ok(())
}

fn lines(text: &str) -> impl Iterator<Item = (&str, Text<'_>)> {
    let pairs = text.lines().filter_map(|line| line.split_once('='));
    pairs.map(|(name, value)| (name, Text(value)))
}

fn named(camel_case: &str) -> Parsed<Setting> {
    let snake_case: String = (camel_case.chars())
        .flat_map(|it| {
            [
                it.is_ascii_uppercase().then_some('_'),
                Some(it.to_ascii_lowercase()),
            ]
        })
        .flatten()
        .collect();
    Setting::named(&snake_case)
        .filter(|setting| setting.scope() != Scope::Halves && !camel_case.contains('_'))
        .ok_or_else(|| format!("there is no setting named \"{camel_case}\"").into())
}

/// A value as `show` in `src/checks.ts` writes it. `Instance.check` puts errors' names in camelCase.
struct Text<'a>(&'a str);

impl Text<'_> {
    fn choice<T: FromStr<Err = ConfigError>>(self, name: &str) -> Parsed<T> {
        let unquoted = self.0.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
        Ok((unquoted.ok_or_else(|| self.refusal(name, "a string"))?).parse()?)
    }

    fn refusal(&self, name: &str, wanted: &str) -> Box<dyn Error> {
        format!("{name} is {}, but must be {wanted}", self.0).into()
    }
}

impl Input for Text<'_> {
    type Error = Box<dyn Error>;

    fn switch(self, name: &str) -> Parsed<bool> {
        (self.0.parse()).map_err(|_| self.refusal(name, "true or false"))
    }

    fn number<T: Number>(self, name: &str) -> Parsed<T> {
        let wanted = match T::IS_SIGNED {
            true => "a whole number from −2³¹ to 2³¹ − 1",
            false => "a whole number from 0 to 2³² − 1",
        };
        self.0.parse().map_err(|_| self.refusal(name, wanted))
    }

    fn algorithm(self, name: &str) -> Parsed<Algorithm> {
        self.choice(name)
    }

    fn suppression(self, name: &str) -> Parsed<Suppression> {
        self.choice(name)
    }
}

#[test]
fn typescript_declares_exactly_the_settings_that_are_taken() {
    let types = include_str!("../src/types.ts");
    let fields = types
        .lines()
        .skip_while(|&it| it != "export interface Settings {");
    let mut declared: Vec<_> = (fields.take_while(|&it| it != "}"))
        .filter_map(|line| line.trim().split_once("?:"))
        .map(|(name, _)| named(name).unwrap() as i32)
        .collect();
    let taken = Setting::ALL.iter().filter(|it| it.scope() != Scope::Halves);
    let mut taken: Vec<_> = taken.map(|&it| it as i32).collect();
    declared.sort_unstable();
    taken.sort_unstable();
    assert_eq!(declared, taken);
}
