//! One run: an overlay, its users and its faults on an underlay, judged and traced.

mod cautions;
mod churn;
mod faults;
mod final_tables;
mod flows;
mod inputs;
mod judge;
mod observers;
mod overlay_metrics;
mod peers;
mod population;
mod run;
mod survey;
mod users;

use std::collections::BTreeMap;
use std::path::Path;

use overlaysim_protocols::Configured;
use overlaysim_sim::ApplicationPanic;
use overlaysim_traces::{Caution, RunMetrics, RunShape, WriteError};
use overlaysim_units::{Invalid, Time, random};

use crate::settings::Settings;
pub use inputs::Inputs;
pub use run::Run;

/// A spreadsheet keeps 15 digits of a number.
const SEED_BITS: u32 = 48;

/// What one run is made from.
#[derive(Clone, Copy)]
pub struct RunSpec<'a> {
    pub settings: &'a Settings,
    pub inputs: &'a Inputs,
    /// Without one, the flows of `[traffic]` run alone.
    pub overlay: Option<&'a Configured>,
    /// See [`run_seed`].
    pub seed: u64,
    pub threads: usize,
    /// Whether to write `topology.csv`, if the network is small enough to draw.
    pub keep_topology: bool,
}

/// What a finished run leaves besides its files.
#[derive(Debug)]
pub struct RunOutcome {
    pub shape: RunShape,
    pub metrics: RunMetrics,
    pub warnings: Vec<String>,
    /// The overlay's parameters that were left to the program, with the values chosen.
    pub chosen: BTreeMap<String, String>,
    pub cautions: Vec<Caution>,
}

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error(transparent)]
    Write(#[from] WriteError),
    #[error(transparent)]
    Panic(#[from] ApplicationPanic),
    /// A setting that does not fit the underlay that this seed made.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error("the overlay's invariants do not hold at the end: {0}")]
    Invariant(String),
}

/// The seed of a replication. It is the same for every overlay and sweep point, so that runs pair
/// up, and small enough for a spreadsheet to hold exactly.
pub fn run_seed(scenario_seed: u64, replication: u32) -> u64 {
    random::derive_seed(scenario_seed, "replication", replication.into()) >> (u64::BITS - SEED_BITS)
}

/// Simulates one run and writes its traces into `dir`. `progress` is told the simulated time.
/// `spare` is asked before each step how many threads are on offer.
pub fn run(
    spec: &RunSpec<'_>,
    dir: &Path,
    spare: Option<&dyn Fn() -> usize>,
    progress: &mut dyn FnMut(Time),
) -> Result<RunOutcome, RunError> {
    let mut run = Run::new(spec, dir)?;
    while run.now() < spec.settings.duration {
        if let Some(threads) = spare {
            run.offer_threads(threads());
        }
        run.step(spec.settings.duration)?;
        progress(run.now());
    }
    if spec.settings.check_invariants {
        run.check().map_err(RunError::Invariant)?;
    }
    run.finish()
}
