//! What can be refused, and why.

/// A setting that [`Canceller::new`](crate::Canceller::new) or
/// [`Render::set_format`](crate::Render::set_format) cannot work with.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// A setting lies outside its limits.
    #[error("{setting} is {actual}, but must be from {min} to {max}")]
    #[non_exhaustive]
    OutOfRange {
        /// The name of the [`Config`](crate::Config) method.
        setting: &'static str,
        /// The value given.
        actual: u64,
        /// The least value allowed.
        min: u64,
        /// The greatest value allowed.
        max: u64,
    },
    /// [`Config::target_level_dbfs`](crate::Config::target_level_dbfs) lies outside its limits.
    #[error("target_level_dbfs is {actual}, but must be from {min} to {max}")]
    #[non_exhaustive]
    TargetLevel {
        /// The value given.
        actual: i32,
        /// The least value allowed.
        min: i32,
        /// The greatest value allowed.
        max: i32,
    },
    /// No filterbank exists for this pair of settings.
    #[error("{bands} bands with decimation {decimation} cannot work: {reason}")]
    #[non_exhaustive]
    Filterbank {
        /// The number of bands.
        bands: usize,
        /// The decimation.
        decimation: usize,
        /// What is wrong with the pair.
        reason: &'static str,
    },
    /// Each setting is allowed, but together they need too much memory.
    #[error(
        "these settings need {taps} filter taps, and the limit is {max}: shorten the tail, \
         raise the decimation or use fewer channels"
    )]
    #[non_exhaustive]
    TooLarge {
        /// Taps over all bands and all pairs of channels.
        taps: usize,
        /// The most that one canceller may have.
        max: usize,
    },
    /// A name that no algorithm or suppression strength has.
    #[error("there is no {setting} named {name:?}: choose from {known}")]
    #[non_exhaustive]
    UnknownName {
        /// The name of the [`Config`](crate::Config) method.
        setting: &'static str,
        /// The name given.
        name: String,
        /// The names that exist, separated by commas.
        known: String,
    },
}

/// Arguments that do not fit the canceller or each other. The call did nothing, and the canceller is as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProcessError {
    /// A slice does not cover the same time as the microphone's, or as its buffer's first channel.
    #[error("{buffer} has {actual} samples, but needs {expected} to match the other audio")]
    #[non_exhaustive]
    LengthMismatch {
        /// The name of the argument.
        buffer: &'static str,
        /// The samples it should hold.
        expected: usize,
        /// The samples it holds.
        actual: usize,
    },
    /// A planar buffer does not have one slice for each channel.
    #[error("{buffer} has {actual} channels, but needs {expected}")]
    #[non_exhaustive]
    ChannelCount {
        /// The name of the argument.
        buffer: &'static str,
        /// The channels it should have.
        expected: usize,
        /// The slices it has.
        actual: usize,
    },
    /// A slice ends in the middle of a frame.
    #[error("{buffer} has {samples} samples, which do not divide among {channels} channels")]
    #[non_exhaustive]
    PartialFrame {
        /// The name of the argument.
        buffer: &'static str,
        /// The samples it holds.
        samples: usize,
        /// Its number of channels.
        channels: usize,
    },
    /// [`Config::whole_hops`](crate::Config::whole_hops) was promised and not kept.
    #[error("whole hops of {hop} frames were promised, but the chunk has {frames} frames")]
    #[non_exhaustive]
    PartialHop {
        /// The frames in the chunk.
        frames: usize,
        /// The frames in a hop.
        hop: usize,
    },
    /// A channel that the canceller does not have.
    #[error("{argument} is {channel}, but there are {channels} channels, counted from 0")]
    #[non_exhaustive]
    NoSuchChannel {
        /// The name of the argument.
        argument: &'static str,
        /// The channel asked for.
        channel: usize,
        /// The number of channels.
        channels: usize,
    },
}
