//! Keeping each object where it belongs, whatever is lost.
//!
//! Roots keep a catalogue of all that is published, and agree on it with their partners. A leaf
//! keeps the part for its own keys, and agrees on that with its root. Whoever then lacks an object
//! that it should hold fetches it. This serves a new group, a new root and a dead leaf alike.

use std::collections::{BTreeMap, BTreeSet};

use overlaysim_units::Time;
use rand::seq::{IteratorRandom, SliceRandom};

use super::catalogue::{Catalogue, Digest};
use super::group::Group;
use super::message::{Errand, Listing, Report, RosaryMessage, Shelf};
use super::pulls::Pull;
use super::{Context, Push, RosaryAgent, Timer};
use crate::pastry::ring::{REHOME_DELAY, Span};
use crate::{Object, ObjectId, PeerId};

/// Missing objects that a peer asks for at a time.
const RESTORES_AT_A_TIME: usize = 4;

#[derive(Default)]
pub(super) struct Holdings {
    pub published: Catalogue,
    /// When `published` last grew.
    grown: Option<Time>,
    /// Offers from the origin that the root has not yet taken.
    pub unpublished: Vec<Object>,
    pub pulls: BTreeMap<ObjectId, Pull>,
    /// When each object came that a root holds only to pass on.
    pub relayed: BTreeMap<ObjectId, Time>,
    /// What was missing at the last look, and may have been on its way.
    pub missing: BTreeSet<ObjectId>,
    /// What was missing at the last two.
    overdue: Vec<Object>,
    is_rehome_due: bool,
}

/// Agreeing on catalogues.
impl RosaryAgent {
    /// Returns whether it was new.
    pub(super) fn list_as_published(&mut self, now: Time, object: Object) -> bool {
        let is_new = self.holdings.published.insert(object);
        if is_new {
            self.holdings.grown = Some(now);
        }
        is_new
    }

    /// The keys of the published objects that this member may have to hold.
    pub(super) fn concern(&self, group: &Group) -> Span {
        match self.config.push {
            Push::Leaves => Span::ALL,
            _ => group.intra.owned(),
        }
    }

    /// The catalogue's digest, unless a push is under way and differences are to be expected.
    pub(super) fn settled_digest(&self, now: Time, span: Span) -> Option<Digest> {
        let holdings = &self.holdings;
        let has_grown = holdings
            .grown
            .is_some_and(|at| now < at + self.config.report_interval);
        let is_relaying = holdings.pulls.values().any(|pull| pull.is_relay);
        (!has_grown && !is_relaying).then(|| holdings.published.digest(span))
    }

    pub(super) fn compare_catalogues(&self, context: &mut Context<'_>, report: &Report) {
        let leaf = report.leaf.address;
        let published = self.settled_digest(context.now(), report.span);
        if published.is_some_and(|digest| digest != report.published) {
            let catalogue = &self.holdings.published;
            send_all(context, leaf, Shelf::Published, catalogue, report.span);
        }
        if let Some(group) = &self.group
            && group.popular.digest(Span::ALL) != report.popular
        {
            let shelf = Shelf::Popular(group.term.group);
            send_all(context, leaf, shelf, &group.popular, Span::ALL);
        }
    }

    pub(super) fn send_catalogue(&self, context: &mut Context<'_>, root: PeerId) {
        if root != context.me() && self.config.push != Push::None {
            send_all(
                context,
                root,
                Shelf::Published,
                &self.holdings.published,
                Span::ALL,
            );
        }
    }

    pub(super) fn on_listing(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        listing: &Listing,
    ) {
        let catalogue = match (listing.shelf, &mut self.group) {
            (Shelf::Published, _) => &mut self.holdings.published,
            (Shelf::Popular(id), Some(group)) if group.term.group == id => &mut group.popular,
            (Shelf::Popular(_), _) => return,
        };
        for &object in &listing.objects {
            catalogue.insert(object);
        }
        let Some(span) = listing.whole_of else {
            return;
        };
        let theirs: Catalogue = listing.objects.iter().copied().collect();
        let others = catalogue
            .within(span)
            .filter(|&object| !theirs.contains(object));
        let reply = Listing {
            shelf: listing.shelf,
            objects: others.collect(),
            whole_of: None,
        };
        if !reply.objects.is_empty() {
            send(context, from, reply);
        }
    }
}

fn send_all(
    context: &mut Context<'_>,
    to: PeerId,
    shelf: Shelf,
    catalogue: &Catalogue,
    span: Span,
) {
    let listing = Listing {
        shelf,
        objects: catalogue.within(span).collect(),
        whole_of: Some(span),
    };
    send(context, to, listing);
}

fn send(context: &mut Context<'_>, to: PeerId, listing: Listing) {
    let link = context.connect(to);
    context.write(link, RosaryMessage::Listing(Box::new(listing)));
    context.close(link);
}

