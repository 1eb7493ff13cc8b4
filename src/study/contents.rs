//! What a results folder holds: the names of its files, and listing them.

use std::fs;
use std::path::{Path, PathBuf};

use overlaysim_traces::{Ledger, RunInfo, Study};

pub(super) const SCENARIO: &str = "scenario.toml";
pub(super) const INDEX: &str = "plan.csv";
pub(super) const FIGURES: [&str; 2] = ["report.html", "plots"];
/// Holds runs while they are written.
pub(super) const PARTIAL: &str = ".partial";
/// The tables that a run may write.
const TRACES: &[&str] = &[
    "broadcasts",
    "debug",
    "deliveries",
    "flows",
    "items",
    "links",
    "messages",
    "metrics",
    "packets",
    "peers",
    "queries",
    "ranges",
    "run_metrics",
    "timeseries",
    "topology",
];

/// The tables' files. The first lists the runs.
pub(super) fn table_names() -> Vec<&'static str> {
    let tables = Study::default().tables();
    tables.into_iter().map(|(name, _)| name).collect()
}

/// The name and path of everything in `dir`, if that can be read.
pub(super) fn entries(dir: &Path) -> Vec<(String, PathBuf)> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    let named = |entry: fs::DirEntry| (entry.file_name().to_string_lossy().into(), entry.path());
    entries.map(named).collect()
}

/// Whether `path` is a folder, and not a link to one.
pub(super) fn is_real_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| found.is_dir())
}

pub(super) fn folders(dir: &Path) -> impl Iterator<Item = (String, PathBuf)> + use<> {
    let entries = entries(dir).into_iter();
    entries.filter(|(_, path)| is_real_folder(path))
}

/// Whether `name` is that of a peer's packet capture.
pub(super) fn is_capture(name: &str) -> bool {
    let peer = || name.strip_prefix("peer-")?.strip_suffix(".pcap");
    peer().is_some_and(|peer| peer.parse::<u32>().is_ok())
}

/// Whether a run writes a file called `name`.
pub(super) fn is_trace(name: &str) -> bool {
    let name = name.strip_prefix(".overlaysim-writes-").unwrap_or(name);
    let is_table = |table| TRACES.contains(&table);
    name.strip_suffix(".csv").is_some_and(is_table)
        || is_capture(name)
        || [RunInfo::FILE, Ledger::FILE, "run.json.partial"].contains(&name)
}
