//! Handing entries to a joiner, and leaving gracefully.

use overlaysim_units::Time;

use super::entries::Entry;
use super::links::{Contact, Side};
use super::message::Message;
use super::payload::Living;
use super::slice::{Slice, Span};
use super::{Call, Context, MagicSquareAgent, Timer, outbox};
use crate::PeerId;

/// A peer answers from what it has if a handover takes longer than this.
const HANDOVER_PATIENCE: Time = Time::from_secs(4);

impl MagicSquareAgent {
    pub(super) fn await_handover(&mut self, context: &mut Context<'_>) {
        if !self.indexes.is_empty() {
            self.awaits_handover = true;
            context.set_timer(HANDOVER_PATIENCE, Timer::HandoverOverdue);
        }
    }

    pub(super) fn stop_awaiting(&mut self, context: &mut Context<'_>) {
        if std::mem::take(&mut self.awaits_handover) {
            self.announce_soon(context);
        }
    }

    /// A new predecessor takes the lower half of the entries, or before any smoothing what the
    /// formula gives it.
    pub(super) fn hand_over_to_predecessor(&mut self, context: &mut Context<'_>, to: Contact) {
        let mut parts = Vec::new();
        for index in 0..self.indexes.len() {
            let own = &self.indexes[index];
            let (old, mut kept, mut given) = (own.slice, own.slice, Slice::whole());
            if own.axis.position(to.id) < own.axis.position(self.me().id) {
                let median = own.entries.keys().nth(own.entries.len() / 2);
                kept.edit_lower(median.unwrap_or(old.span().start));
                (given.lower, given.upper) = (old.lower, kept.lower);
            }
            kept.settle(own.axis, self.place);
            let start = old.span().start;
            let entries = own
                .entries
                .copy(Span::new(start, kept.span().start.max(start)));
            parts.push((given, entries));
            self.set_slice(context, index, kept);
        }
        if !parts.is_empty() {
            self.ship(context, to.address, Message::Handover(parts));
        }
    }

    pub(super) fn on_handover(
        &mut self,
        context: &mut Context<'_>,
        parts: Vec<(Slice, Vec<Entry>)>,
    ) {
        for (index, (given, entries)) in parts.into_iter().enumerate() {
            let mut slice = self.indexes[index].slice;
            slice.lower = slice.lower.later(given.lower);
            slice.upper = slice.upper.later(given.upper);
            self.set_slice(context, index, slice);
            self.absorb(context, index, entries);
        }
        self.stop_awaiting(context);
    }

    /// Tells the links, the S_Node and the peers whose replicas are here. The successor takes over.
    pub(super) fn leave(&mut self, context: &mut Context<'_>) {
        let mut told: Vec<PeerId> = self.links.iter().map(|l| l.contact.address).collect();
        told.extend(self.indexes.iter().filter_map(|own| own.head));
        told.extend(self.replicas.held.keys());
        told.sort_unstable();
        told.dedup();
        for own in &mut self.indexes {
            own.slice.edit_lower(own.slice.lower.key);
        }
        for peer in told {
            context.call(peer, Message::Leaving(self.living_for(peer)), Call::Notice);
        }
        let parts = self.indexes.iter_mut().map(|own| {
            let mut entries = own.entries.take(Span::ALL);
            entries.extend(own.strays.take(Span::ALL));
            (Slice::whole(), entries)
        });
        let parts: Vec<_> = parts.collect();
        if let Some(successor) = self.neighbour(Side::Right).filter(|_| !parts.is_empty()) {
            outbox::send_last(context, successor, Message::Handover(parts));
        }
    }

    pub(super) fn on_leaving(&mut self, context: &mut Context<'_>, leaving: &Living) {
        let (me, leaver) = (Some(self.me().address), leaving.sender);
        let (is_heir, is_before) = (leaving.successor == me, leaving.predecessor == me);
        for (index, advert) in leaving.adverts.iter().enumerate() {
            let own = &mut self.indexes[index];
            if let Some(histograms) = &mut own.histograms {
                histograms.stretch.forget(own.axis.position(leaver.id));
            }
            let mut slice = own.slice;
            if is_heir && !advert.slice.is_first {
                slice.lower = slice.lower.later(advert.slice.lower);
            }
            if is_before && !advert.slice.is_first {
                slice.upper = slice.upper.later(advert.slice.lower);
            }
            self.set_slice(context, index, slice);
        }
        if is_heir {
            self.await_handover(context);
        }
        self.lose_link(context, leaver.address);
        self.lose_holder(context, leaver.address);
        self.probe(context, &leaving.named);
    }
}
