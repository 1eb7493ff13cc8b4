//! Streams one run's traces into its folder.

use std::path::{Path, PathBuf};

use overlaysim_units::Time;

use crate::accumulator::Accumulator;
use crate::cell::Cell;
use crate::classes::Classes;
use crate::metrics::RunMetrics;
use crate::output::WriteError;
use crate::records::{
    BroadcastRecord, DeliveryRecord, FlowRecord, LinkRecord, MessageRecord, NetworkSecond,
    NodeRecord, OVERLAY_METRICS, PacketRecord, PeerRecord, QueryRecord, RUN_METRICS, Second,
};
use crate::seconds::OpenSeconds;
use crate::shape::{Rows, RunShape};
use crate::table::{Table, TableFile};

/// A large file, of which some rows or none are kept.
#[derive(Debug)]
struct ThinnedFile {
    file: Option<TableFile>,
    rows: Rows,
    offered: u64,
}

impl ThinnedFile {
    fn create(dir: &Path, table: Table, rows: Rows) -> Self {
        Self {
            file: (rows != Rows::NONE).then(|| TableFile::create(dir, table)),
            rows,
            offered: 0,
        }
    }

    /// The file, if the next row belongs in it.
    fn next_row(&mut self) -> Option<&mut TableFile> {
        let kept = self.rows.keeps(self.offered);
        self.offered += 1;
        self.file.as_mut().filter(|_| kept)
    }
}

/// Writes the CSV files of one run, in memory that does not grow with simulated time.
///
/// A failed write is remembered: [`second`](Self::second) and [`finish`](Self::finish) report it.
#[derive(Debug)]
pub struct RunWriter {
    dir: PathBuf,
    shape: RunShape,
    queries: ThinnedFile,
    links: ThinnedFile,
    peers: ThinnedFile,
    deliveries: ThinnedFile,
    others: Vec<TableFile>,
    seconds: OpenSeconds,
    settled: Time,
    accumulator: Accumulator,
}

impl RunWriter {
    /// Starts the files in `dir`, which is made if it is missing.
    pub fn create(dir: &Path, shape: RunShape) -> Result<Self, WriteError> {
        std::fs::create_dir_all(dir).map_err(|cause| WriteError::new(dir, cause))?;
        let has_peers = shape.peers > 0;
        let with_peers = |rows| if has_peers { rows } else { Rows::NONE };
        let mut writer = Self {
            dir: dir.to_owned(),
            shape,
            queries: ThinnedFile::create(dir, QueryRecord::TABLE, with_peers(shape.detail.queries)),
            links: ThinnedFile::create(dir, LinkRecord::TABLE, shape.detail.links),
            peers: ThinnedFile::create(dir, PeerRecord::TABLE, with_peers(shape.detail.peers)),
            deliveries: ThinnedFile::create(dir, DeliveryRecord::TABLE, Rows::NONE),
            others: Vec::new(),
            seconds: OpenSeconds::new(shape.duration),
            settled: if has_peers { Time::ZERO } else { Time::MAX },
            accumulator: Accumulator::new(&shape),
        };
        writer.table(Second::TABLE);
        if has_peers {
            writer.table(MessageRecord::TABLE);
            writer.table(OVERLAY_METRICS);
        }
        writer.check()?;
        Ok(writer)
    }

    /// The shape to record in `run.json`.
    pub fn shape(&self) -> RunShape {
        self.shape
    }

    /// Has the main metrics computed for each class too. It must come before any row.
    pub fn divide(&mut self, classes: Classes) {
        self.accumulator.divide(classes);
    }

    /// Starts the files and metrics of a run in which users broadcast. It must come before any row.
    pub fn expect_broadcasts(&mut self) {
        self.shape.broadcast = true;
        let rows = self.shape.detail.deliveries;
        self.deliveries = ThinnedFile::create(&self.dir, DeliveryRecord::TABLE, rows);
        self.table(BroadcastRecord::TABLE);
        self.accumulator.expect_broadcasts();
    }

    /// Adds a message with its deliveries. Messages come in the order in which they were published.
    pub fn broadcast(&mut self, broadcast: &BroadcastRecord, deliveries: &[DeliveryRecord]) {
        self.accumulator.broadcast(broadcast);
        self.row(BroadcastRecord::TABLE, &broadcast.cells());
        for delivery in deliveries {
            self.accumulator.delivery(delivery);
            if let Some(file) = self.deliveries.next_row() {
                file.row(&delivery.cells());
            }
        }
    }

