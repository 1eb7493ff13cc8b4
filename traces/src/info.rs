//! `run.json`: which run a folder holds, and what made it.

use std::collections::BTreeMap;
use std::path::Path;

use overlaysim_input::{InputError, read_text};
use serde::{Deserialize, Serialize};

use crate::caution::{self, Caution};
use crate::output::{WriteError, write_atomically};
use crate::shape::RunShape;

/// The layout of the files that this program writes, and the newest that it reads.
const FORMAT_VERSION: u32 = 1;

/// One swept key with the value that a run gave it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SweptValue {
    /// The dotted key, such as `peers.count`.
    pub key: String,
    /// The value without quotes, such as `500` or `20ms`.
    pub value: String,
}

impl SweptValue {
    /// Pairs `key` with `value`.
    pub fn new(key: impl Into<String>, value: impl Into<String>) -> Self {
        Self {
            key: key.into(),
            value: value.into(),
        }
    }
}

/// The contents of `run.json`, apart from its `format_version`.
// Stored results must still open, so a field that is added needs `#[serde(default)]`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RunInfo {
    /// The version of the program that made the run.
    pub program_version: String,
    /// How long the run took on the wall clock, in seconds.
    pub wall_time_s: f64,
    /// The run's name, which is that of its folder.
    pub run: String,
    /// The overlay's name in the scenario; empty in a run of flows alone.
    pub overlay: String,
    /// The overlay's kind.
    pub kind: String,
    /// Counted from 0.
    pub replication: u32,
    /// The seed of the run's random streams.
    pub seed: u64,
    /// Its point in the sweep.
    pub sweep: Vec<SweptValue>,
    /// Equal for two runs exactly if their settings are.
    pub fingerprint: String,
    /// Whether the tables were built directly instead of by joining.
    pub converged_start: bool,
    /// Its length, size and trace detail.
    pub shape: RunShape,
    /// The overlay's parameters that were left to the program, each with the value that it chose.
    #[serde(default)]
    pub chosen: BTreeMap<String, String>,
    /// The signs that it did not measure what its user thinks.
    #[serde(default = "caution::unchecked")]
    pub cautions: Vec<Caution>,
}

#[derive(Deserialize)]
struct Version {
    format_version: u32,
}

#[derive(Serialize)]
struct Versioned<'a> {
    format_version: u32,
    #[serde(flatten)]
    contents: &'a RunInfo,
}

impl RunInfo {
    /// The file's name in a run's folder.
    pub const FILE: &'static str = "run.json";

    /// Reads `run.json` from the run's folder, and refuses a newer format.
    pub fn read(dir: &Path) -> Result<Self, InputError> {
        let text = read_text(dir.join(Self::FILE))?;
        let blame = |error: serde_json::Error| text.error(error.line(), error.to_string());
        let Version { format_version } = serde_json::from_str(text.as_str()).map_err(blame)?;
        if format_version > FORMAT_VERSION {
            let cause = format!(
                "has format version {format_version}, but this program reads only up to \
                 {FORMAT_VERSION}; use the newer overlaysim that wrote it"
            );
            return Err(text.error(None, cause));
        }
        serde_json::from_str(text.as_str()).map_err(blame)
    }

    /// Writes `run.json` into the run's folder.
    pub fn write(&self, dir: &Path) -> Result<(), WriteError> {
        let versioned = Versioned {
            format_version: FORMAT_VERSION,
            contents: self,
        };
        let text = serde_json::to_string_pretty(&versioned).expect("every key is a text");
        write_atomically(&dir.join(Self::FILE), (text + "\n").as_bytes())
    }
}
