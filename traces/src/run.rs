//! Reading one finished run.

use std::path::{Path, PathBuf};

use overlaysim_input::{InputError, Row, limits};
use overlaysim_units::Time;

use crate::accumulator::Accumulator;
use crate::classes::Classes;
use crate::info::RunInfo;
use crate::metrics::RunMetrics;
use crate::reader::{self, read_rows};
use crate::records::{
    BroadcastRecord, DeliveryRecord, FlowRecord, LinkRecord, MessageRecord, NodeRecord,
    OVERLAY_METRICS, PeerRecord, QueryRecord, RUN_METRICS, Second, StepRecord,
};
use crate::shape::Rows;
use crate::table::Table;

/// A finished run's folder.
///
/// The methods that read a file pass each of its rows to `visit`, warm-up included. They pass none
/// if the run was not meant to have that file, and only some if it was
/// [thinned](crate::TraceDetail). A file that [is too large](Self::is_too_large) is an error.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The folder.
    pub dir: PathBuf,
    /// Its `run.json`.
    pub info: RunInfo,
    /// Its metrics.
    pub metrics: RunMetrics,
}

impl Run {
    /// Reads `run.json` and the metrics that the run recorded, but no traces.
    pub fn read(dir: impl AsRef<Path>) -> Result<Self, InputError> {
        let dir = dir.as_ref().to_owned();
        let info = RunInfo::read(&dir)?;
        let metrics = recorded_metrics(&dir)?;
        Ok(Self { dir, info, metrics })
    }

    /// Computes the metrics afresh from the traces. Where those were thinned, switched off or are
    /// too large to read, it keeps the metrics that the run recorded. It also keeps any that only
    /// a later release can compute.
    pub fn rebuild(dir: impl AsRef<Path>) -> Result<Self, InputError> {
        let mut run = Self {
            dir: dir.as_ref().to_owned(),
            info: RunInfo::read(dir.as_ref())?,
            metrics: RunMetrics::default(),
        };
        if !run.has_every_row() {
            return Self::read(dir);
        }
        run.metrics = run.accumulate()?.finish();
        if run.size(RUN_METRICS.file).is_some() {
            run.metrics.fill_from(recorded_metrics(&run.dir)?);
        }
        Ok(run)
    }

