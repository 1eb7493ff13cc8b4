//! How to run a simulation.

use crate::{TcpSettings, Watch};

/// How to run a simulation. Only `seed` and `tcp` change its results.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Seeds loss, jitter and the times of processing.
    pub seed: u64,
    /// The most threads to use, up to 255. Zero counts as one.
    pub threads: usize,
    /// What to observe.
    pub watch: Watch,
    /// How every connection behaves.
    pub tcp: TcpSettings,
}
