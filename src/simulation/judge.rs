//! The judge: it follows every request, compares its answer with the truth, and gives it exactly
//! one outcome.

use std::collections::VecDeque;

use overlaysim_protocols::harness::{Failure, Finding, Record};
use overlaysim_protocols::range::RangeResult;
use overlaysim_protocols::{PeerId, QueryId, Request};
use overlaysim_traces::{Outcome, QueryRecord, RunWriter};
use overlaysim_underlay::{NodeId, Routes};
use overlaysim_units::Time;
use smallvec::SmallVec;

use crate::workloads::{Claim, Truth, Workload};

/// The number of a query in the traces.
fn query_number(query: QueryId, peers: u32) -> u64 {
    u64::from(query.number) * u64::from(peers) + u64::from(query.peer.0)
}

/// The inverse of [`query_number`], if any query can have that number.
pub(super) fn query_id(number: u64, peers: u32) -> Option<QueryId> {
    let peers = u64::from(peers);
    Some(QueryId {
        peer: PeerId(number.checked_rem(peers)? as u32),
        number: (number / peers).try_into().ok()?,
    })
}

/// An answer as the judge found it.
#[derive(Clone, Copy)]
struct Judged {
    finding: Finding,
    is_right: bool,
    /// The round-trip propagation delay between the asker and the holder that was found.
    direct: Option<Time>,
}

impl Judged {
    fn new(routes: &Routes, asker: PeerId, finding: Finding, is_right: bool) -> Self {
        let hosts = host(routes, asker).zip(host(routes, finding.located.holder));
        Self {
            finding,
            is_right,
            direct: hosts.and_then(|(asker, holder)| routes.round_trip(asker, holder)),
        }
    }
}

struct Query {
    request: Request,
    asked: Time,
    outcome: Outcome,
    /// The last answer.
    judged: Option<Judged>,
    range: Option<Box<RangeResult>>,
    /// When the content had arrived, its bytes, and how long they took.
    completion: Option<(Time, u64, Option<Time>)>,
}

pub(super) struct Judge {
    pub truth: Truth,
    pub workload: Box<dyn Workload>,
    /// A copy of each row written, if a test wants them.
    pub kept: Option<Vec<QueryRecord<'static>>>,
    origin: PeerId,
    bits: u32,
    /// The queries not yet written, in order of asking, after `written` others.
    queries: VecDeque<Query>,
    written: u64,
    /// For each peer, the number and place of each of its queries that has no outcome yet.
    open: Vec<SmallVec<[(u32, u64); 1]>>,
}

impl Judge {
    pub fn new(
        truth: Truth,
        workload: Box<dyn Workload>,
        peers: u32,
        origin: PeerId,
        bits: u32,
    ) -> Self {
        Self {
            truth,
            workload,
            kept: None,
            origin,
            bits,
            queries: VecDeque::new(),
            written: 0,
            open: vec![SmallVec::new(); peers as usize],
        }
    }

    pub fn origin(&self) -> PeerId {
        self.origin
    }

    fn number(&self, query: QueryId) -> u64 {
        query_number(query, self.open.len() as u32)
    }

    /// Starts to follow a request, which is no earlier than any before it. Returns its number.
    pub fn open(&mut self, asked: Time, request: Request) -> u64 {
        let id = request.query;
        let place = self.written + self.queries.len() as u64;
        self.open[id.peer.index()].push((id.number, place));
        self.queries.push_back(Query {
            request,
            asked,
            outcome: Outcome::Pending,
            judged: None,
            range: None,
            completion: None,
        });
        self.number(id)
    }

    /// Where an open query is in `queries`.
    fn place(&self, id: QueryId) -> usize {
        let found = self.open[id.peer.index()]
            .iter()
            .find(|open| open.0 == id.number);
        (found.expect("a query ends only once").1 - self.written) as usize
    }

    /// Ends a query. `outcome` is told whether its last answer was right, if it had one.
    fn close(&mut self, id: QueryId, outcome: impl FnOnce(Option<bool>) -> Outcome) -> &mut Query {
        let place = self.place(id);
        self.open[id.peer.index()].retain(|open| open.0 != id.number);
        let query = &mut self.queries[place];
        query.outcome = outcome(query.judged.map(|judged| judged.is_right));
        query
    }

