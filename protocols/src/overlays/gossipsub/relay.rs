//! The path of a message: published, received, declined by IDONTWANT, and forwarded.

use std::sync::Arc;

use rand::seq::SliceRandom;

use super::frame::message_bytes;
use super::{Context, Frame, GossipSubAgent};
use crate::{Broadcast, BroadcastId, Delivery, PeerId};

/// The heartbeats for which a peer remembers who has a message, besides those of its validation.
const MEMORY_IN_BEATS: u8 = 3;

/// The neighbours that have sent a message here, or declined it.
#[derive(Default)]
pub(super) struct Holders {
    peers: Vec<PeerId>,
    age_in_beats: u8,
    is_validating: bool,
}

impl GossipSubAgent {
    pub(super) fn publish(&mut self, context: &mut Context<'_>, broadcast: Broadcast) {
        if self.neighbours.hold_if_alone(broadcast) {
            return;
        }
        let frame = Arc::new(Frame::Data(broadcast, 1));
        self.gossip.keep(broadcast, &frame);
        for peer in self.first_receivers(context, broadcast.topic) {
            self.send_copy(context, peer, &frame, self.config.publish_expiry);
        }
    }

    pub(super) fn on_data(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        broadcast: Broadcast,
        hops: u32,
    ) {
        self.note_holder(from, broadcast.id);
        if !context.deliver(broadcast, from, hops) {
            return;
        }
        self.holders.entry(broadcast.id).or_default().is_validating = true;
        let asked = self.gossip.fulfil(broadcast.id);
        if self.config.idontwant && message_bytes(&broadcast) > self.config.idontwant_above.bytes()
        {
            let (mesh, frame) = (
                self.members(broadcast.topic),
                Arc::new(Frame::IDontWant(broadcast.id)),
            );
            let asked = asked.filter(|peer| !mesh.contains(peer));
            for &peer in mesh.iter().chain(&asked).filter(|&&peer| peer != from) {
                self.neighbours.write(context, peer, Arc::clone(&frame));
            }
        }
    }

    pub(super) fn forward(&mut self, context: &mut Context<'_>, delivery: Delivery) {
        let broadcast = delivery.broadcast;
        self.holders.entry(broadcast.id).or_default().is_validating = false;
        if self.withholds {
            return;
        }
        let frame = Arc::new(Frame::Data(broadcast, delivery.hops + 1));
        self.gossip.keep(broadcast, &frame);
        let mut mesh = self.members(broadcast.topic).to_vec();
        mesh.retain(|&peer| peer != delivery.from && !self.is_holder(peer, broadcast.id));
        mesh.shuffle(context.random());
        for peer in mesh {
            self.send_copy(context, peer, &frame, self.config.forward_expiry);
        }
    }

    pub(super) fn on_idontwant(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        id: BroadcastId,
    ) {
        self.note_holder(from, id);
        self.cancel_copy(context, from, id);
    }

    fn note_holder(&mut self, peer: PeerId, id: BroadcastId) {
        let holders = self.holders.entry(id).or_default();
        holders.peers.push(peer);
        holders.age_in_beats = 0;
    }

    pub(super) fn is_holder(&self, peer: PeerId, id: BroadcastId) -> bool {
        self.holders
            .get(&id)
            .is_some_and(|holders| holders.peers.contains(&peer))
    }

    pub(super) fn age_holders(&mut self) {
        self.holders.retain(|_, holders| {
            holders.age_in_beats += u8::from(!holders.is_validating);
            holders.age_in_beats <= MEMORY_IN_BEATS
        });
    }
}
