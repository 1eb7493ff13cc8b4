//! A root's search of the other groups: a flood over neighbourhood sets, and one Inter route.
//!
//! Each branch carries a share of the search's credit, and returns it when it ends. So the root
//! knows at once when all have failed.

use std::collections::{BTreeMap, VecDeque};

use overlaysim_units::Time;

use super::message::RosaryMessage;
use super::payload::{Branch, Errand, InterPayload, IntraPayload, Wish};
use super::{Context, RosaryAgent, Timer};
use crate::given_up::GivenUp;
use crate::{PeerId, QueryId, Via};

/// Enough to give every branch a share at the largest TTL and neighbourhood.
const CREDIT: u64 = u64::MAX;

/// How many searches that ran out of time a root still watches for a late answer.
const WATCHED_SEARCHES: usize = 256;

/// A root's part in the searches between groups.
#[derive(Default)]
pub(super) struct Searches {
    own: BTreeMap<QueryId, Search>,
    /// Each with whether it has come with any TTL left.
    seen: BTreeMap<QueryId, bool>,
    /// The same, each with when to forget it, in that order.
    expiry: VecDeque<(Time, QueryId)>,
    /// The last of its own that ran out of time.
    timed_out: GivenUp<QueryId, WATCHED_SEARCHES>,
}

struct Search {
    wish: Wish,
    /// The member that the key hashes to, which will fetch the object and serve it.
    leaf: PeerId,
    /// What the branches have not yet returned.
    credit: u64,
}

impl Searches {
    /// Notes a search until `expiry`. If it has come before, returns whether it then had any TTL.
    fn see(&mut self, query: QueryId, has_ttl: bool, now: Time, expiry: Time) -> Option<bool> {
        while let Some((_, old)) = self.expiry.pop_front_if(|(until, _)| *until < now) {
            self.seen.remove(&old);
        }
        let before = self.seen.get(&query).copied();
        self.seen.insert(query, has_ttl || before == Some(true));
        if before.is_none() {
            self.expiry.push_back((expiry, query));
        }
        before
    }
}

/// The root of the group that asks.
impl RosaryAgent {
    pub(super) fn on_miss(&mut self, context: &mut Context<'_>, leaf: PeerId, wish: Wish) {
        let (Some(root), query) = (&mut self.root, wish.query) else {
            return;
        };
        if context.store().holds(wish.object.id) {
            let answer = RosaryMessage::Answer(query, Via::Group, wish.hops);
            return self.post(context, query.peer, answer);
        }
        let (now, timeout) = (context.now(), self.config.search_timeout);
        if root.searches.see(query, true, now, now + timeout).is_some() {
            return;
        }
        let credit = CREDIT;
        root.searches
            .own
            .insert(query, Search { wish, leaf, credit });

        context.set_timer(timeout, Timer::Search(query));
        let mut branch = Branch {
            wish,
            root: context.me(),
            ttl: 0,
            credit,
        };
        // Half the credit goes by the Inter ring, and the rest by the flood.
        if root.inter.is_member() {
            branch.credit /= 2;
            let routed = Box::new(InterPayload::Search(branch));
            root.inter.route(context, wish.object.key, routed);
            branch.credit = credit - branch.credit;
        }
        branch.ttl = self.config.search_ttl;
        self.flood(context, branch);
    }

    fn end_search(&mut self, query: QueryId) -> Option<Search> {
        self.root.as_mut()?.searches.own.remove(&query)
    }

    pub(super) fn on_found(
        &mut self,
        context: &mut Context<'_>,
        holder: PeerId,
        query: QueryId,
        hops: u32,
    ) {
        if let Some(Search { wish, leaf, .. }) = self.end_search(query) {
            let errand = Errand::Request(query, hops);
            let supply = RosaryMessage::Supply(wish.object, holder, errand);
            self.post(context, leaf, supply);
        } else if let Some(root) = &mut self.root
            && let Some(began) = root.searches.timed_out.take(query)
        {
            context.answered_late(context.now() - began);
        }
    }

    pub(super) fn on_search_timeout(&mut self, context: &mut Context<'_>, query: QueryId) {
        if let Some(searches) = self.root.as_mut().map(|root| &mut root.searches)
            && searches.own.contains_key(&query)
        {
            let began = context.now() - self.config.search_timeout;
            searches.timed_out.note(query, began);
        }
        self.give_up(context, query);
    }

    pub(super) fn on_exhausted(&mut self, context: &mut Context<'_>, query: QueryId, credit: u64) {
        let root = self.root.as_mut();
        if let Some(search) = root.and_then(|root| root.searches.own.get_mut(&query)) {
            search.credit = search.credit.saturating_sub(credit);
            if search.credit == 0 {
                self.give_up(context, query);
            }
        }
    }

    /// Sends its open searches to the origin, since this peer is about to stop being root.
    pub(super) fn give_up_all(&mut self, context: &mut Context<'_>) {
        let Some(root) = &mut self.root else {
            return;
        };
        for Search { wish, leaf, .. } in std::mem::take(&mut root.searches.own).into_values() {
            self.turn_to_origin(context, wish, leaf);
        }
    }

    fn give_up(&mut self, context: &mut Context<'_>, query: QueryId) {
        if let Some(Search { wish, leaf, .. }) = self.end_search(query) {
            self.turn_to_origin(context, wish, leaf);
        }
    }
}

/// Any root that a search reaches.
impl RosaryAgent {
    pub(super) fn on_search(&mut self, context: &mut Context<'_>, branch: Branch) {
        let Some(root) = &mut self.root else {
            return self.end_branch(context, branch);
        };
        let (now, has_ttl) = (context.now(), branch.ttl > 0);
        let expiry = now + self.config.search_timeout;
        match root.searches.see(branch.wish.query, has_ttl, now, expiry) {
            None => self.search_group(context, IntraPayload::Survey(branch)),
            // The Inter route, or a longer branch, came first, and must not cut the flood short.
            Some(false) => self.flood(context, branch),
            Some(true) => self.end_branch(context, branch),
        }
    }

    /// Shares a branch out among the neighbours, while its TTL lasts.
    pub(super) fn flood(&mut self, context: &mut Context<'_>, mut branch: Branch) {
        let others = self.neighbours().filter(|&root| root != branch.root);
        let neighbours: Vec<PeerId> = others.collect();
        if branch.ttl == 0 || neighbours.is_empty() {
            return self.end_branch(context, branch);
        }
        branch.ttl -= 1;
        branch.wish.hops += 1;
        let mut left = branch.credit;
        for (served, &neighbour) in neighbours.iter().enumerate() {
            branch.credit = left / (neighbours.len() - served) as u64;
            left -= branch.credit;
            self.post(context, neighbour, RosaryMessage::Search(Box::new(branch)));
        }
    }

    pub(super) fn end_branch(&mut self, context: &mut Context<'_>, branch: Branch) {
        let message = RosaryMessage::Exhausted(branch.wish.query, branch.credit);
        self.post(context, branch.root, message);
    }
}
