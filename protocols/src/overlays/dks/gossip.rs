//! Watching the successor's position, and mixing what is seen there by push-pull gossip.

use overlaysim_units::Time;
use rand::seq::IteratorRandom;

use super::leave_rate::Evidence;
use super::message::{Call, DksMessage, Timer};
use super::metrics::GOSSIP_MESSAGES;
use super::{Context, DksAgent};
use crate::PeerId;

/// A silent successor that the ring finds again within this time has only lost some packets.
const DOUBT: Time = Time::from_secs(5);

impl DksAgent {
    pub(super) fn count_departure(&mut self, context: &mut Context<'_>) {
        if self.config.is_adaptive() {
            self.leave_rate.count_departure(context.now());
            self.gossip(context);
        }
    }

    pub(super) fn on_successor_silent(&mut self, context: &mut Context<'_>, successor: PeerId) {
        if self.config.is_adaptive() && !self.suspects.contains(&successor) {
            self.suspects.push(successor);
            context.set_timer(DOUBT, Timer::Verdict(successor));
        }
    }

    pub(super) fn on_verdict_due(&mut self, context: &mut Context<'_>, peer: PeerId) {
        if self.drop_suspect(peer) && !self.is_successor(peer) {
            self.count_departure(context);
        }
    }

    /// A successor that introduces itself as a newcomer has been away, noticed or not.
    pub(super) fn on_newcomer(&mut self, context: &mut Context<'_>, peer: PeerId) {
        if self.drop_suspect(peer) || self.is_successor(peer) {
            self.count_departure(context);
        }
    }

    fn drop_suspect(&mut self, peer: PeerId) -> bool {
        let was_suspect = self.suspects.contains(&peer);
        self.suspects.retain(|&suspect| suspect != peer);
        was_suspect
    }

    pub(super) fn is_successor(&self, peer: PeerId) -> bool {
        self.links.ring.successor().map(|next| next.address) == Some(peer)
    }

    /// Quiet time changes a peer's value too, so it is exchanged even when nobody has left.
    pub(super) fn on_gossip_timer(&mut self, context: &mut Context<'_>) {
        context.set_timer(self.config.gossip_interval, Timer::Gossip);
        self.gossip(context);
    }

    /// One exchange runs at a time, or a peer could give away more than it has.
    fn gossip(&mut self, context: &mut Context<'_>) {
        let partner = self.links.working().choose(context.random());
        if let Some(partner) = partner.filter(|_| !self.is_gossiping) {
            self.is_gossiping = true;
            let ours = self.leave_rate.evidence(context.now());
            context.call(partner.address, DksMessage::Rate(ours), Call::Gossip(ours));
            context.count(GOSSIP_MESSAGES, 1);
        }
    }

    /// Averages in what a partner or a leaver has sent.
    pub(super) fn on_rate(&mut self, context: &mut Context<'_>, theirs: Evidence) {
        let ours = self.send_rate(context);
        self.leave_rate.average(ours, theirs, context.now());
    }

    pub(super) fn send_rate(&self, context: &mut Context<'_>) -> Evidence {
        let ours = self.leave_rate.evidence(context.now());
        context.reply(DksMessage::Rate(ours));
        context.count(GOSSIP_MESSAGES, 1);
        ours
    }

    /// A newcomer asks for its neighbour's value, and a leaver gives its own.
    pub(super) fn tell_successor(&self, context: &mut Context<'_>, message: DksMessage) {
        if let Some(successor) = self.links.ring.successor()
            && self.config.is_adaptive()
        {
            context.call(successor.address, message, Call::Inherit);
            context.count(GOSSIP_MESSAGES, 1);
        }
    }
}
