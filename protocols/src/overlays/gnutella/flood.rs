//! Queries spread over every link, and hits retrace their path.

use std::collections::hash_map::Entry;
use std::hash::Hash;
use std::sync::Arc;

use overlaysim_units::Time;
use rustc_hash::FxHashMap;

use super::message::{GnutellaMessage, Hit, Query};
use super::{Context, GnutellaAgent, LATE_HITS, Timer, qrp};
use crate::{Answer, ConnectionId, ObjectId, PeerId, QueryId};

/// How many searches that it gave up a peer still watches for a late hit.
pub(super) const WATCHED_SEARCHES: usize = 16;

/// The copies of a flooded message come within a second or so, in which few others do.
const LATEST: usize = 8;

/// The neighbour that each recent message first came from. Ids are forgotten a generation at a time.
#[derive(Debug)]
pub struct Seen<K> {
    /// Some of `young`, so that a repeated copy seldom needs the tables, which no cache can hold.
    latest: [Option<K>; LATEST],
    young: FxHashMap<K, PeerId>,
    old: FxHashMap<K, PeerId>,
    next_generation: Time,
}

impl<K: Copy> Default for Seen<K> {
    fn default() -> Self {
        Self {
            latest: [None; LATEST],
            young: FxHashMap::default(),
            old: FxHashMap::default(),
            next_generation: Time::ZERO,
        }
    }
}

impl<K: Copy + Eq + Hash> Seen<K> {
    /// Returns whether the message is new. It is then remembered for at least `memory`.
    #[inline]
    pub fn insert(&mut self, id: K, from: PeerId, now: Time, memory: Time) -> bool {
        if now >= self.next_generation {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
            self.latest = [None; LATEST];
            self.next_generation = now + memory;
        }
        match self.young.entry(id) {
            Entry::Vacant(place) if !self.old.contains_key(&id) => {
                place.insert(from);
                self.latest[self.young.len() % LATEST] = Some(id);
                true
            }
            _ => false,
        }
    }

    /// If so, [`insert`](Self::insert) would change nothing.
    #[inline]
    fn is_surely_known(&self, id: K, now: Time) -> bool {
        now < self.next_generation && self.latest.contains(&Some(id))
    }

    pub fn came_from(&self, id: K) -> Option<PeerId> {
        self.young.get(&id).or_else(|| self.old.get(&id)).copied()
    }
}

impl GnutellaAgent {
    pub(super) fn search(&mut self, context: &mut Context<'_>, id: QueryId, object: ObjectId) {
        let me = context.me();
        self.seen
            .insert(id, me, context.now(), self.config.forget_after);
        let query = Query {
            id,
            object,
            is_firewalled: !context.setup().reachable,
            ttl: self.config.ttl,
            hops: 0,
        };
        let is_sent = self.spread(context, query, me);
        if !is_sent {
            context.not_found(id);
        } else if context.setup().origin_fallback() {
            // With no origin to turn to, giving up early could only lose a late hit.
            context.set_timer(self.config.search_timeout, Timer::GiveUp(id));
        }
    }

    #[inline]
    pub(super) fn on_query(
        &mut self,
        context: &mut Context<'_>,
        link: ConnectionId,
        from: PeerId,
        query: Query,
    ) {
        if self.seen.is_surely_known(query.id, context.now()) {
            return;
        }
        let memory = self.config.forget_after;
        // A hit could find a draining link closed. Left unseen, the query can come by another.
        if self.links.is_draining(link) || !self.seen.insert(query.id, from, context.now(), memory)
        {
            return;
        }
        // Of two peers behind NAT, neither can connect to the other.
        if context.store().holds(query.object)
            && (context.setup().reachable || !query.is_firewalled)
        {
            send_hit(context, link, query);
        }
        if !self.is_leaf {
            let onward = Query {
                ttl: query.ttl - 1,
                hops: query.hops + 1,
                ..query
            };
            self.spread(context, onward, from);
        }
    }

    /// A leaf whose table matches gets the query even when its TTL is spent. Returns whether any
    /// neighbour got it.
    fn spread(&self, context: &mut Context<'_>, query: Query, from: PeerId) -> bool {
        let (mut message, mut slot) = (None, None);
        let find_slot = || qrp::slot(query.object, self.config.qrp_bits);
        let make_message = || {
            let ttl = query.ttl.max(1);
            Arc::new(GnutellaMessage::Query(Query { ttl, ..query }))
        };
        for link in self.links.open().filter(|link| link.peer != from) {
            let is_wanted = match &link.leaf {
                Some(table) => table.matches(*slot.get_or_insert_with(find_slot)),
                None => query.ttl > 0,
            };
            if is_wanted {
                let message = message.get_or_insert_with(make_message);
                context.write(link.id, Arc::clone(message));
            }
        }
        message.is_some()
    }

    pub(super) fn give_up(&mut self, context: &mut Context<'_>, id: QueryId) {
        if context.is_searching(id) {
            self.given_up
                .note(id, context.now() - self.config.search_timeout);
            context.not_found(id);
        }
    }

    pub(super) fn on_hit(&mut self, context: &mut Context<'_>, from: PeerId, hit: Hit) {
        let hops = hit.hops + 1;
        if hit.needs_push {
            self.note_push_route(context, from, hit);
        }
        if hit.id.peer == context.me() {
            if self.given_up.take(hit.id).is_some() {
                context.count(LATE_HITS, 1);
            }
            let answer = Answer::overlay(hit.holder, hops.into());
            return match hit.needs_push {
                true => self.ask_for_push(context, hit, answer),
                false => context.answer(hit.id, answer),
            };
        }
        let previous = self.seen.came_from(hit.id);
        let way_back = previous.and_then(|peer| self.links.way_back(peer));
        if let Some(link) = way_back.filter(|_| hit.ttl > 1) {
            let ttl = hit.ttl - 1;
            context.write(link, GnutellaMessage::Hit(Hit { ttl, hops, ..hit }));
        }
    }
}

fn send_hit(context: &mut Context<'_>, link: ConnectionId, query: Query) {
    let held = context.store().objects().find(|o| o.id == query.object);
    let bytes = held.map_or(0, |object| object.size.bytes());
    let hit = Hit {
        id: query.id,
        holder: context.me(),
        object: query.object,
        bytes: u32::try_from(bytes).unwrap_or(u32::MAX),
        needs_push: !context.setup().reachable,
        ttl: query.hops + 1,
        hops: 0,
    };
    context.write(link, GnutellaMessage::Hit(hit));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_is_remembered_for_one_to_two_generations() {
        let mut seen = Seen::default();
        let mut insert = |number, seconds| {
            let peer = PeerId(1);
            let (now, memory) = (Time::from_secs(seconds), Time::from_secs(10));
            seen.insert(QueryId { peer, number }, peer, now, memory)
        };
        assert!(insert(0, 0) && insert(1, 9));
        assert!(!insert(1, 10) && !insert(0, 19));
        assert!(insert(1, 20));
    }
}
