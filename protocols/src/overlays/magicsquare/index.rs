//! A peer's part of one property's index.

use std::collections::BTreeSet;

use super::entries::{Entries, Entry};
use super::links::{Contact, Side};
use super::payload::Advert;
use super::round::Rounds;
use super::slice::{Axis, Key, Slice};
use super::smoothing::Histograms;
use super::{Context, MagicSquareAgent};
use crate::PeerId;
use crate::range::Property;

#[derive(Debug)]
pub struct Index {
    pub axis: Axis,
    pub slice: Slice,
    /// The primary entries: those within the slice.
    pub entries: Entries,
    /// The keys of those that the replica lacks.
    pub unreplicated: BTreeSet<Key>,
    pub is_replicating: bool,
    /// Entries outside the slice, kept until their owners have them safe.
    pub strays: Entries,
    /// Where the next offer of strays starts, if one is due.
    pub next_offer: Option<Key>,
    /// The nearest S_Node or R_Node to the left, as the predecessor says.
    pub head: Option<PeerId>,
    /// Only the head of a stretch has these.
    pub histograms: Option<Box<Histograms>>,
    pub rounds: Rounds,
}

impl Index {
    pub fn new(property: Property) -> Self {
        Self {
            axis: Axis::new(property),
            slice: Slice::whole(),
            entries: Entries::default(),
            unreplicated: BTreeSet::new(),
            is_replicating: false,
            strays: Entries::default(),
            next_offer: None,
            head: None,
            histograms: None,
            rounds: Rounds::default(),
        }
    }
}

impl MagicSquareAgent {
    /// Stretches start at each S_Node, and at the R_Node.
    pub(super) fn is_head(&self, index: usize) -> bool {
        self.indexes[index].slice.is_first || self.is_tall(self.me())
    }

    pub(super) fn advert(&self, index: usize) -> Advert {
        let own = &self.indexes[index];
        let me = self.is_head(index).then_some(self.me().address);
        Advert {
            slice: own.slice,
            head: me.or(own.head),
            commit: own.rounds.last_commit,
        }
    }

    /// Agrees with a neighbour on the boundary between the two. Where an index starts there is none.
    pub(super) fn reconcile(
        &mut self,
        context: &mut Context<'_>,
        side: Side,
        neighbour: Contact,
        adverts: &[Advert],
    ) {
        let me = self.me().id;
        for (index, advert) in adverts.iter().enumerate() {
            let own = &mut self.indexes[index];
            let mut slice = own.slice;
            let is_after = own.axis.position(neighbour.id) > own.axis.position(me);
            match side {
                Side::Left if !is_after => {
                    slice.lower = slice.lower.later(advert.slice.upper);
                    if std::mem::replace(&mut own.head, advert.head) != advert.head {
                        self.announce_soon(context);
                    }
                }
                Side::Right if is_after => slice.upper = slice.upper.later(advert.slice.lower),
                _ => {}
            }
            self.set_slice(context, index, slice);
        }
    }

    /// Brings every slice in line with where this peer stands.
    pub(super) fn settle(&mut self, context: &mut Context<'_>) {
        for index in 0..self.indexes.len() {
            self.set_slice(context, index, self.indexes[index].slice);
        }
    }

    /// Entries that fall outside become strays, and strays that fall inside become entries.
    pub(super) fn set_slice(&mut self, context: &mut Context<'_>, index: usize, mut slice: Slice) {
        let own = &mut self.indexes[index];
        slice.settle(own.axis, self.place);
        let old = std::mem::replace(&mut own.slice, slice);
        let span = slice.span();
        if span != old.span() {
            let mut moved = own.entries.take_outside(span);
            moved.extend(own.strays.take(span));
            own.unreplicated.retain(|&key| span.contains(key));
            self.absorb(context, index, moved);
            self.news.spans = true;
        }
        if slice != old {
            self.announce_soon(context);
        }
    }

    /// Keeps entries, wherever they came from and wherever they belong.
    pub(super) fn absorb(&mut self, context: &mut Context<'_>, index: usize, entries: Vec<Entry>) {
        let own = &mut self.indexes[index];
        let span = own.slice.span();
        let mut added = Vec::new();
        for entry in entries {
            if !span.contains(entry.0) {
                own.strays.insert(entry);
            } else if own.entries.insert(entry.clone()) {
                own.unreplicated.insert(entry.0);
                added.push(entry);
            }
        }
        self.offer_soon(context, index);
        if !added.is_empty() {
            self.replicate(context, index);
            self.pass_on_latecomers(context, index, added);
        }
    }
}
