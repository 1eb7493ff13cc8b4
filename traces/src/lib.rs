//! Trace files and statistics.
//!
//! A [`RunWriter`] streams one run into its folder and returns the run's metrics. A [`Run`]
//! reads that folder back, and a [`Study`] turns many runs into means with confidence intervals.
//!
//! ```
//! use overlaysim_traces::{NetworkSecond, Outcome, QueryRecord, RunShape, RunWriter, Via};
//! use overlaysim_units::Time;
//!
//! let dir = tempfile::tempdir()?;
//! let shape = RunShape { duration: Time::SECOND, peers: 2, ..RunShape::default() };
//! let mut writer = RunWriter::create(dir.path(), shape)?;
//! writer.query(&QueryRecord {
//!     time: Time::from_millis(100),
//!     outcome: Outcome::Ok,
//!     via: Some(Via::Overlay),
//!     response: Some(Time::from_millis(250)),
//!     ..QueryRecord::default()
//! });
//! writer.second(NetworkSecond { peers_online: 2, messages: 6, ..NetworkSecond::default() })?;
//! let metrics = writer.finish()?;
//! assert_eq!(metrics.get("response_mean_s"), Some(0.25));
//! assert_eq!(metrics.get("messages_per_peer_s"), Some(3.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod estimate;
mod info;
mod metrics;
mod packets;
mod pcap;
mod reader;
mod records;
mod run;
mod seconds;
mod shape;
mod study;
mod study_tables;
mod table;
mod writer;

pub use estimate::Estimate;
pub use info::{FORMAT_VERSION, RunInfo, SweptValue};
pub use metrics::{FLOW_METRIC_NAMES, METRIC_NAMES, RunMetrics};
pub use packets::{PacketEvent, PacketRecord};
pub use pcap::{CapturedPacket, PcapWriter, TcpFlags, Transport};
pub use records::{
    FlowRecord, LinkRecord, MessageRecord, NodeRecord, Outcome, PeerRecord, QueryRecord, Via,
};
pub use run::Run;
pub use seconds::{NetworkSecond, Second};
pub use shape::{Rows, RunShape, TraceDetail};
pub use study::{Comparison, Group, Study};
pub use table::{Cell, Table, WriteError, write_atomically, write_table};
pub use writer::RunWriter;
