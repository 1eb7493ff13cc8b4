//! A workload before it runs: checking its keys, and reading its files.

use std::fmt;

use overlaysim_input::InputError;
use overlaysim_protocols::{Configured, WorkloadKind};
use overlaysim_traces::RunWriter;
use overlaysim_units::{Invalid, Time};
use serde::Serialize;
use toml::Value;

use super::{ContentSettings, KINDS, Workload, WorkloadSettings};

/// One value of `workload.kind`.
pub(super) struct Kind {
    pub name: WorkloadKind,
    /// The keys that it reads and some other workload does not.
    pub keys: &'static [&'static str],
    /// Whether the time before `workload.start` is left out of the metrics anyway.
    pub warms_up: bool,
    /// Whether users make requests, which `[trace]` can then list and follow.
    pub has_requests: bool,
    /// The bytes that it adds to a run's peak memory.
    pub memory: fn(Tables<'_>, Footing) -> f64,
    /// Checks its keys, whichever workload is chosen.
    pub validate: fn(Tables<'_>) -> Result<(), Invalid>,
    /// Checks that an overlay which serves it can do what the keys ask.
    pub validate_for: fn(Tables<'_>, &Configured) -> Result<(), Invalid>,
    pub load: fn(Tables<'_>) -> Result<Loaded, LoadError>,
}

/// What a workload's memory depends on, besides its own keys.
#[derive(Clone, Copy)]
pub struct Footing {
    pub peers: f64,
    /// How many neighbours a peer sends to at a time.
    pub fan_out: f64,
    /// The bytes that the overlay takes for a copy of an object.
    pub copy_bytes: f64,
    pub logged_objects: Option<u64>,
}

/// A file that cannot be read, or a setting that does not fit it.
#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Input(#[from] InputError),
}

/// The tables of a scenario that belong to workloads.
#[derive(Clone, Copy, Serialize)]
pub struct Tables<'a> {
    pub content: &'a ContentSettings,
    pub workload: &'a WorkloadSettings,
}

impl Tables<'_> {
    fn kind(self) -> &'static Kind {
        let chosen = KINDS.iter().find(|kind| kind.name == self.workload.kind);
        chosen.expect("every workload is listed")
    }

    pub fn validate(self) -> Result<(), Invalid> {
        let reads_file = self.kind().keys.contains(&"workload.file");
        let checked = self.workload.validate(reads_file);
        checked.map_err(|invalid| invalid.inside("workload"))?;
        KINDS.iter().try_for_each(|kind| (kind.validate)(self))
    }

    /// Checks that `overlay` can do what the workload asks of it.
    pub fn validate_for(self, overlay: &Configured) -> Result<(), Invalid> {
        let (kind, workload) = (overlay.kind(), self.workload.kind);
        let (name, served) = (kind.name, kind.served());
        let cause = format!("{name} cannot serve {workload}; it serves {served}");
        Invalid::unless(kind.serves(workload), "workload.kind", cause)?;
        (self.kind().validate_for)(self, overlay)
    }

    /// The keys that are set, but that only other workloads read.
    pub fn unused_keys(self) -> Vec<&'static str> {
        let defaults = Tables {
            content: &ContentSettings::default(),
            workload: &WorkloadSettings::default(),
        };
        let [set, usual] = [self, defaults].map(|tables| Value::try_from(tables).ok());
        let mut unused = Vec::new();
        for &key in KINDS.iter().flat_map(|kind| kind.keys) {
            let is_set = value_at(&set, key) != value_at(&usual, key);
            if is_set && !self.kind().keys.contains(&key) && !unused.contains(&key) {
                unused.push(key);
            }
        }
        unused
    }

    pub fn has_requests(self) -> bool {
        self.kind().has_requests
    }

    /// The bytes that the workload adds to a run's peak memory.
    pub fn memory(self, footing: Footing) -> f64 {
        (self.kind().memory)(self, footing)
    }

    /// The warm-up, where the scenario sets none and users begin at `start`.
    pub fn usual_warmup(self, start: Time) -> Time {
        match self.kind().warms_up {
            // A second counts in the metrics only as a whole.
            true => Time::from_secs(start.secs()),
            false => Time::ZERO,
        }
    }

    pub fn load(self) -> Result<Loaded, LoadError> {
        (self.kind().load)(self)
    }
}

fn value_at<'a>(root: &'a Option<Value>, key: &str) -> Option<&'a Value> {
    key.split('.').try_fold(root.as_ref()?, Value::get)
}

/// What a workload is told of its run.
pub struct Plan<'a> {
    pub content: &'a ContentSettings,
    pub workload: &'a WorkloadSettings,
    pub seed: u64,
    pub peers: u32,
    /// The width of keys.
    pub bits: u32,
    pub has_bounded_stores: bool,
    pub is_converged: bool,
    pub publish_at: Time,
    pub start: Time,
    pub warmup: Time,
    pub duration: Time,
    pub metrics_interval: Time,
}

type Start = dyn Fn(&Plan<'_>, &mut RunWriter) -> Box<dyn Workload> + Send + Sync;

/// A workload with its files read, once for all runs.
pub struct Loaded {
    start: Box<Start>,
    /// What had to be assumed about the files.
    pub warnings: Vec<String>,
    pub logged_objects: Option<u64>,
    pub logged_requests: Option<u64>,
}

impl Loaded {
    pub(super) fn new<W: Workload>(
        start: impl Fn(&Plan<'_>, &mut RunWriter) -> W + Send + Sync + 'static,
    ) -> Self {
        Self {
            start: Box::new(move |plan, writer| Box::new(start(plan, writer))),
            warnings: Vec::new(),
            logged_objects: None,
            logged_requests: None,
        }
    }

    /// The workload of one run, which starts its own traces in `writer`.
    pub fn start(&self, plan: &Plan<'_>, writer: &mut RunWriter) -> Box<dyn Workload> {
        (self.start)(plan, writer)
    }
}

impl fmt::Debug for Loaded {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Loaded").finish_non_exhaustive()
    }
}
