//! A request for an object: in the asker's own group, then in other groups, then at the origin.

use std::collections::{BTreeMap, VecDeque};

use overlaysim_units::Time;

use super::message::{Branch, Errand, InterPayload, IntraPayload, RosaryMessage, Wish};
use super::{Context, RosaryAgent, Timer};
use crate::{PeerId, QueryId, Via};

/// Enough to give every branch a share at the largest TTL and neighbourhood.
const CREDIT: u64 = u64::MAX;

/// A root's part in the searches between groups.
#[derive(Default)]
pub(super) struct Searches {
    own: BTreeMap<QueryId, Search>,
    /// Each with whether it has come with any TTL left.
    seen: BTreeMap<QueryId, bool>,
    /// The same, each with when to forget it, in that order.
    expiry: VecDeque<(Time, QueryId)>,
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
        self.expiry
            .extend(before.is_none().then_some((expiry, query)));
        before
    }
}

/// Within a group.
impl RosaryAgent {
    pub(super) fn look_up(&mut self, context: &mut Context<'_>, wish: Wish) {
        let Some(root) = self.settled_group().map(|group| group.term.address()) else {
            self.waiting
                .retain(|other| context.is_searching(other.query));
            return self.waiting.push(wish);
        };
        self.search_group(context, IntraPayload::Find(wish));
        match (self.config.popular_replication, root == context.me()) {
            (false, _) => {}
            (true, true) => self.on_requested(context, wish.object),
            (true, false) => context.send(root, RosaryMessage::Requested(wish.object)),
        }
    }

    /// A search of the group has ended here, at a holder or at the key's owner, after `hops`.
    pub(super) fn resolve(&mut self, context: &mut Context<'_>, payload: &IntraPayload, hops: u32) {
        let is_held = context.store().holds(payload.object().id);
        let Some(root) = self.term().map(|term| term.address()) else {
            return;
        };
        let (to, message) = match (payload.clone(), is_held) {
            (IntraPayload::Find(Wish { query, .. }), true) => {
                (query.peer, RosaryMessage::Answer(query, Via::Group, hops))
            }
            (IntraPayload::Find(wish), false) => {
                let pull = self.holdings.pulls.get_mut(&wish.object.id);
                if let Some(pull) = pull.filter(|pull| !pull.requests.is_empty()) {
                    return pull.requests.push((wish.query, hops));
                }
                let hops = hops + u32::from(root != context.me());
                (root, RosaryMessage::Miss(Wish { hops, ..wish }))
            }
            (IntraPayload::Survey(Branch { wish, root, .. }), true) => {
                (root, RosaryMessage::Found(wish.query, wish.hops + hops))
            }
            (IntraPayload::Survey(mut branch), false) => {
                branch.wish.hops += hops + u32::from(root != context.me());
                (root, RosaryMessage::Absent(Box::new(branch)))
            }
            (IntraPayload::Locate(object, peer, errand), _) => {
                let source = match is_held {
                    true => context.me(),
                    false => context.setup().origin(),
                };
                (peer, RosaryMessage::Supply(object, source, errand))
            }
        };
        self.post(context, to, message);
    }

    /// The last step: `leaf` fetches the object from the origin, if the scenario allows.
    pub(super) fn turn_to_origin(&mut self, context: &mut Context<'_>, wish: Wish, leaf: PeerId) {
        if context.setup().origin_fallback() {
            let (origin, errand) = (
                context.setup().origin(),
                Errand::Request(wish.query, wish.hops + 1),
            );
            self.post(
                context,
                leaf,
                RosaryMessage::Supply(wish.object, origin, errand),
            );
        } else {
            self.post(
                context,
                wish.query.peer,
                RosaryMessage::NotFound(wish.query),
            );
        }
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
            self.post(
                context,
                leaf,
                RosaryMessage::Supply(wish.object, holder, errand),
            );
        }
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
        let own = self
            .root
            .as_mut()
            .map(|root| std::mem::take(&mut root.searches.own));
        for Search { wish, leaf, .. } in own.unwrap_or_default().into_values() {
            self.turn_to_origin(context, wish, leaf);
        }
    }

    pub(super) fn give_up(&mut self, context: &mut Context<'_>, query: QueryId) {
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
        let neighbours = self
            .root
            .iter()
            .flat_map(|root| root.neighbourhood.addresses());
        let neighbours: Vec<PeerId> = neighbours.filter(|&root| root != branch.root).collect();
        if branch.ttl == 0 || neighbours.is_empty() {
            return self.end_branch(context, branch);
        }
        branch.ttl -= 1;
        branch.wish.hops += 1;
        let mut left = branch.credit;
        for (later, &neighbour) in neighbours.iter().rev().enumerate().rev() {
            branch.credit = left / (later as u64 + 1);
            left -= branch.credit;
            self.post(context, neighbour, RosaryMessage::Search(Box::new(branch)));
        }
    }

    pub(super) fn end_branch(&mut self, context: &mut Context<'_>, branch: Branch) {
        let message = RosaryMessage::Exhausted(branch.wish.query, branch.credit);
        self.post(context, branch.root, message);
    }
}