    /// Takes in what a peer reported. Records come in order of time.
    pub fn hear(&mut self, routes: &Routes, time: Time, peer: PeerId, record: Record) {
        self.workload.hear(time, peer, &record);
        let id = |number| QueryId { peer, number };
        match record {
            Record::Joined => self.truth.set_member(time, peer, true),
            Record::Left => self.truth.set_member(time, peer, false),
            Record::Aborted { number } => _ = self.close(id(number), |_| Outcome::Aborted),
            Record::Answered {
                number,
                finding,
                range,
            } => self.judge(routes, id(number), finding, range),
            Record::Supplied { number, finding } => {
                let place = self.place(id(number));
                self.queries[place].judged = Some(Judged::new(routes, peer, finding, true));
            }
            Record::Completed {
                number,
                bytes,
                download,
            } => {
                self.close(id(number), verdict).completion = Some((time, bytes, download));
            }
            Record::Failed { number, failure } => {
                self.close(id(number), |was_right| match (was_right, failure) {
                    (Some(false), _) => Outcome::Wrong,
                    (_, Failure::Miss) => Outcome::Miss,
                    (_, Failure::Timeout) => Outcome::Timeout,
                });
            }
            _ => {}
        }
    }

    fn judge(
        &mut self,
        routes: &Routes,
        id: QueryId,
        finding: Finding,
        range: Option<Box<RangeResult>>,
    ) {
        let (place, holder) = (self.place(id), finding.answer.holder);
        let query = &mut self.queries[place];
        let claim = Claim {
            request: &query.request,
            asked: query.asked,
            holder,
            is_origin: holder == self.origin,
            found: range.as_deref(),
        };
        let is_right = self.workload.is_right(&mut self.truth, &claim);
        query.judged = Some(Judged::new(routes, id.peer, finding, is_right));
        query.range = range;
        // A download may yet fail, and bring another answer.
        if query.request.object.is_none() {
            self.close(id, verdict);
        }
    }

    /// Writes the queries that have ended and have none before them that is still open; at the end
    /// of the run, all of them. `see` is shown each row.
    pub fn write(
        &mut self,
        writer: &mut RunWriter,
        now: Time,
        is_end: bool,
        mut see: impl FnMut(&QueryRecord<'_>),
    ) {
        while let Some(query) = self
            .queries
            .pop_front_if(|query| is_end || query.outcome != Outcome::Pending)
        {
            self.written += 1;
            let row = self.row(&query);
            see(&row);
            if let Some(kept) = &mut self.kept {
                kept.push(row);
            }
            let key = match query.request.range {
                None => query.request.key.hex(self.bits),
                Some(_) => String::new(),
            };
            let mut keyed = row;
            keyed.key = &key;
            writer.query(&keyed);
            self.workload
                .on_row(writer, &row, &query.request, query.range.as_deref());
        }
        let settled = self.queries.front().map_or(now, |oldest| oldest.asked);
        self.truth.forget_before(settled);
        self.workload.on_step(writer, now, settled);
        writer.settled(settled);
    }

    /// The rows not yet written, as they stand.
    pub fn unwritten(&self) -> impl Iterator<Item = QueryRecord<'static>> {
        self.queries.iter().map(|query| self.row(query))
    }

    /// A query's row, without its key.
    fn row(&self, query: &Query) -> QueryRecord<'static> {
        let mut row = QueryRecord::default();
        row.query = self.number(query.request.query);
        row.time = query.asked;
        row.peer = query.request.query.peer.0;
        let object = query.request.object;
        row.object = object.map(|object| self.workload.number_of(object.id).into());
        row.outcome = query.outcome;
        if let (Outcome::Ok | Outcome::Wrong, Some(judged)) = (query.outcome, query.judged) {
            let Finding {
                answer,
                time,
                located,
            } = judged.finding;
            row.holder = Some(answer.holder.0);
            row.via = Some(answer.via);
            row.hops = Some(answer.hops);
            row.response = Some(time - query.asked);
            row.located = Some(located.time - query.asked);
            row.located_holder = Some(located.holder.0);
            row.direct = judged.direct;
        }
        if let Some((time, bytes, download)) = query.completion {
            row.complete = Some(time - query.asked);
            row.bytes = Some(bytes);
            row.download = download;
        }
        row
    }
}

fn verdict(is_right: Option<bool>) -> Outcome {
    if is_right == Some(true) {
        Outcome::Ok
    } else {
        Outcome::Wrong
    }
}

/// The node of a peer or a server.
fn host(routes: &Routes, address: PeerId) -> Option<NodeId> {
    let underlay = routes.underlay();
    let mut hosts = underlay.peer_hosts.iter().chain(&underlay.server_hosts);
    hosts.nth(address.index()).copied()
}