    /// Reads `queries.csv`.
    pub fn queries(&self, mut visit: impl FnMut(&QueryRecord<'_>)) -> Result<(), InputError> {
        let exists = self.has_peers() && self.info.shape.detail.queries != Rows::NONE;
        self.rows(QueryRecord::TABLE, exists, |row| {
            QueryRecord::read(row).map(|query| visit(&query))
        })
    }

    /// Reads `broadcasts.csv`.
    pub fn broadcasts(&self, mut visit: impl FnMut(&BroadcastRecord)) -> Result<(), InputError> {
        self.rows(BroadcastRecord::TABLE, self.info.shape.broadcast, |row| {
            BroadcastRecord::read(row).map(|broadcast| visit(&broadcast))
        })
    }

    /// Reads `deliveries.csv`.
    pub fn deliveries(&self, mut visit: impl FnMut(&DeliveryRecord)) -> Result<(), InputError> {
        let shape = &self.info.shape;
        let exists = shape.broadcast && shape.detail.deliveries != Rows::NONE;
        self.rows(DeliveryRecord::TABLE, exists, |row| {
            DeliveryRecord::read(row).map(|delivery| visit(&delivery))
        })
    }

    /// The classes of the peers that `peers.csv` has.
    #[doc(hidden)]
    pub fn classes(&self) -> Result<Classes, InputError> {
        let mut of_peer = Vec::new();
        self.peers(|row| {
            if !row.class.is_empty() && u64::from(row.peer) < self.info.shape.peers {
                let peer = row.peer as usize;
                of_peer.resize(of_peer.len().max(peer + 1), String::new());
                of_peer[peer] = row.class.to_owned();
            }
        })?;
        Ok(Classes::new(&of_peer))
    }

    /// Reads `timeseries.csv`.
    pub fn seconds(&self, mut visit: impl FnMut(&Second)) -> Result<(), InputError> {
        self.rows(Second::TABLE, true, |row| {
            Second::read(row).map(|second| visit(&second))
        })
    }

    /// Reads `peers.csv`.
    pub fn peers(&self, mut visit: impl FnMut(&PeerRecord<'_>)) -> Result<(), InputError> {
        let exists = self.has_peers() && self.info.shape.detail.peers != Rows::NONE;
        self.rows(PeerRecord::TABLE, exists, |row| {
            PeerRecord::read(row).map(|peer| visit(&peer))
        })
    }

    /// Reads `messages.csv`.
    pub fn messages(&self, mut visit: impl FnMut(&MessageRecord<'_>)) -> Result<(), InputError> {
        self.rows(MessageRecord::TABLE, self.has_peers(), |row| {
            MessageRecord::read(row).map(|message| visit(&message))
        })
    }

    /// Reads `links.csv`.
    pub fn links(&self, mut visit: impl FnMut(&LinkRecord<'_>)) -> Result<(), InputError> {
        let exists = self.info.shape.detail.links != Rows::NONE;
        self.rows(LinkRecord::TABLE, exists, |row| {
            LinkRecord::read(row).map(|link| visit(&link))
        })
    }

    /// Reads `flows.csv`.
    pub fn flows(&self, mut visit: impl FnMut(&FlowRecord<'_>)) -> Result<(), InputError> {
        let exists = self.size(FlowRecord::TABLE.file).is_some();
        self.rows(FlowRecord::TABLE, exists, |row| {
            FlowRecord::read(row).map(|flow| visit(&flow))
        })
    }

    /// Reads `topology.csv`.
    pub fn nodes(&self, mut visit: impl FnMut(&NodeRecord<'_>)) -> Result<(), InputError> {
        let exists = self.size(NodeRecord::TABLE.file).is_some();
        self.rows(NodeRecord::TABLE, exists, |row| {
            NodeRecord::read(row).map(|node| visit(&node))
        })
    }

    /// Reads `debug.csv`.
    #[doc(hidden)]
    pub fn steps(&self, mut visit: impl FnMut(&StepRecord<'_>)) -> Result<(), InputError> {
        let exists = self.size(StepRecord::TABLE.file).is_some();
        self.rows(StepRecord::TABLE, exists, |row| {
            StepRecord::read(row).map(|step| visit(&step))
        })
    }

    /// Reads `metrics.csv`: the time, name and value of what the overlay reported.
    pub fn reported(
        &self,
        mut visit: impl FnMut(Time, &str, Option<f64>),
    ) -> Result<(), InputError> {
        self.rows(OVERLAY_METRICS, self.has_peers(), |row| {
            let (time, value) = (reader::time(row, "time_s")?, row.optional_number("value")?);
            row.text("metric")?;
            visit(time, reader::text(row, "metric"), value);
            Ok(())
        })
    }

    /// Whether the trace called `file`, such as `queries.csv`, is above the 512 MiB that can be read.
    pub fn is_too_large(&self, file: &str) -> bool {
        self.size(file) > Some(limits::FILE_BYTES)
    }

    fn has_peers(&self) -> bool {
        self.info.shape.peers > 0
    }

    fn size(&self, file: &str) -> Option<u64> {
        Some(self.dir.join(file).metadata().ok()?.len())
    }

    fn has_every_row(&self) -> bool {
        let detail = self.info.shape.detail;
        let sources = [
            QueryRecord::TABLE,
            Second::TABLE,
            PeerRecord::TABLE,
            FlowRecord::TABLE,
            OVERLAY_METRICS,
            BroadcastRecord::TABLE,
            DeliveryRecord::TABLE,
        ];
        [detail.queries, detail.peers, detail.deliveries] == [Rows::ALL; 3]
            && !sources
                .into_iter()
                .any(|table| self.is_too_large(table.file))
    }

    fn rows(
        &self,
        table: Table,
        exists: bool,
        visit: impl FnMut(&Row<'_>) -> Result<(), InputError>,
    ) -> Result<(), InputError> {
        if !exists {
            return Ok(());
        }
        read_rows(&self.dir.join(table.file), table.columns, visit)
    }

    fn accumulate(&self) -> Result<Accumulator, InputError> {
        let shape = &self.info.shape;
        let mut accumulator = Accumulator::new(shape);
        accumulator.divide(self.classes()?);
        if shape.broadcast {
            self.accumulate_broadcasts(&mut accumulator)?;
        }
        let (mut seconds, mut requests, mut queries, mut peers) = (0, 0u64, 0, 0);
        self.seconds(|second| {
            accumulator.second(second);
            seconds += 1;
            requests = requests.saturating_add(second.queries);
        })?;
        let duration = shape.duration.picos().div_ceil(Time::SECOND.picos());
        self.expect_rows(Second::TABLE, seconds, duration)?;
        self.queries(|query| {
            accumulator.query(query);
            queries += 1;
        })?;
        self.expect_rows(QueryRecord::TABLE, queries, requests)?;
        self.peers(|peer| {
            accumulator.peer(peer);
            peers += 1;
        })?;
        self.expect_rows(PeerRecord::TABLE, peers, shape.peers)?;
        self.flows(|flow| accumulator.flow(flow))?;
        self.reported(|time, name, value| accumulator.metric(time, name, value))?;
        Ok(accumulator)
    }

    fn accumulate_broadcasts(&self, accumulator: &mut Accumulator) -> Result<(), InputError> {
        let (mut expected, mut deliveries) = (0u64, 0);
        accumulator.expect_broadcasts();
        self.broadcasts(|broadcast| {
            accumulator.broadcast(broadcast);
            expected = expected.saturating_add(broadcast.expected);
        })?;
        self.deliveries(|delivery| {
            accumulator.delivery(delivery);
            deliveries += 1;
        })?;
        if deliveries == expected {
            return Ok(());
        }
        let (file, other) = (DeliveryRecord::TABLE.file, BroadcastRecord::TABLE.file);
        let cause = format!(
            "has {deliveries} rows, but {other} expects {expected}; one of them was cut or edited"
        );
        Err(InputError::new(self.dir.join(file), None, cause))
    }

    /// A file cut short, by a spreadsheet's row limit for one, would give wrong metrics.
    fn expect_rows(&self, table: Table, found: u64, written: u64) -> Result<(), InputError> {
        if found == written {
            return Ok(());
        }
        let cause = format!("has {found} rows, but the run wrote {written}; it was cut or edited");
        Err(InputError::new(self.dir.join(table.file), None, cause))
    }
}

fn recorded_metrics(dir: &Path) -> Result<RunMetrics, InputError> {
    let mut metrics = RunMetrics::default();
    read_rows(&dir.join(RUN_METRICS.file), RUN_METRICS.columns, |row| {
        let name = reader::text(row, "metric").to_owned();
        metrics.0.push((name, row.optional_number("value")?));
        Ok(())
    })?;
    Ok(metrics)
}
