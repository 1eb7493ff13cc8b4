//! Replicas: a peer's entries are also kept by another of the same height.
//!
//! Whatever a holder no longer needs as a replica it treats as strays. So if the peer has crashed,
//! its entries reach whoever has taken over its keys.

use std::collections::BTreeMap;

use overlaysim_units::Time;

use super::entries::{Entries, Entry};
use super::links::{Contact, Side};
use super::message::Message;
use super::payload::Summary;
use super::slice::Span;
use super::{Call, Context, MagicSquareAgent};
use crate::PeerId;

/// A replica's peer is taken for dead after this many living periods of silence.
const LIFETIME_IN_PERIODS: f64 = 2.0;

/// Another peer's entries, for each index.
#[derive(Debug)]
pub struct Held {
    pub entries: Vec<Entries>,
    renewed: Time,
}

#[derive(Debug, Default)]
pub struct Replicas {
    /// Who keeps this peer's entries. It stays while it lives, so that a join copies nothing.
    pub holder: Option<Contact>,
    is_seeking: bool,
    pub held: BTreeMap<PeerId, Held>,
}

impl MagicSquareAgent {
    pub(super) fn tend_replicas(&mut self, context: &mut Context<'_>) {
        let lifetime = self.config.living_period.scaled(LIFETIME_IN_PERIODS);
        let now = context.now();
        let is_silent = |_: &PeerId, held: &mut Held| held.renewed + lifetime < now;
        let silent: Vec<_> = self.replicas.held.extract_if(.., is_silent).collect();
        for (_, held) in silent {
            for (index, mut entries) in held.entries.into_iter().enumerate() {
                self.absorb(context, index, entries.take(Span::ALL));
            }
        }
        if self.entry_count() == 0 {
            return;
        }
        let holder = self.replicas.holder;
        if let Some(holder) = holder {
            let summaries = self.indexes.iter().map(|own| Summary {
                span: own.slice.span(),
                digest: own.unreplicated.is_empty().then(|| own.entries.digest()),
            });
            context.call(
                holder.address,
                Message::Renew(summaries.collect()),
                Call::Renew,
            );
        }
        if holder.is_none_or(|holder| holder.height != self.height()) {
            self.seek_twin(context);
        }
    }

    /// The tallest peer has no link at its own level, and starts from its highest.
    fn seek_twin(&mut self, context: &mut Context<'_>) {
        if let Some(next) = self.links.highest(Side::Right) {
            self.replicas.is_seeking = true;
            context.send(next.address, Message::SeekTwin(self.me()));
        }
    }

    /// If no peer has the same height, the last one asked stands in.
    pub(super) fn on_seek_twin(&mut self, context: &mut Context<'_>, origin: Contact) {
        let me = self.me();
        let next = self.links.at(Side::Right, origin.height - 1);
        let next = next.filter(|link| link.contact.id.is_between(me.id, origin.id));
        match next.filter(|_| me.height > origin.height) {
            Some(next) => context.send(next.contact.address, Message::SeekTwin(origin)),
            None => context.send(origin.address, Message::Twin(me)),
        }
    }

    pub(super) fn on_twin(&mut self, context: &mut Context<'_>, twin: Contact) {
        self.replicas.is_seeking = false;
        let height = self.height();
        let is_better = |holder: Contact| holder.height != height && twin.height == height;
        if self.replicas.holder.is_none_or(is_better) {
            self.change_holder(context, Some(twin));
        }
    }

    fn is_holder(&self, peer: PeerId) -> bool {
        let holder = self.replicas.holder;
        holder.is_some_and(|holder| holder.address == peer)
    }

    pub(super) fn lose_holder(&mut self, context: &mut Context<'_>, peer: PeerId) {
        if self.is_holder(peer) {
            self.change_holder(context, None);
        }
    }

    fn change_holder(&mut self, context: &mut Context<'_>, holder: Option<Contact>) {
        self.replicas.holder = holder;
        for index in 0..self.indexes.len() {
            self.replicate_anew(context, index);
        }
    }

    fn replicate_anew(&mut self, context: &mut Context<'_>, index: usize) {
        let own = &mut self.indexes[index];
        own.unreplicated = own.entries.keys().collect();
        self.replicate(context, index);
    }

    /// Sends the holder what it lacks, one shipment at a time.
    pub(super) fn replicate(&mut self, context: &mut Context<'_>, index: usize) {
        let own = &mut self.indexes[index];
        if own.is_replicating || own.unreplicated.is_empty() {
            return;
        }
        match self.replicas.holder {
            Some(holder) => {
                own.is_replicating = true;
                let keys = own.unreplicated.iter();
                let entries = keys.filter_map(|&key| own.entries.get(key)).collect();
                self.ship(context, holder.address, Message::Replica { index, entries });
            }
            None if self.replicas.is_seeking => {}
            None => self.seek_twin(context),
        }
    }

    pub(super) fn on_replica_shipped(
        &mut self,
        context: &mut Context<'_>,
        to: PeerId,
        index: usize,
        arrived: Option<&[Entry]>,
    ) {
        self.indexes[index].is_replicating = false;
        match arrived {
            Some(entries) if self.is_holder(to) => {
                for (key, _) in entries {
                    self.indexes[index].unreplicated.remove(key);
                }
            }
            Some(_) => {}
            None => self.lose_holder(context, to),
        }
        self.replicate(context, index);
    }

    fn held_for(&mut self, peer: PeerId, now: Time) -> &mut Vec<Entries> {
        let held = self.replicas.held.entry(peer).or_insert_with(|| Held {
            entries: self.indexes.iter().map(|_| Entries::default()).collect(),
            renewed: now,
        });
        held.renewed = now;
        &mut held.entries
    }

    pub(super) fn on_replica(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        index: usize,
        entries: Vec<Entry>,
    ) {
        self.held_for(from, context.now())[index].extend(entries);
    }

    pub(super) fn on_renew(&mut self, context: &mut Context<'_>, from: PeerId, all: &[Summary]) {
        let mut stale = Vec::new();
        for (index, summary) in all.iter().enumerate() {
            let replica = &mut self.held_for(from, context.now())[index];
            let mut released = replica.take_outside(summary.span);
            if summary.digest.is_some_and(|sum| sum != replica.digest()) {
                released.extend(replica.take(Span::ALL));
                stale.push(index);
            }
            self.absorb(context, index, released);
        }
        if !stale.is_empty() {
            context.reply(Message::Stale(stale));
        }
    }

    pub(super) fn on_stale(&mut self, context: &mut Context<'_>, from: PeerId, indexes: &[usize]) {
        if self.is_holder(from) {
            for &index in indexes {
                self.replicate_anew(context, index);
            }
        }
    }
}
