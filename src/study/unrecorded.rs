//! Knowing the files of the first release, which kept no record of them, by name, header and date.
//!
//! These lists describe that release, and never grow.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::time::SystemTime;

use overlaysim_traces::{Ledger, RunInfo};

use super::contents::{INDEX, SCENARIO, entries, is_capture};
use super::{Failure, scenario_file};

const LONGEST_HEADER: u64 = 1 << 16;
/// A file's name, and how its first line begins and ends.
type Form = (&'static str, &'static str, &'static str);

const OF_STUDY: [Form; 4] = [
    (INDEX, "run,fingerprint", "fingerprint"),
    ("runs.csv", "run,overlay,replication,seed,", ""),
    ("summary.csv", "overlay,", ",n,mean,ci95_low,ci95_high"),
    ("comparison.csv", "overlay,baseline,", ",relative_ci95_high"),
];
const OF_PAPER: [Form; 1] = [("claims.csv", "paper,source,quantity,", ",verdict,scale")];
const OF_RUN: [Form; 13] = [
    ("debug.csv", "time_s,event,peer,other,", ",detail"),
    ("flows.csv", "id,sent_packets,", ",completion_s"),
    ("items.csv", "item,publisher,name,", ",rights"),
    ("links.csv", "from,to,packets,bytes,", ",utilisation"),
    ("messages.csv", "type,sent,delivered,", ",bytes"),
    ("metrics.csv", "time_s,metric,", ",value"),
    ("packets.csv", "time_s,event,from,to,", ",cause"),
    ("peers.csv", "peer,host,", ",queries_after_warmup"),
    ("queries.csv", "query,time_s,peer,object,", ",bytes"),
    ("ranges.csv", "query,time_s,peer,property,", ",filter"),
    ("run_metrics.csv", "metric,value", "metric,value"),
    ("timeseries.csv", "time_s,peers_online,", ",packet_hops"),
    ("topology.csv", "node,kind,", ",x,y"),
];
/// A capture's magic number, for nanoseconds, and its version.
const PCAP_OPENING: &[u8] = b"\x4d\x3c\xb2\xa1\x02\x00\x04\x00";

/// The record of a results folder's scenario, plan and tables.
pub(super) fn ledger_of_study(dir: &Path) -> Result<Ledger, Failure> {
    let mut ledger = Ledger::open(dir)?;
    if !ledger.exists() {
        // The tables were written together, so the oldest tells when.
        let tables = OF_STUDY.iter().filter(|form| form.0 != INDEX);
        let gathered = tables.filter_map(|form| ledger.last_written(form.0)).min();
        let finished = gathered.max(ledger.last_written(INDEX));
        adopt(dir, &mut ledger, &OF_STUDY, finished);
        if scenario_file::looks_unedited(dir) {
            ledger.adopt_as_of(SCENARIO, finished);
        }
    }
    Ok(ledger)
}

/// The record of a paper's claims.
pub(crate) fn ledger_of_paper(dir: &Path) -> Result<Ledger, Failure> {
    let mut ledger = Ledger::open(dir)?;
    if !ledger.exists() {
        adopt(dir, &mut ledger, &OF_PAPER, None);
    }
    Ok(ledger)
}

/// The record of a run's traces.
pub(super) fn ledger_of_run(dir: &Path) -> Result<Ledger, Failure> {
    let mut ledger = Ledger::open(dir)?;
    if !ledger.exists() {
        // That release rewrote `run.json` at times, but never wrote a trace after it.
        let finished = ledger.last_written(RunInfo::FILE);
        adopt(dir, &mut ledger, &OF_RUN, finished);
        for (name, path) in entries(dir) {
            if is_capture(&name) && first_line(&path).starts_with(PCAP_OPENING) {
                ledger.adopt_as_of(&name, finished);
            }
        }
    }
    Ok(ledger)
}

/// Removes what that release left if it was interrupted while it wrote `bytes` to `path`.
pub(super) fn clear_half_written(path: &Path, bytes: &[u8]) {
    let partial = path.with_added_extension("partial");
    let is_plain = partial.symlink_metadata().is_ok_and(|file| file.is_file());
    if is_plain && fs::read(&partial).is_ok_and(|start| bytes.starts_with(&start)) {
        // It does no harm if it stays.
        let _ = fs::remove_file(partial);
    }
}

fn adopt(dir: &Path, ledger: &mut Ledger, forms: &[Form], finished: Option<SystemTime>) {
    for (name, start, end) in forms {
        let header = first_line(&dir.join(name));
        let end = format!("{end}\n");
        if header.starts_with(start.as_bytes()) && header.ends_with(end.as_bytes()) {
            ledger.adopt_as_of(name, finished);
        }
    }
}

/// The first line with its end, or nothing if there is no such file.
fn first_line(path: &Path) -> Vec<u8> {
    let mut line = Vec::new();
    if let Some(Ok(file)) = path.is_file().then(|| File::open(path)) {
        let _ = BufReader::new(file.take(LONGEST_HEADER)).read_until(b'\n', &mut line);
    }
    line
}
