//! Pings find dead links, spread addresses, and show which links are surplus.

use std::sync::Arc;

use super::links::State;
use super::message::{GnutellaMessage, PingId, Pong, Pongs};
use super::{Context, GnutellaAgent, Timer};
use crate::ConnectionId;

/// With the peer's own, a ping gets ten pongs.
const CACHED_PONGS: usize = 9;
/// The unit in which a pong states what its peer shares.
const KILOBYTE: u64 = 1024;

impl GnutellaAgent {
    pub(super) fn ping(&mut self, context: &mut Context<'_>, id: ConnectionId) {
        if let Some(link) = self.links.get_mut(id) {
            link.awaits_pong = true;
            self.pings = self.pings.wrapping_add(1);
            let (peer, number) = (context.me(), self.pings);
            context.write(id, GnutellaMessage::Ping(PingId { peer, number }));
        }
    }

    pub(super) fn on_ping_due(&mut self, context: &mut Context<'_>, id: ConnectionId) {
        let Some(link) = self.links.get_mut(id).filter(|l| l.state == State::Open) else {
            return;
        };
        if link.awaits_pong {
            context.abort(id);
            return self.on_link_lost(context, id);
        }
        link.is_new = false;
        self.ping(context, id);
        context.set_timer(self.config.ping_interval, Timer::Ping(id));
    }

    pub(super) fn on_ping(&self, context: &mut Context<'_>, link: ConnectionId, ping: PingId) {
        let own = Pong {
            peer: context.me(),
            hops: 0,
            files: context.store().objects().count() as u32,
            kilobytes: u32::try_from(context.store().bytes() / KILOBYTE).unwrap_or(u32::MAX),
        };
        let count = if self.is_leaf { 0 } else { CACHED_PONGS };
        let degree = || self.links.mesh().count() as u8;
        let pongs = Pongs {
            ping,
            own,
            is_firewalled: !context.setup().reachable,
            links: self.config.shed_surplus.then(degree),
            cached: self.pongs.sample_for(ping.peer, count, context.random()),
        };
        context.write(link, GnutellaMessage::Pongs(Arc::new(pongs)));
    }

    pub(super) fn on_pongs(&mut self, context: &mut Context<'_>, id: ConnectionId, pongs: &Pongs) {
        let Some(link) = self.links.get_mut(id) else {
            return;
        };
        link.awaits_pong = false;
        if link.leaf.is_some() {
            return;
        }
        let may_go = link.state == State::Open && !link.is_new;
        let own = (!pongs.is_firewalled).then_some(&pongs.own);
        for &pong in pongs.cached.iter().chain(own) {
            self.pongs.insert(pong, context.now());
        }
        let is_spare_there = pongs
            .links
            .is_some_and(|links| usize::from(links) > self.config.degree);
        if may_go && is_spare_there && self.has_surplus() {
            self.shed(context, id);
        }
        self.replace_links(context);
    }
}
