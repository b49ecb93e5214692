//! The canceller's flags, made from the library's table of settings.

use anyhow::{Result, anyhow};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};
use hushband::unstable_settings::{Input, Kind, Number, Scope, Setting, Value};
use hushband::{Algorithm, Canceller, Config, ConfigError, Suppression};

const LINEAR: &str = "linear";

/// The flags that were given. An absent one leaves the library's default.
#[derive(Debug)]
pub struct Settings(ArgMatches);

impl Settings {
    /// A canceller for `config`, with whatever was given on the command line set on it.
    pub fn canceller(&self, config: Config) -> Result<Canceller> {
        Canceller::new(self.apply_to(config)?).map_err(in_terms_of_flags)
    }

    /// Refuses a value that no recording could be processed with.
    pub fn check_ranges(&self) -> Result<()> {
        // The ranges are the same at every rate. Whether the values fit together is not.
        match Canceller::new(self.apply_to(Config::new(16_000))?) {
            Err(error @ (ConfigError::OutOfRange { .. } | ConfigError::TargetLevel { .. })) => {
                Err(in_terms_of_flags(error))
            }
            _ => Ok(()),
        }
    }

    /// Whether a job needs a far end.
    pub fn cancels_echo(&self) -> bool {
        self.0.get_flag(Setting::echo_cancellation.name())
    }

    fn apply_to(&self, mut config: Config) -> Result<Config> {
        for (setting, _) in offered().filter(|(it, _)| self.0.contains_id(it.name())) {
            config = setting.set(config, self)?;
        }
        if self.0.get_flag(LINEAR) {
            config = config.suppression(Suppression::Off);
        }
        if self.0.contains_id(Setting::target_level_dbfs.name()) {
            config = config.gain_control(true);
        }
        Ok(config)
    }

    fn given<T: Copy + Send + Sync + 'static>(&self, name: &str) -> Result<T> {
        (self.0.try_get_one(name)?.copied()).ok_or_else(|| anyhow!("{name} has no value"))
    }
}

impl Input for &Settings {
    type Error = anyhow::Error;

    fn switch(self, name: &str) -> Result<bool> {
        self.given(name)
    }

    fn number<T: Number>(self, name: &str) -> Result<T> {
        T::try_from(self.given::<i64>(name)?.into()).map_err(|_| anyhow!("{name} is far too large"))
    }

    fn algorithm(self, name: &str) -> Result<Algorithm> {
        self.given(name)
    }

    fn suppression(self, name: &str) -> Result<Suppression> {
        self.given(name)
    }
}

