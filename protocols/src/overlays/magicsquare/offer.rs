//! Getting strays to their owners. This publishes new items, and restores entries after a failure.
//!
//! A stray's key is offered again and again. The owner asks for the entry if it lacks it, and says
//! when it has it and a replica. Only then is the stray dropped.

use std::sync::Arc;

use overlaysim_units::Time;

use super::message::Message;
use super::payload::Offer;
use super::slice::{Key, Span};
use super::steer::{Bracket, Course};
use super::{Call, Context, MagicSquareAgent, Timer};
use crate::PeerId;
use crate::range::Item;

/// As many as fit in one packet.
const KEYS_PER_OFFER: usize = 100;
const OFFERS_AT_ONCE: usize = 5;
const BETWEEN_BURSTS: Time = Time::from_millis(500);
/// Long enough for an offer to be routed, and the entry to be sent and replicated.
const BETWEEN_PASSES: Time = Time::from_secs(3);

impl MagicSquareAgent {
    pub(super) fn publish(&mut self, context: &mut Context<'_>, items: &[Arc<Item>]) {
        for index in 0..self.indexes.len() {
            let own = &mut self.indexes[index];
            if own.next_offer.is_none() {
                own.next_offer = Some(Key::MIN);
                context.set_timer_within(self.config.publish_window, Timer::Offer(index));
            }
            let mut entries = Vec::new();
            for item in items {
                for value in item.ordinals(own.axis.property) {
                    let key = Key::new(value, item.id);
                    entries.push((key, Arc::clone(item)));
                }
            }
            self.absorb(context, index, entries);
        }
    }

    pub(super) fn offer_soon(&mut self, context: &mut Context<'_>, index: usize) {
        let own = &mut self.indexes[index];
        if own.next_offer.is_none() && !own.strays.is_empty() {
            own.next_offer = Some(Key::MIN);
            context.set_timer(BETWEEN_BURSTS, Timer::Offer(index));
        }
    }

    pub(super) fn offer_strays(&mut self, context: &mut Context<'_>, index: usize) {
        let own = &mut self.indexes[index];
        let Some(start) = own.next_offer.take().filter(|_| !own.strays.is_empty()) else {
            return;
        };
        // While entries wait to be sent, an offer would only have them asked for twice.
        let burst = if self.outbox.has_backlog() {
            0
        } else {
            KEYS_PER_OFFER * OFFERS_AT_ONCE
        };
        let strays = own.strays.within(Span::new(start, Key::MAX));
        let mut rest = strays.map(|(key, _)| key);
        let keys: Vec<Key> = rest.by_ref().take(burst).collect();
        let (next, pause) = match rest.next() {
            Some(next) => (next, BETWEEN_BURSTS),
            None => (Key::MIN, BETWEEN_PASSES),
        };
        drop(rest);
        own.next_offer = Some(next);
        context.set_timer(pause, Timer::Offer(index));
        for keys in keys.chunks(KEYS_PER_OFFER) {
            let offer = Offer {
                origin: self.me().address,
                index,
                keys: keys.to_vec(),
                bracket: Bracket::default(),
            };
            self.advance_offer(context, offer);
        }
    }

    pub(super) fn advance_offer(&mut self, context: &mut Context<'_>, offer: Offer) {
        let course = |key: &Key| self.steer(offer.index, *key, offer.bracket);
        for keys in offer.keys.chunk_by(|a, b| course(a) == course(b)) {
            match course(&keys[0]) {
                Course::Here => self.give_verdict(context, &offer, keys),
                Course::Forward(next, bracket) => {
                    let part = Offer {
                        keys: keys.to_vec(),
                        bracket,
                        ..offer
                    };
                    context.call(next, Message::Offer(Box::new(part)), Call::Forward);
                }
                Course::Blocked => {}
            }
        }
    }

    fn give_verdict(&self, context: &mut Context<'_>, offer: &Offer, keys: &[Key]) {
        let own = &self.indexes[offer.index];
        let (mut safe, wanted): (Vec<Key>, Vec<Key>) =
            keys.iter().partition(|&&key| own.entries.contains(key));
        safe.retain(|key| !own.unreplicated.contains(key));
        if !safe.is_empty() || !wanted.is_empty() {
            let index = offer.index;
            let verdict = Message::Verdict {
                index,
                wanted,
                safe,
            };
            context.send(offer.origin, verdict);
        }
    }

    pub(super) fn on_verdict(
        &mut self,
        context: &mut Context<'_>,
        owner: PeerId,
        index: usize,
        wanted: &[Key],
        safe: &[Key],
    ) {
        let strays = &mut self.indexes[index].strays;
        for &key in safe {
            strays.remove(key);
        }
        let entries: Vec<_> = wanted.iter().filter_map(|&key| strays.get(key)).collect();
        if !entries.is_empty() {
            self.ship(context, owner, Message::Entries { index, entries });
        }
    }
}
