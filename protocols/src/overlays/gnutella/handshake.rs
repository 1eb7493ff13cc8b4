//! Opening and closing links.

use rand::RngExt;

use super::links::{Motive, State};
use super::message::{Farewell, GnutellaMessage, Handshake};
use super::{Context, GnutellaAgent, Timer};
use crate::{ConnectionId, PeerId};

/// The addresses in a refusal.
const REFERRALS: usize = 5;

impl GnutellaAgent {
    pub(super) fn connect(&mut self, context: &mut Context<'_>, peer: PeerId, motive: Motive) {
        let link = context.connect(peer);
        let is_leaf = self.is_leaf;
        context.write(link, GnutellaMessage::from(Handshake::Connect { is_leaf }));
        self.links.add(link, peer, State::Connecting(motive), false);
        context.set_timer(self.config.connect_timeout, Timer::Handshake(link));
    }

    pub(super) fn on_handshake(
        &mut self,
        context: &mut Context<'_>,
        link: ConnectionId,
        peer: PeerId,
        leg: &Handshake,
    ) {
        let state = self.links.get_mut(link).map(|link| link.state);
        match (leg, state) {
            (Handshake::Connect { is_leaf }, None) => {
                self.on_connect(context, link, peer, *is_leaf);
            }
            (Handshake::Accept, Some(State::Connecting(motive))) => {
                context.write(link, GnutellaMessage::from(Handshake::Confirm));
                self.open(context, link);
                if motive != Motive::Shortage {
                    self.make_room_for(context, link);
                }
            }
            (Handshake::Refuse(others), Some(State::Connecting(motive))) => {
                self.links.remove(link);
                context.close(link);
                self.on_refused(context, motive, others);
            }
            (Handshake::Confirm, Some(State::Accepting)) => self.open(context, link),
            _ => {}
        }
    }

    fn on_connect(
        &mut self,
        context: &mut Context<'_>,
        link: ConnectionId,
        peer: PeerId,
        from_leaf: bool,
    ) {
        if let Some((other, state)) = self.links.to(peer).map(|link| (link.id, link.state)) {
            // Of two attempts that cross, the lower address's stands. Any other link to this peer
            // is one that it has lost.
            if matches!(state, State::Connecting(_)) && context.me() < peer {
                return self.refuse(context, link, peer);
            }
            self.links.remove(other);
            context.abort(other);
        }
        if self.has_room(from_leaf) {
            context.write(link, GnutellaMessage::from(Handshake::Accept));
            self.links.add(link, peer, State::Accepting, from_leaf);
            context.set_timer(self.config.connect_timeout, Timer::Handshake(link));
        } else {
            self.refuse(context, link, peer);
        }
    }

    pub(super) fn has_room(&self, for_leaf: bool) -> bool {
        let (taken, places) = if for_leaf {
            (self.links.leaf_places(), self.config.max_leaves)
        } else {
            (self.links.mesh_places(), self.config.max_degree)
        };
        !self.is_leaf && taken < places
    }

    fn refuse(&self, context: &mut Context<'_>, link: ConnectionId, peer: PeerId) {
        let pongs = self.pongs.sample_for(peer, REFERRALS, context.random());
        let others = pongs.iter().map(|pong| pong.peer).collect();
        context.write(link, GnutellaMessage::from(Handshake::Refuse(others)));
        context.close(link);
    }

    fn open(&mut self, context: &mut Context<'_>, id: ConnectionId) {
        let Some(link) = self.links.get_mut(id) else {
            return;
        };
        link.state = State::Open;
        self.changed_at = context.now();
        if link.leaf.is_none() {
            self.lonely_rounds = 0;
            self.ping(context, id);
        }
        if self.is_leaf {
            self.send_table(context, id);
        }
        // Links pinged in step would answer nearest first, and the nearest would be the ones shed.
        let intervals = context.random().random_range(1.0..2.0);
        context.set_timer(self.config.ping_interval.scaled(intervals), Timer::Ping(id));
        context.joined();
    }

    pub(super) fn on_handshake_deadline(&mut self, context: &mut Context<'_>, id: ConnectionId) {
        let state = self.links.get_mut(id).map(|link| link.state);
        if matches!(state, Some(State::Connecting(_) | State::Accepting)) {
            context.abort(id);
            self.on_link_lost(context, id);
        }
    }

    pub(super) fn on_link_lost(&mut self, context: &mut Context<'_>, id: ConnectionId) {
        let Some(link) = self.links.remove(id) else {
            return;
        };
        match link.state {
            State::Draining => return,
            State::Connecting(_) if !context.has_joined() => context.report_dead_contact(link.peer),
            State::Open => self.changed_at = context.now(),
            _ => {}
        }
        self.pongs.forget(link.peer);
        self.replace_links(context);
    }

    /// Gives up a link that this peer can do without.
    pub(super) fn shed(&mut self, context: &mut Context<'_>, id: ConnectionId) {
        if let Some(link) = self.links.get_mut(id) {
            link.state = State::Draining;
            self.changed_at = context.now();
            self.tried.push(link.peer);
            context.set_timer(self.config.search_timeout, Timer::Close(id));
        }
    }

    pub(super) fn on_drained(&mut self, context: &mut Context<'_>, id: ConnectionId) {
        if self.links.remove(id).is_some() {
            self.changed_at = context.now();
            say_bye(context, id, Farewell::Surplus);
        }
    }

    /// Whoever receives a Bye must close the connection at once.
    pub(super) fn on_bye(&mut self, context: &mut Context<'_>, id: ConnectionId, why: Farewell) {
        context.close(id);
        if why == Farewell::Leaving {
            return self.on_link_lost(context, id);
        }
        if let Some(link) = self.links.remove(id) {
            self.changed_at = context.now();
            self.tried.push(link.peer);
            self.replace_links(context);
        }
    }

    pub(super) fn say_goodbye(&self, context: &mut Context<'_>) {
        for link in self.links.all() {
            match link.state {
                State::Open | State::Draining => say_bye(context, link.id, Farewell::Leaving),
                State::Connecting(_) | State::Accepting => context.close(link.id),
            }
        }
    }
}

/// A Bye must be the last message on its connection.
fn say_bye(context: &mut Context<'_>, id: ConnectionId, why: Farewell) {
    context.write(id, GnutellaMessage::Bye(why));
    context.close(id);
}