impl Args for Settings {
    fn augment_args(command: Command) -> Command {
        let linear = Arg::new(LINEAR)
            .long(LINEAR)
            .help("Leave the echo to the adaptive filters alone: the same as --suppression off")
            .action(ArgAction::SetTrue)
            .conflicts_with(Setting::suppression.name());
        let flags = offered().map(|(setting, help)| {
            let defaults = [16_000, 48_000].map(|rate| setting.get(&Config::new(rate)));
            let help = match setting {
                Setting::target_level_dbfs => &format!("{help}. It turns --gain-control on"),
                _ => help,
            };
            flag(setting.name(), setting.kind(), help, defaults)
        });
        (command.next_help_heading("Canceller").args(flags)).arg(linear)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Settings {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.clone_from(matches);
        Ok(())
    }
}

/// The settings that have a flag, each with its help.
fn offered() -> impl Iterator<Item = (Setting, &'static str)> {
    Setting::ALL
        .iter()
        .filter_map(|&setting| match setting.scope() {
            Scope::Sound(help) => Some((setting, help)),
            Scope::Stream | Scope::Halves => None,
        })
}

/// A setting's flag, given its defaults at 16 kHz and at another rate.
fn flag(name: &'static str, kind: Kind, help: &str, defaults: [Option<Value>; 2]) -> Arg {
    let default = match defaults[0] {
        None | Some(Value::Switch(_)) => String::new(),
        Some(Value::Number(number)) if defaults[0] != defaults[1] => {
            format!(" [default: {number} at 16 kHz, scaled with the rate]")
        }
        Some(Value::Number(number)) => format!(" [default: {number}]"),
        Some(Value::Algorithm(algorithm)) => format!(" [default: {algorithm}]"),
        Some(Value::Suppression(level)) => format!(" [default: {level}]"),
    };
    let long = name.replace('_', "-");
    let flag = Arg::new(name).long(&long).help(format!("{help}{default}"));
    match kind {
        Kind::Switch if defaults[0] == Some(Value::Switch(true)) => {
            flag.long(format!("no-{long}")).action(ArgAction::SetFalse)
        }
        Kind::Switch => flag.action(ArgAction::SetTrue),
        Kind::Number(range) => flag
            .value_name(match name.rsplit_once('_') {
                Some((_, "ms")) => "MS",
                Some((_, "dbfs")) => "DBFS",
                _ => "N",
            })
            .allow_negative_numbers(*range.start() < 0)
            .value_parser(value_parser!(i64).range(range)),
        Kind::Algorithm => (flag.value_name("NAME")).value_parser(one_of(Algorithm::ALL)),
        Kind::Suppression => (flag.value_name("LEVEL")).value_parser(one_of(Suppression::ALL)),
    }
}

/// Parses one of `choices` by name, so that the help and the error for a typo can list them.
fn one_of<T>(choices: &[T]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = ConfigError> + ToString + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(choices.iter().map(T::to_string)).try_map(|name| name.parse::<T>())
}

fn in_terms_of_flags(error: ConfigError) -> anyhow::Error {
    let setting = match error {
        ConfigError::OutOfRange { setting, .. } => setting,
        ConfigError::TargetLevel { .. } => Setting::target_level_dbfs.name(),
        other => return other.into(),
    };
    // Each flag has the name of its setter.
    let flag = format!("--{}", setting.replace('_', "-"));
    anyhow!(error.to_string().replacen(setting, &flag, 1))
}

#[cfg(test)]
mod tests {
    use hushband::unstable_settings::Type;

    use super::*;

    fn parse(command: Command, line: &str) -> Settings {
        let command = command.no_binary_name(true);
        Settings(
            command
                .try_get_matches_from(line.split_whitespace())
                .unwrap(),
        )
    }

    #[test]
    fn every_flag_reaches_its_setting_and_none_is_needed() {
        let config = |line| {
            let settings = parse(Settings::augment_args(Command::new("")), line);
            settings.apply_to(Config::new(8_000)).unwrap()
        };
        assert_eq!(config(""), Config::new(8_000));
        assert_eq!(config("--linear"), config("--suppression off"));
        let line = "--algorithm npvss --suppression gentle --tail-ms 1 --max-delay-ms 2 \
            --delay-hint-ms 3 --mic-delay-ms 4 --bands 5 --decimation 6 --low-latency \
            --noise-suppression strong --gain-control --target-level-dbfs -7 --high-pass \
            --no-echo-cancellation";
        let expected = Config::new(8_000)
            .algorithm(Algorithm::Npvss)
            .suppression(Suppression::Gentle)
            .tail_ms(1)
            .max_delay_ms(2)
            .delay_hint_ms(3)
            .mic_delay_ms(4)
            .bands(5)
            .decimation(6)
            .low_latency(true)
            .noise_suppression(Suppression::Strong)
            .gain_control(true)
            .target_level_dbfs(-7)
            .high_pass(true)
            .echo_cancellation(false);
        assert_eq!(config(line), expected);
    }

    #[test]
    fn a_switch_that_is_on_is_turned_off_and_a_signed_number_may_be_negative() {
        let command = Command::new("").args([
            flag("is_on", bool::kind(), "", [Some(Value::Switch(true)); 2]),
            flag("level_db", i32::kind(), "", [None; 2]),
        ]);
        assert!(parse(command.clone(), "").switch("is_on").unwrap());
        let settings = parse(command, "--no-is-on --level-db -20");
        assert!(!settings.switch("is_on").unwrap());
        assert_eq!(settings.number::<i32>("level_db").unwrap(), -20);
    }
}
