//! The judge: it follows every request, compares its answer with the truth, and gives it exactly
//! one outcome.

use std::collections::VecDeque;

use overlaysim_protocols::harness::{Failure, Record};
use overlaysim_protocols::range::RangeResult;
use overlaysim_protocols::{Answer, PeerId, QueryId, Request, Via};
use overlaysim_traces::{self as traces, Outcome, QueryRecord, RunWriter};
use overlaysim_underlay::{NodeId, Routes};
use overlaysim_units::Time;

use super::truth::Truth;
use crate::ranges::Ranges;

/// The number of a query in the traces.
pub(super) fn query_number(query: QueryId, peers: u32) -> u64 {
    u64::from(query.number) * u64::from(peers) + u64::from(query.peer.0)
}

/// The inverse of [`query_number`].
pub(super) fn query_id(number: u64, peers: u32) -> QueryId {
    let peers = u64::from(peers);
    QueryId {
        peer: PeerId((number % peers) as u32),
        number: (number / peers) as u32,
    }
}

struct Query {
    request: Request,
    asked: Time,
    outcome: Outcome,
    /// The last answer, when it came, and whether it was right.
    answer: Option<(Answer, Time, bool)>,
    direct: Option<Time>,
    range: Option<Box<RangeResult>>,
    /// When the content had arrived, and its bytes.
    completion: Option<(Time, u64)>,
}

/// Content that arrived in the second being simulated.
#[derive(Debug, Default)]
pub(super) struct Moved {
    pub to_askers: u64,
    pub distributed: u64,
}

pub(super) struct Judge {
    pub truth: Truth,
    pub moved: Moved,
    /// A copy of each row written, if a test wants them.
    pub kept: Option<Vec<QueryRecord<'static>>>,
    ranges: Option<Ranges>,
    origin: PeerId,
    bits: u32,
    /// The queries not yet written, in order of asking, after `written` others.
    queries: VecDeque<Query>,
    written: u64,
    /// For each peer, the number and place of each of its queries that has no outcome yet.
    open: Vec<smallvec::SmallVec<[(u32, u64); 1]>>,
}

impl Judge {
    pub fn new(
        truth: Truth,
        ranges: Option<Ranges>,
        peers: u32,
        origin: PeerId,
        bits: u32,
    ) -> Self {
        let (queries, open) = (
            VecDeque::new(),
            vec![smallvec::SmallVec::new(); peers as usize],
        );
        Self {
            truth,
            moved: Moved::default(),
            kept: None,
            ranges,
            origin,
            bits,
            queries,
            written: 0,
            open,
        }
    }

    pub fn origin(&self) -> PeerId {
        self.origin
    }

    pub fn ranges(&self) -> Option<&Ranges> {
        self.ranges.as_ref()
    }

    fn number(&self, query: QueryId) -> u64 {
        query_number(query, self.open.len() as u32)
    }

    /// Starts to follow a request, which is no earlier than any before it.
    pub fn open(&mut self, asked: Time, request: Request) -> u64 {
        let id = request.query;
        self.open[id.peer.index()].push((id.number, self.written + self.queries.len() as u64));
        let outcome = Outcome::Pending;
        self.queries.push_back(Query {
            request,
            asked,
            outcome,
            answer: None,
            direct: None,
            range: None,
            completion: None,
        });
        self.number(id)
    }

    fn place(&self, id: QueryId) -> usize {
        let found = self.open[id.peer.index()]
            .iter()
            .find(|open| open.0 == id.number);
        (found.expect("a query ends only once").1 - self.written) as usize
    }

    fn close(&mut self, id: QueryId, outcome: impl FnOnce(Option<bool>) -> Outcome) -> &mut Query {
        let place = self.place(id);
        self.open[id.peer.index()].retain(|open| open.0 != id.number);
        let query = &mut self.queries[place];
        query.outcome = outcome(query.answer.map(|(.., is_right)| is_right));
        query
    }

    /// Takes in what a peer reported. Records come in order of time.
    pub fn hear(&mut self, routes: &Routes, time: Time, peer: PeerId, record: Record) {
        let id = |number| QueryId { peer, number };
        match record {
            Record::Joined => self.set_member(time, peer, true),
            Record::Left => self.set_member(time, peer, false),
            Record::Aborted { number } => _ = self.close(id(number), |_| Outcome::Aborted),
            Record::Stored(object) => self.truth.store(peer, object),
            Record::Discarded(object) => self.truth.discard(time, peer, object),
            Record::Distributed(bytes) => self.moved.distributed += bytes,
            Record::Answered {
                number,
                answer,
                range,
            } => self.judge(routes, time, id(number), answer, range),
            Record::Completed { number, bytes } => {
                self.moved.to_askers += bytes;
                self.close(id(number), verdict).completion = Some((time, bytes));
            }
            Record::Failed { number, failure } => {
                self.close(id(number), |was_right| match (was_right, failure) {
                    (Some(false), _) => Outcome::Wrong,
                    (_, Failure::Miss) => Outcome::Miss,
                    (_, Failure::Timeout) => Outcome::Timeout,
                });
            }
            Record::Counted(..) | Record::DownloadFailed => {}
        }
    }

