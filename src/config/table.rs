//! Turns the table of settings into `Config`, and into `Setting` for access by name.

macro_rules! settings {
    ($(
        $(#[$doc:meta])+
        $name:ident: $type:ty $(= $default:expr)?, $getter:ident $(, $changer:ident)?;
        $key:literal, $scope:expr;
    )+) => {
        /// The settings of a [`Canceller`](crate::Canceller). The defaults suit a call.
        ///
        /// Setters never fail: [`Canceller::new`](crate::Canceller::new) checks the limits stated here.
        ///
        /// ```
        /// use hushband::{Algorithm, Canceller, Config};
        ///
        /// let config = Config::new(48_000).algorithm(Algorithm::Inlms).far_channels(2);
        /// assert!(Canceller::new(config.clone()).is_ok());
        /// assert!(Canceller::new(config.tail_ms(5_000)).is_err());
        /// ```
        #[derive(Clone, Debug, PartialEq)]
        #[must_use]
        #[non_exhaustive]
        pub struct Config {
            sample_rate: u32,
            $($name: table::field!(type $type $(= $default)?),)+
        }

        impl Config {
            /// The defaults for audio at `sample_rate` Hz, from 8,000 to 48,000.
            pub fn new(sample_rate: u32) -> Self {
                Self { sample_rate, $($name: table::field!(default $($default)?),)+ }
            }

            $(
                $(#[$doc])+
                pub fn $name(self, $name: $type) -> Self {
                    Self { $name: $name.into(), ..self }
                }
            )+

            $(table::field!(fn $getter, $name: $type $(= $default)?);)+
        }

        /// A row of the table of settings, named as its setter is.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(non_camel_case_types)]
        pub enum Setting {
            $(#[doc = stringify!($name)] $name = $key,)+
        }

        impl Setting {
            /// In the order of the table.
            pub const ALL: &[Self] = &[$(Self::$name),+];

            /// The name of its setter.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$name => stringify!($name),)+
                }
            }

            /// Which interfaces offer it.
            pub fn scope(self) -> by_name::Scope {
                use by_name::Scope::*;
                match self {
                    $(Self::$name => $scope,)+
                }
            }

            /// The values that its type can hold.
            pub fn kind(self) -> by_name::Kind {
                match self {
                    $(Self::$name => <$type as by_name::Type>::kind(),)+
                }
            }

            /// What its getter gives.
            pub fn get(self, config: &Config) -> Option<by_name::Value> {
                match self {
                    $(Self::$name => Option::<$type>::from(config.$getter()).map(by_name::Type::value),)+
                }
            }

            /// Calls its setter.
            pub fn set<I: by_name::Input>(self, config: Config, input: I) -> Result<Config, I::Error> {
                Ok(match self {
                    $(Self::$name => config.$name(input.read(self.name())?),)+
                })
            }
        }

        table::changes!(crate::Canceller, $($($name $changer)?)+);
        table::changes!(crate::Capture, $($($name $changer)?)+);
    };
}

/// The parts that differ between a row with a default and one without.
macro_rules! field {
    (type $type:ty) => { Option<$type> };
    (type $type:ty = $default:expr) => { $type };
    (default) => { None };
    (default $default:expr) => { $default };
    (fn $getter:ident, $name:ident: $type:ty) => {};
    (fn $getter:ident, $name:ident: $type:ty = $default:expr) => {
        #[doc = concat!("The value of [`", stringify!($name), "`](Self::", stringify!($name), ").")]
        pub fn $getter(&self) -> $type {
            self.$name
        }
    };
}

macro_rules! changes {
    ($target:ty, $($name:ident $changer:ident)+) => {
        impl by_name::Change for $target {
            fn change<I: by_name::Input>(&mut self, setting: Setting, input: I) -> Result<bool, I::Error> {
                match setting {
                    $(Setting::$name => self.$changer(input.read(setting.name())?),)+
                    _ => return Ok(false),
                }
                Ok(true)
            }
        }
    };
}

pub(super) use {changes, field, settings};