/// Fetching what is missing.
impl RosaryAgent {
    /// What this member should hold.
    fn duties<'a>(&'a self, group: &'a Group) -> impl Iterator<Item = Object> + 'a {
        let is_for_group = |object: &Object| {
            let is_owned = || {
                group
                    .list
                    .span
                    .is_some_and(|span| span.contains(object.key))
            };
            self.config.push != Push::Home || is_owned()
        };
        let published = self.holdings.published.within(self.concern(group));
        published
            .filter(is_for_group)
            .chain(group.popular.within(Span::ALL))
    }

    /// What a member does about content once in each report interval.
    pub(super) fn tend_content(&mut self, context: &mut Context<'_>) {
        let oldest = context.now() - self.config.relay_hold;
        self.holdings.relayed.retain(|_, &mut came| came > oldest);
        for object in std::mem::take(&mut self.holdings.unpublished) {
            self.publish(context, object);
        }
        self.rehome(context);
        let Some(group) = self.settled_group() else {
            return;
        };
        let duties = self.duties(group);
        let mut missing: Vec<Object> = duties.filter(|&object| lacks(context, object)).collect();
        let holdings = &mut self.holdings;
        let ids = missing.iter().map(|object| object.id).collect();
        let missing_before = std::mem::replace(&mut holdings.missing, ids);
        missing.retain(|object| missing_before.contains(&object.id));
        // Objects that cannot be had must not always be first in line.
        missing.shuffle(context.random());
        holdings.overdue = missing;
        let running = holdings.pulls.values().filter(|pull| pull.is_restore);
        for _ in running.count()..RESTORES_AT_A_TIME {
            self.restore_next(context);
        }
    }

    pub(super) fn restore_next(&mut self, context: &mut Context<'_>) {
        let mut overdue = std::iter::from_fn(|| self.holdings.overdue.pop());
        let next = overdue.find(|&object| lacks(context, object));
        let (Some(object), Some(group)) = (next, &self.group) else {
            return;
        };
        let is_everywhere = self.config.push == Push::Leaves || group.popular.contains(object);
        let fellow = group.intra.leaves().choose(context.random());
        let source = match fellow {
            // The user's own copy will do, and no bytes move.
            _ if context.store().holds(object.id) => context.me(),
            Some(fellow) if is_everywhere => fellow.address,
            _ => {
                return self.post(
                    context,
                    group.term.address(),
                    RosaryMessage::Lacking(object),
                );
            }
        };
        self.on_supply(context, object, source, Errand::Restore);
    }

    /// A root finds a source for its leaf through one of its neighbours, or else names the origin.
    pub(super) fn on_lacking(&mut self, context: &mut Context<'_>, leaf: PeerId, object: Object) {
        let neighbours = self
            .root
            .iter()
            .flat_map(|root| root.neighbourhood.addresses());
        match neighbours.choose(context.random()) {
            Some(neighbour) => self.post(context, neighbour, RosaryMessage::Restore(object, leaf)),
            None => {
                let origin = context.setup().origin();
                self.post(
                    context,
                    leaf,
                    RosaryMessage::Supply(object, origin, Errand::Restore),
                );
            }
        }
    }
}

fn lacks(context: &Context<'_>, object: Object) -> bool {
    !context.store().is_placed(object.id) && !context.is_pulling(object.id)
}

/// Giving up what belongs on another member.
impl RosaryAgent {
    /// Whether a copy stays here even if its key is another member's.
    pub(super) fn is_pinned(&self, object: Object) -> bool {
        let is_popular = |group: &Group| group.popular.contains(object);
        self.config.push == Push::Leaves
            || self.holdings.relayed.contains_key(&object.id)
            || self.group.as_ref().is_some_and(is_popular)
    }

    pub(super) fn rehome_soon(&mut self, context: &mut Context<'_>) {
        let holds_any = context.store().placed().next().is_some();
        if holds_any && !std::mem::replace(&mut self.holdings.is_rehome_due, true) {
            context.set_timer(REHOME_DELAY, Timer::Rehome);
        }
    }

    pub(super) fn on_rehome_due(&mut self, context: &mut Context<'_>) {
        self.holdings.is_rehome_due = false;
        self.rehome(context);
    }

    fn rehome(&mut self, context: &mut Context<'_>) {
        let loose = self.loose_copies(context);
        if self
            .intra()
            .is_some_and(|intra| intra.rehome(context, loose))
        {
            self.rehome_soon(context);
        }
    }

    /// The copies that go wherever their keys do.
    pub(super) fn loose_copies(&self, context: &Context<'_>) -> Vec<Object> {
        let placed = context.store().placed();
        placed.filter(|&object| !self.is_pinned(object)).collect()
    }
}
