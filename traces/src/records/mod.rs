//! The rows of a run's files. An empty text, like `None`, is an empty cell.
//!
//! Each record lists its columns in `TABLE`, writes them in `cells` and parses them in `read`.
//! Stored results must still open, so a column that is added goes into the reader's `LATER_COLUMNS`.

mod broadcast;
mod packet;
mod peer;
mod query;
mod second;
mod step;
mod traffic;
mod underlay;

pub use broadcast::{BroadcastRecord, DeliveryRecord};
pub use packet::{PacketEvent, PacketRecord};
pub use peer::PeerRecord;
pub use query::{Outcome, QueryRecord, Via};
pub use second::{NetworkSecond, Second};
pub use step::StepRecord;
pub use traffic::{FlowRecord, MessageRecord};
pub use underlay::{LinkRecord, NodeRecord};

use crate::table::Table;

/// What an overlay reports about itself.
pub(crate) const OVERLAY_METRICS: Table = Table {
    file: "metrics.csv",
    columns: &["time_s", "metric", "value"],
};

/// The run's metrics, for when the traces are too thin to rebuild them.
pub(crate) const RUN_METRICS: Table = Table {
    file: "run_metrics.csv",
    columns: &["metric", "value"],
};
