//! Living messages, which find crashes and keep the skip list and the boundaries in order.

use overlaysim_units::Time;

use super::links::{Contact, Side};
use super::message::Message;
use super::payload::Living;
use super::place::Place;
use super::{Call, Context, MagicSquareAgent, Timer};
use crate::PeerId;

/// Changes within this time are announced together.
const ANNOUNCE_DELAY: Time = Time::from_millis(10);

/// What has changed since the last announcement.
#[derive(Debug, Default)]
pub struct News {
    is_due: bool,
    links: bool,
    /// Every link routes by this peer's spans.
    pub spans: bool,
}

impl MagicSquareAgent {
    pub(super) fn living_for(&self, receiver: PeerId) -> Box<Living> {
        let [predecessor, successor] = Side::BOTH.map(|side| self.neighbour(side));
        let mut named: Vec<Contact> = self.links.trusted().map(|link| link.contact).collect();
        if predecessor == Some(receiver) {
            let spares = self.beyond_successor();
            named.extend(spares.filter(|spare| !self.links.contains(spare.address)));
        }
        let adverts = (0..self.indexes.len()).map(|index| self.advert(index));
        Box::new(Living {
            sender: self.me(),
            predecessor,
            successor,
            named,
            adverts: adverts.collect(),
        })
    }

    pub(super) fn neighbour(&self, side: Side) -> Option<PeerId> {
        self.links.next(side).map(|contact| contact.address)
    }

    /// Names only ever travel leftwards from the peer named, so that of a dead peer cannot circle.
    fn beyond_successor(&self) -> impl Iterator<Item = Contact> {
        let me = self.me().id;
        let mut beyond = Vec::new();
        if let Some(successor) = self.links.at(Side::Right, 0) {
            let is_beyond = |named: &&Contact| named.id.is_between(successor.contact.id, me);
            beyond.extend(successor.named.iter().filter(is_beyond));
        }
        beyond.sort_by_key(|contact: &Contact| me.clockwise_to(contact.id));
        beyond.into_iter().take(usize::from(self.config.spares) - 1)
    }

    pub(super) fn greet(&self, context: &mut Context<'_>, peer: PeerId) {
        context.call(peer, Message::Living(self.living_for(peer)), Call::Living);
    }

    /// Of the two ends of a link, one calls and the other only replies.
    pub(super) fn tend_links(&mut self, context: &mut Context<'_>) {
        for link in self.links.trusted() {
            let has_called = link.called_at > Time::ZERO
                && context.now() < link.called_at + self.config.living_period;
            if !has_called {
                self.greet(context, link.contact.address);
            }
        }
        self.seek_taller(context);
        let alone = Place::alone(self.me().id);
        if self.links.is_empty() && self.probing.is_empty() && self.place != alone {
            self.look_for_others(context);
            self.place = alone;
            self.settle(context);
        }
    }

    pub(super) fn on_living(&mut self, context: &mut Context<'_>, living: Living) {
        let from = living.sender.address;
        self.hear(context, living);
        if let Some(link) = self.links.get_mut(from) {
            link.called_at = context.now();
        }
        context.reply(Message::Living(self.living_for(from)));
    }

    /// Takes in a living message or the reply to one.
    pub(super) fn hear(&mut self, context: &mut Context<'_>, living: Living) {
        let sender = living.sender;
        self.probing.retain(|&probed| probed != sender.address);
        self.follow_commits(context, &living.adverts);
        if self.links.would_gain(sender) {
            self.link_to(context, sender);
        }
        self.agree_with(context, &living);
        self.probe(context, &living.named);
        if let Some(link) = self.links.get_mut(sender.address) {
            let spans = living.adverts.iter().map(|advert| advert.slice.span());
            link.spans = spans.collect();
            link.named = living.named;
            link.is_suspect = false;
        }
    }

    fn link_to(&mut self, context: &mut Context<'_>, contact: Contact) {
        // Each displaced peer learns of the newcomer from this.
        for displaced in self.links.insert(contact) {
            self.greet(context, displaced.address);
        }
        let before = self.place.before;
        self.place.narrow(contact.id);
        if self.place.before != before {
            self.hand_over_to_predecessor(context, contact);
        }
        self.settle(context);
        self.note_new_links(context);
    }

