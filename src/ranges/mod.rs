//! The `ranges` workload: its items, its queries, and their right answers.

mod cells;
pub(crate) mod date;
mod descriptions;
mod generate;
mod means;
mod queries;
mod settings;

use std::sync::Arc;

use overlaysim_protocols::PeerId;
use overlaysim_protocols::range::{Item, Property, RangeQuery, RangeResult};
use overlaysim_traces::{Cell, Outcome, QueryRecord, RunWriter, Table};
use overlaysim_units::Time;
use overlaysim_units::random::{self, Stream};
use rand::seq::SliceRandom;

use crate::settings::Settings;
pub use descriptions::Descriptions;
use means::Means;
use queries::Queries;
pub use settings::{RangeSettings, Values};

const RANGES: Table = Table {
    file: "ranges.csv",
    columns: &[
        "query",
        "time_s",
        "peer",
        "property",
        "low",
        "high",
        "expected",
        "returned",
        "spurious",
        "peers_visited",
        "response_s",
        "filter",
    ],
};

/// After the first two, the columns are [`Property::ALL`].
const ITEMS: Table = Table {
    file: "items.csv",
    columns: &[
        "item",
        "publisher",
        "name",
        "title",
        "type",
        "category",
        "size",
        "format",
        "creator",
        "modifier",
        "createdDate",
        "modifiedDate",
        "description",
        "source",
        "relation",
        "keyword",
        "rights",
    ],
};

/// How a result compares with the truth.
struct Score {
    expected: u64,
    returned: u64,
    spurious: u64,
}

impl Score {
    fn recall(&self) -> Option<f64> {
        let found = self.returned - self.spurious;
        (self.expected > 0).then(|| found as f64 / self.expected as f64)
    }
}

/// The items of one run.
pub struct Ranges {
    items: Arc<[Arc<Item>]>,
    queries: Queries,
    /// The publisher of each item.
    publishers: Vec<PeerId>,
    /// The ids of the items, in order of publisher.
    by_publisher: Vec<u32>,
    publish_at: Time,
    /// When each peer's user published, or will if the peer stays.
    published: Vec<Time>,
    means: Means,
}

impl Ranges {
    /// Makes the items, deals them out evenly, and starts `items.csv` and `ranges.csv`.
    pub fn new(
        settings: &Settings,
        descriptions: &Descriptions,
        seed: u64,
        writer: &mut RunWriter,
    ) -> Self {
        let (workload, peers) = (&settings.workload, settings.peers.count);
        let items = descriptions.items.clone().unwrap_or_else(|| {
            let generated = generate::items(workload.items, workload.values, seed);
            generated.into_iter().map(Arc::new).collect()
        });
        let mut publishers: Vec<PeerId> =
            (0..peers).cycle().take(items.len()).map(PeerId).collect();
        publishers.shuffle(&mut random::stream(seed, "publishers", 0));
        let mut by_publisher: Vec<u32> = items.iter().map(|item| item.id).collect();
        by_publisher.sort_by_key(|&id| publishers[id as usize]);
        writer.table(RANGES);
        writer.table(ITEMS);
        for (item, publisher) in items.iter().zip(&publishers) {
            write_item(writer, item, *publisher);
        }
        Self {
            queries: Queries::new(&workload.ranges, Arc::clone(&items), seed),
            items,
            publishers,
            by_publisher,
            publish_at: settings.publish_at(),
            published: vec![Time::MAX; peers as usize],
            means: Means::new(settings.trace.metrics_interval),
        }
    }

    /// What `peer` publishes at `content.publish_at`, or when it next joins.
    pub fn items_of(&self, peer: PeerId) -> Vec<Arc<Item>> {
        let publisher = |&id: &u32| self.publishers[id as usize];
        let first = self.by_publisher.partition_point(|id| publisher(id) < peer);
        let ids = self.by_publisher[first..].iter();
        ids.take_while(|id| publisher(id) == peer)
            .map(|&id| Arc::clone(&self.items[id as usize]))
            .collect()
    }

    pub fn draw_query(&self, random: &mut Stream) -> Arc<RangeQuery> {
        self.queries.draw(random)
    }

    /// A peer has joined or left. Calls come in order of time, among those of `is_right`.
    pub fn on_membership(&mut self, time: Time, peer: PeerId, is_member: bool) {
        let published = &mut self.published[peer.index()];
        if *published > time {
            *published = if is_member {
                time.max(self.publish_at)
            } else {
                Time::MAX
            };
        }
    }

    /// An item is expected from when it was published, whatever becomes of its publisher. One
    /// published during the search counts only if it was found.
    fn score(&self, asked: Time, query: &RangeQuery, returned: &[u32]) -> Score {
        let mut distinct = returned.to_vec();
        distinct.sort_unstable();
        let (mut expected, mut found) = (0, 0);
        for id in self.queries.matching(query) {
            let is_found = distinct.binary_search(&id).is_ok();
            let was_published = self.published[self.publishers[id as usize].index()] <= asked;
            expected += u64::from(is_found || was_published);
            found += u64::from(is_found);
        }
        Score {
            expected,
            returned: returned.len() as u64,
            spurious: returned.len() as u64 - found,
        }
    }

    /// Judges the result of a query made at `asked`, as it arrives.
    pub fn is_right(&self, asked: Time, query: &RangeQuery, result: &RangeResult) -> bool {
        let score = self.score(asked, query, &result.items);
        score.spurious == 0 && score.returned == score.expected
    }

    /// Writes the row of a query that has ended, in order of asking.
    pub fn write(
        &mut self,
        writer: &mut RunWriter,
        row: &QueryRecord<'_>,
        query: &RangeQuery,
        result: Option<&RangeResult>,
    ) {
        let score = self.score(row.time, query, result.map_or(&[], |found| &found.items));
        let [low, high] = cells::limits(&query.searched);
        let filters: Vec<String> = query.filters.iter().map(cells::filter).collect();
        let filters = filters.join("|");
        let values = [
            row.query.into(),
            // Rounded down to the nanosecond, as in `queries.csv`.
            Time::from_nanos(row.time.picos() / Time::from_nanos(1).picos()).into(),
            row.peer.into(),
            query.searched.property().name().into(),
            low.as_str().into(),
            high.as_str().into(),
            score.expected.into(),
            result.map(|_| score.returned).into(),
            result.map(|_| score.spurious).into(),
            result.map(|found| found.peers_visited).into(),
            row.response.into(),
            filters.as_str().into(),
        ];
        writer.row(RANGES, &values);
        let has_ended = !matches!(row.outcome, Outcome::Pending | Outcome::Aborted);
        let recall = score.recall().filter(|_| has_ended);
        let visited = result.map(|found| found.peers_visited.into());
        self.means.add(writer, row.time, recall, visited);
    }

    /// Every query has been written.
    pub fn finish(&mut self, writer: &mut RunWriter) {
        self.means.flush(writer);
    }
}

fn write_item(writer: &mut RunWriter, item: &Item, publisher: PeerId) {
    let texts = Property::ALL
        .iter()
        .map(|&property| cells::value(item, property));
    let texts: Vec<String> = texts.collect();
    let mut row: Vec<Cell<'_>> = vec![item.id.into(), publisher.0.into()];
    row.extend(texts.iter().map(|text| Cell::from(text.as_str())));
    writer.row(ITEMS, &row);
}
