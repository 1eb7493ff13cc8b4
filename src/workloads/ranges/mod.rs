//! The `ranges` workload: its items, its queries, and their right answers.

mod cells;
mod descriptions;
mod generate;
mod means;
mod queries;
mod settings;

use std::sync::Arc;

use overlaysim_protocols::harness::{self, Command, Record};
use overlaysim_protocols::range::{Item, Property, RangeQuery, RangeResult};
use overlaysim_protocols::{Id, PeerId, QueryId, Request, WorkloadKind};
use overlaysim_traces::{Caution, Cell, QueryRecord, RunWriter, Table};
use overlaysim_units::random::{self, Stream};
use overlaysim_units::{Invalid, Time};
use rand::seq::SliceRandom;

use super::{
    Claim, Kind, LoadError, Loaded, Outline, Plan, Tables, Truth, Want, Workload, lookups,
};
use descriptions::{Descriptions, MOST_ITEMS};
use means::Means;
use queries::Queries;
pub use settings::{RangeSettings, Values};

/// The memory of a generated item. Those of a file are reckoned by its size.
const ITEM_BYTES: f64 = 1_300.0;

pub(super) const KIND: Kind = Kind {
    name: WorkloadKind::Ranges,
    keys: &[
        "workload.interval",
        "workload.file",
        "workload.items",
        "workload.values",
        "workload.ranges",
    ],
    warms_up: false,
    has_requests: true,
    memory: |Tables { workload, .. }, _| match workload.file {
        Some(_) => 0.0,
        None => ITEM_BYTES * f64::from(workload.items),
    },
    validate,
    validate_for: |tables, overlay| {
        let checked = tables.workload.ranges.validate_for(overlay);
        checked.map_err(|invalid| invalid.inside("workload.ranges"))
    },
    load,
};

fn validate(Tables { workload, .. }: Tables<'_>) -> Result<(), Invalid> {
    Invalid::unless_within("workload.items", workload.items, 0, MOST_ITEMS)?;
    let checked = workload.ranges.validate();
    checked.map_err(|invalid| invalid.inside("workload.ranges"))
}

fn load(tables: Tables<'_>) -> Result<Loaded, LoadError> {
    let descriptions = Descriptions::load(tables.workload)?;
    let warnings = descriptions.warnings.clone();
    let mut loaded = Loaded::new(move |plan, writer| Ranges::new(plan, &descriptions, writer));
    loaded.warnings = warnings;
    Ok(loaded)
}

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
struct Ranges {
    outline: Outline,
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
    fn new(plan: &Plan<'_>, descriptions: &Descriptions, writer: &mut RunWriter) -> Self {
        let (workload, peers, seed) = (plan.workload, plan.peers, plan.seed);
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
            outline: Outline::of_requests(plan),
            queries: Queries::new(&workload.ranges, Arc::clone(&items), seed),
            items,
            publishers,
            by_publisher,
            publish_at: plan.publish_at,
            published: vec![Time::MAX; peers as usize],
            means: Means::new(plan.metrics_interval),
        }
    }

    /// What `peer` publishes at `content.publish_at`, or when it next joins.
    fn items_of(&self, peer: PeerId) -> Vec<Arc<Item>> {
        let publisher = |&id: &u32| self.publishers[id as usize];
        let first = self.by_publisher.partition_point(|id| publisher(id) < peer);
        let ids = self.by_publisher[first..].iter();
        ids.take_while(|id| publisher(id) == peer)
            .map(|&id| Arc::clone(&self.items[id as usize]))
            .collect()
    }

    /// A peer has joined or left.
    fn on_membership(&mut self, time: Time, peer: PeerId, is_member: bool) {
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
}

impl Workload for Ranges {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn publish(&self, _: PeerId) -> Vec<(PeerId, Command)> {
        let peers = (0..self.published.len() as u32).map(PeerId);
        peers
            .map(|peer| (peer, Command::Items(self.items_of(peer))))
            .collect()
    }

    fn request(&self, query: QueryId, want: Want, random: &mut Stream) -> Request {
        match want {
            Want::Key(_) => lookups::request(query, want, random),
            _ => harness::request(query, Id::ZERO, None, Some(self.queries.draw(random))),
        }
    }

    fn hear(&mut self, time: Time, peer: PeerId, record: &Record) {
        match record {
            Record::Joined => self.on_membership(time, peer, true),
            Record::Left => self.on_membership(time, peer, false),
            _ => {}
        }
    }

    fn is_right(&self, truth: &mut Truth, claim: &Claim<'_>) -> bool {
        let Some(query) = &claim.request.range else {
            return lookups::is_right(truth, claim);
        };
        claim.found.is_some_and(|found| {
            let score = self.score(claim.asked, query, &found.items);
            score.spurious == 0 && score.returned == score.expected
        })
    }

    fn on_row(
        &mut self,
        writer: &mut RunWriter,
        row: &QueryRecord<'_>,
        request: &Request,
        result: Option<&RangeResult>,
    ) {
        let Some(query) = &request.range else { return };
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
        let has_ended = row.outcome.is_decided();
        let recall = score.recall().filter(|_| has_ended);
        let visited = result.map(|found| found.peers_visited.into());
        self.means.add(writer, row.time, recall, visited);
    }

    fn finish(&mut self, writer: &mut RunWriter, _: Time) -> Vec<Caution> {
        self.means.flush(writer);
        Vec::new()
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