    fn set_member(&mut self, time: Time, peer: PeerId, is_member: bool) {
        if let (true, Some(ranges)) = (
            self.truth.set_member(time, peer, is_member),
            &mut self.ranges,
        ) {
            ranges.on_membership(time, peer, is_member);
        }
    }

    fn judge(
        &mut self,
        routes: &Routes,
        time: Time,
        id: QueryId,
        answer: Answer,
        range: Option<Box<RangeResult>>,
    ) {
        let (place, number, holder) = (self.place(id), self.number(id), answer.holder);
        let query = &mut self.queries[place];
        let Request { key, object, .. } = query.request;
        let is_right = match (object, &query.request.range, &mut self.ranges) {
            (Some(object), ..) => {
                holder == self.origin || self.truth.has_held_since(holder, object.id, query.asked)
            }
            (_, Some(wanted), Some(ranges)) => range
                .as_ref()
                .is_some_and(|found| ranges.is_right(number, query.asked, wanted, found)),
            _ => self.truth.has_owned_since(holder, key, query.asked),
        };
        let hosts = host(routes, id.peer).zip(host(routes, holder));
        query.direct = hosts.and_then(|(asker, holder)| routes.round_trip(asker, holder));
        (query.answer, query.range) = (Some((answer, time, is_right)), range);
        if object.is_none() {
            self.close(id, verdict);
        }
    }

    /// Writes the queries that have ended and have none before them that is still open; at the end
    /// of the run, all of them.
    pub fn write(&mut self, writer: &mut RunWriter, now: Time, is_end: bool) {
        while let Some(query) = self
            .queries
            .pop_front_if(|query| is_end || query.outcome != Outcome::Pending)
        {
            self.written += 1;
            let row = self.row(&query);
            self.kept.iter_mut().for_each(|kept| kept.push(row));
            let key = if query.request.range.is_none() {
                query.request.key.hex(self.bits)
            } else {
                String::new()
            };
            writer.query(&QueryRecord { key: &key, ..row });
            if let (Some(ranges), Some(wanted)) = (&mut self.ranges, &query.request.range) {
                ranges.write(writer, &row, wanted, query.range.as_deref());
            }
        }
        if let (true, Some(ranges)) = (is_end, &mut self.ranges) {
            ranges.finish(writer);
        }
        let settled = self.queries.front().map_or(now, |oldest| oldest.asked);
        self.truth.forget_before(settled);
        writer.settled(settled);
    }

    /// The rows not yet written, as they stand.
    pub fn unwritten(&self) -> impl Iterator<Item = QueryRecord<'static>> {
        self.queries.iter().map(|query| self.row(query))
    }

    fn row(&self, query: &Query) -> QueryRecord<'static> {
        let answer = query
            .answer
            .filter(|_| matches!(query.outcome, Outcome::Ok | Outcome::Wrong));
        QueryRecord {
            query: self.number(query.request.query),
            time: query.asked,
            peer: query.request.query.peer.0,
            object: query.request.object.map(|object| object.id.0.into()),
            key: "",
            outcome: query.outcome,
            holder: answer.map(|(answer, ..)| answer.holder.0),
            via: answer.map(|(answer, ..)| via(answer.via)),
            hops: answer.map(|(answer, ..)| answer.hops),
            response: answer.map(|(_, time, _)| time - query.asked),
            direct: answer.and(query.direct),
            complete: query.completion.map(|(time, _)| time - query.asked),
            bytes: query.completion.map(|(_, bytes)| bytes),
        }
    }
}

fn verdict(is_right: Option<bool>) -> Outcome {
    if is_right == Some(true) {
        Outcome::Ok
    } else {
        Outcome::Wrong
    }
}

fn host(routes: &Routes, address: PeerId) -> Option<NodeId> {
    let (peers, servers) = (
        &routes.underlay().peer_hosts,
        &routes.underlay().server_hosts,
    );
    peers
        .get(address.index())
        .or_else(|| servers.get(address.index() - peers.len()))
        .copied()
}

fn via(via: Via) -> traces::Via {
    match via {
        Via::Local => traces::Via::Local,
        Via::Group => traces::Via::Group,
        Via::Origin => traces::Via::Origin,
        _ => traces::Via::Overlay,
    }
}