    /// Where the sender and this peer take each other for neighbours, they share a boundary.
    fn agree_with(&mut self, context: &mut Context<'_>, living: &Living) {
        let (me, sender) = (Some(self.me().address), living.sender);
        for (side, its_view) in [
            (Side::Left, living.successor),
            (Side::Right, living.predecessor),
        ] {
            if its_view != me || self.links.next(side) != Some(sender) {
                continue;
            }
            match side {
                Side::Left => self.place.before = sender.id,
                Side::Right => self.place.after = sender.id,
            }
            if !self.awaits_handover {
                self.reconcile(context, side, sender, &living.adverts);
            }
            self.settle(context);
        }
    }

    /// Hearsay makes no link: a peer is linked to when it has answered.
    pub(super) fn probe(&mut self, context: &mut Context<'_>, named: &[Contact]) {
        for &contact in named {
            if self.links.would_gain(contact) && !self.probing.contains(&contact.address) {
                self.probing.push(contact.address);
                self.greet(context, contact.address);
            }
        }
    }

    /// Loss can fail one call, so it takes two to lose a link.
    pub(super) fn on_silence(&mut self, context: &mut Context<'_>, peer: PeerId, refused: bool) {
        self.probing.retain(|&probed| probed != peer);
        match self.links.get_mut(peer) {
            Some(_) if refused => self.lose_link(context, peer),
            Some(link) if !link.is_suspect => {
                link.is_suspect = true;
                context.call(peer, Message::Living(self.living_for(peer)), Call::Confirm);
            }
            _ => {}
        }
    }

    pub(super) fn on_second_silence(&mut self, context: &mut Context<'_>, peer: PeerId) {
        if self.links.get_mut(peer).is_some_and(|link| link.is_suspect) {
            self.lose_link(context, peer);
        }
    }

    pub(super) fn lose_link(&mut self, context: &mut Context<'_>, peer: PeerId) {
        if let Some(link) = self.links.remove(peer) {
            self.probe(context, &link.named);
            self.note_new_links(context);
        }
    }

    /// Finds the right link of each level by a detour along the level below. Left links follow,
    /// because the peer found links back.
    fn seek_taller(&self, context: &mut Context<'_>) {
        let origin = self.me();
        for level in 1..origin.height {
            let [below, present] = [level - 1, level].map(|level| {
                let link = self.links.at(Side::Right, level);
                link.map(|link| link.contact.address)
            });
            if let Some(below) = below.filter(|&below| Some(below) != present) {
                let seek = Message::Seek {
                    origin,
                    level,
                    present,
                };
                context.send(below, seek);
            }
        }
    }

    pub(super) fn on_seek(
        &mut self,
        context: &mut Context<'_>,
        origin: Contact,
        level: u8,
        present: Option<PeerId>,
    ) {
        if self.height() > level {
            if present != Some(self.me().address) {
                self.greet(context, origin.address);
            }
        } else if let Some(next) = self.links.highest(Side::Right)
            && next.id.is_between(self.me().id, origin.id)
        {
            let seek = Message::Seek {
                origin,
                level,
                present,
            };
            context.send(next.address, seek);
        }
    }

    pub(super) fn note_new_links(&mut self, context: &mut Context<'_>) {
        self.news.links = true;
        self.announce_soon(context);
    }

    pub(super) fn announce_soon(&mut self, context: &mut Context<'_>) {
        if !std::mem::replace(&mut self.news.is_due, true) {
            context.set_timer(ANNOUNCE_DELAY, Timer::Announce);
        }
    }

    pub(super) fn announce(&mut self, context: &mut Context<'_>) {
        let news = std::mem::take(&mut self.news);
        let neighbours = Side::BOTH.map(|side| self.links.next(side));
        for link in self.links.trusted() {
            if news.spans || neighbours.contains(&Some(link.contact)) {
                self.greet(context, link.contact.address);
            }
        }
        if news.links {
            self.seek_taller(context);
        }
    }
}
