//! Agreeing on what is published, and on what is popular.
//!
//! Roots keep a catalogue of all that is published, and agree on it with their partners. A leaf
//! keeps the part for its own keys, and agrees on that with its root.

use overlaysim_units::Time;

use super::catalogue::{Catalogue, Digest};
use super::group::Group;
use super::message::{Digests, Listing, RosaryMessage, Shelf};
use super::{Context, Push, RosaryAgent};
use crate::pastry::ring::Span;
use crate::{Object, PeerId};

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

    /// What a leaf reports of its catalogues.
    pub(super) fn digests(&self, group: &Group) -> Option<Digests> {
        let span = self.concern(group);
        self.config.repair_content.then(|| Digests {
            span,
            published: self.holdings.published.digest(span),
            popular: group.popular.digest(Span::ALL),
        })
    }

    pub(super) fn compare_catalogues(
        &self,
        context: &mut Context<'_>,
        leaf: PeerId,
        report: Digests,
    ) {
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
        if self.config.repair_content && root != context.me() && self.config.push != Push::None {
            let catalogue = &self.holdings.published;
            send_all(context, root, Shelf::Published, catalogue, Span::ALL);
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