    /// Adds a request whose outcome is final. Requests come in the order in which they were made.
    ///
    /// # Panics
    /// If its second has been written because of an earlier call to [`settled`](Self::settled).
    pub fn query(&mut self, query: &QueryRecord<'_>) {
        self.accumulator.query(query);
        self.seconds.add_query(query);
        if let Some(file) = self.queries.next_row() {
            file.row(&query.cells());
        }
    }

    /// Adds the next simulated second; the last may be shorter. Fails once any write has failed,
    /// so that a run can stop early on a full disk.
    pub fn second(&mut self, second: NetworkSecond) -> Result<(), WriteError> {
        self.seconds.add_network(second);
        self.write_closed_seconds();
        self.check()
    }

    /// Promises that every request made before `time` has been given.
    pub fn settled(&mut self, time: Time) {
        self.settled = self.settled.max(time);
        self.write_closed_seconds();
    }

    /// Adds a value that the overlay reports about itself. Its mean becomes a metric of the run.
    pub fn metric(&mut self, time: Time, name: &str, value: f64) {
        self.accumulator.metric(time, name, Some(value));
        let cells = [Cell::instant(time), name.into(), value.into()];
        self.row(OVERLAY_METRICS, &cells);
    }

    /// Adds a peer. Give every peer, even if `peers.csv` is off: metrics are made from them.
    pub fn peer(&mut self, peer: &PeerRecord<'_>) {
        self.accumulator.peer(peer);
        if let Some(file) = self.peers.next_row() {
            file.row(&peer.cells());
        }
    }

    /// Adds a message type.
    pub fn message(&mut self, message: &MessageRecord<'_>) {
        self.row(MessageRecord::TABLE, &message.cells());
    }

    /// Adds one direction of a link.
    pub fn link(&mut self, link: &LinkRecord<'_>) {
        if let Some(file) = self.links.next_row() {
            file.row(&link.cells());
        }
    }

    /// Adds a flow.
    pub fn flow(&mut self, flow: &FlowRecord<'_>) {
        self.accumulator.flow(flow);
        self.row(FlowRecord::TABLE, &flow.cells());
    }

    /// Adds a node of the underlay, for the report's picture.
    pub fn node(&mut self, node: &NodeRecord<'_>) {
        self.row(NodeRecord::TABLE, &node.cells());
    }

    /// Adds an event to `packets.csv`.
    pub fn packet(&mut self, packet: &PacketRecord<'_>) {
        self.row(PacketRecord::TABLE, &packet.cells());
    }

    /// Starts a further table, so that its file exists even if it gets no rows.
    pub fn table(&mut self, table: Table) {
        self.file(table);
    }

    /// Adds a row to a further table, and starts the table if need be.
    ///
    /// # Panics
    /// Unless there is one cell for each column.
    pub fn row(&mut self, table: Table, cells: &[Cell<'_>]) {
        self.file(table).row(cells);
    }

    /// Writes what remains, waits until it is on disk, and returns the run's metrics.
    pub fn finish(mut self) -> Result<RunMetrics, WriteError> {
        self.settled(Time::MAX);
        let metrics = self.accumulator.finish();
        for (name, value) in metrics.iter() {
            self.row(RUN_METRICS, &[name.into(), value.into()]);
        }
        let large = [self.queries, self.links, self.peers, self.deliveries].map(|large| large.file);
        let mut files = large.into_iter().flatten().chain(self.others);
        files.try_for_each(TableFile::finish)?;
        Ok(metrics)
    }

    fn file(&mut self, table: Table) -> &mut TableFile {
        let is_it = |open: &TableFile| open.table.file == table.file;
        let index = self.others.iter().position(is_it).unwrap_or_else(|| {
            self.others.push(TableFile::create(&self.dir, table));
            self.others.len() - 1
        });
        &mut self.others[index]
    }

    fn write_closed_seconds(&mut self) {
        while let Some(second) = self.seconds.close(self.settled) {
            self.accumulator.second(&second);
            self.row(Second::TABLE, &second.cells());
        }
    }

    fn check(&self) -> Result<(), WriteError> {
        let large =
            [&self.queries, &self.links, &self.peers, &self.deliveries].map(|large| &large.file);
        let mut files = large.into_iter().flatten().chain(&self.others);
        files.try_for_each(TableFile::check)
    }
}
