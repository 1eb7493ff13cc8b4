//! Trace files and statistics.
//!
//! A [`Study`] reads a results folder and gives means with confidence intervals. Each of its
//! [`Run`]s has its metrics, and reads its traces row by row. `docs/traces.md` defines every column
//! and metric. Later releases may add more, so the records are `#[non_exhaustive]`.
//!
//! ```
//! use overlaysim_traces::{Outcome, Study};
//! # use overlaysim_traces::{QueryRecord, Run, RunInfo, RunWriter};
//! # use overlaysim_units::Time;
//! # let temporary = tempfile::tempdir()?;
//! # let results = temporary.path();
//! # let mut info = RunInfo::default();
//! # (info.run, info.shape.peers, info.shape.duration) = ("only".into(), 1, Time::SECOND);
//! # let dir = results.join(Study::RUNS_DIR).join(&info.run);
//! # let mut writer = RunWriter::create(&dir, info.shape)?;
//! # let mut query = QueryRecord::default();
//! # for outcome in [Outcome::Ok, Outcome::Timeout] {
//! #     query.outcome = outcome;
//! #     writer.query(&query);
//! # }
//! # writer.finish()?;
//! # info.write(&dir)?;
//! # Study::new(vec![Run::read(dir)?]).write_tables(results)?;
//!
//! // The folder holds one run, in which one of two requests timed out.
//! let study = Study::read(results)?;
//! let success = study.groups()[0].estimate("success_ratio");
//! assert_eq!(success.map(|estimate| estimate.mean), Some(0.5));
//!
//! let mut timeouts = 0;
//! study.runs()[0].queries(|query| timeouts += u32::from(query.outcome == Outcome::Timeout))?;
//! assert_eq!(timeouts, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod accumulator;
mod caution;
mod cell;
mod classes;
mod estimate;
mod info;
mod ledger;
mod metrics;
mod nanos;
mod output;
mod pcap;
mod population;
mod reader;
mod records;
mod requests;
mod run;
mod seconds;
mod shape;
mod study;
mod study_tables;
mod table;
mod tallies;
mod writer;

pub use caution::Caution;
pub use estimate::Estimate;
pub use info::{RunInfo, SweptValue};
pub use metrics::{BROADCAST_METRIC_NAMES, FLOW_METRIC_NAMES, METRIC_NAMES, RunMetrics};
pub use output::WriteError;
pub use records::{
    BroadcastRecord, DeliveryRecord, FlowRecord, LinkRecord, MessageRecord, NetworkSecond,
    NodeRecord, Outcome, PeerRecord, QueryRecord, Second, Via,
};
pub use run::Run;
pub use shape::{Rows, RunShape, TraceDetail};
pub use study::{Comparison, Group, Study};

// Writing traces is for the simulator's own crates, and may change in any release.
#[doc(hidden)]
pub use {
    cell::Cell,
    classes::{Classes, class_metric, split_class_metric},
    ledger::{Ledger, Standing, digest, digest_of_file},
    output::write_atomically,
    pcap::{CapturedPacket, PcapWriter, TcpFlags, Transport},
    records::{PacketEvent, PacketRecord, StepRecord},
    table::{Table, table_bytes},
    writer::RunWriter,
};
