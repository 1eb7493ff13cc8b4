//! Whom a peer pushes a topic's messages to: its mesh, or a fanout if it only publishes there.

use std::collections::BTreeMap;

use overlaysim_units::Time;
use rand::seq::SliceRandom;

use super::{Context, Frame, GossipSubAgent};
use crate::{PeerId, Topic};

/// A fanout is dropped after this long without a message.
const FANOUT_LIFETIME: Time = Time::from_secs(60);

#[derive(Default)]
pub(super) struct Mesh {
    members: Vec<PeerId>,
    /// When each pruned neighbour may graft again.
    backoffs: BTreeMap<PeerId, Time>,
}

#[derive(Default)]
pub(super) struct Fanout {
    members: Vec<PeerId>,
    last_used: Time,
}

impl GossipSubAgent {
    /// The topic's mesh or fanout.
    pub(super) fn members(&self, topic: Topic) -> &[PeerId] {
        let mesh = self.meshes.get(&topic).map(|mesh| &mesh.members);
        let fanout = || self.fanouts.get(&topic).map(|fanout| &fanout.members);
        mesh.or_else(fanout).map_or(&[], Vec::as_slice)
    }

    /// The topic's other subscribers among the neighbours, in random order.
    pub(super) fn outsiders(&self, context: &mut Context<'_>, topic: Topic) -> Vec<PeerId> {
        let (members, subscribers) = (self.members(topic), self.neighbours.subscribers(topic));
        let mut outsiders = Vec::from_iter(subscribers.filter(|peer| !members.contains(peer)));
        outsiders.shuffle(context.random());
        outsiders
    }

    pub(super) fn meshes(&self) -> impl Iterator<Item = &[PeerId]> {
        self.meshes.values().map(|mesh| mesh.members.as_slice())
    }

    fn mesh(&mut self, topic: Topic) -> &mut Mesh {
        self.meshes.entry(topic).or_default()
    }

    pub(super) fn join_mesh(&mut self, context: &mut Context<'_>, topic: Topic) {
        self.mesh(topic);
        for peer in self.fanouts.remove(&topic).unwrap_or_default().members {
            self.graft(context, peer, topic);
        }
        let missing = self.config.d.saturating_sub(self.members(topic).len());
        self.graft_some(context, topic, missing, false);
    }

    pub(super) fn leave_meshes(&mut self, peer: PeerId) {
        let meshes = self.meshes.values_mut().map(|mesh| &mut mesh.members);
        let fanouts = self.fanouts.values_mut().map(|fanout| &mut fanout.members);
        for members in meshes.chain(fanouts) {
            members.retain(|&member| member != peer);
        }
    }

    /// rust-libp2p does not wait for the heartbeat to fill a small mesh.
    pub(super) fn on_subscription(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        topic: Topic,
    ) {
        let has_room = |mesh: &Mesh| {
            mesh.members.len() < self.config.d_low && !mesh.backoffs.contains_key(&from)
        };
        if self.meshes.get(&topic).is_some_and(has_room) {
            self.graft(context, from, topic);
        }
    }

    pub(super) fn on_graft(&mut self, context: &mut Context<'_>, from: PeerId, topic: Topic) {
        let mesh = self.meshes.get_mut(&topic);
        let Some(mesh) = mesh.filter(|mesh| !mesh.members.contains(&from)) else {
            return;
        };
        let is_early = mesh
            .backoffs
            .get(&from)
            .is_some_and(|&end| context.now() < end);
        let is_full = mesh.members.len() >= self.config.d_high;
        if is_early || (is_full && !self.neighbours.was_dialled(from)) {
            self.prune(context, from, topic);
        } else {
            mesh.members.push(from);
        }
    }

    fn graft(&mut self, context: &mut Context<'_>, peer: PeerId, topic: Topic) {
        self.mesh(topic).members.push(peer);
        self.neighbours.write(context, peer, Frame::Graft(topic));
    }

    fn graft_some(&mut self, context: &mut Context<'_>, topic: Topic, count: usize, dialled: bool) {
        let mut candidates = self.outsiders(context, topic);
        candidates.retain(|peer| !self.meshes[&topic].backoffs.contains_key(peer));
        candidates.retain(|&peer| !dialled || self.neighbours.was_dialled(peer));
        for peer in candidates.into_iter().take(count) {
            self.graft(context, peer, topic);
        }
    }

    fn prune(&mut self, context: &mut Context<'_>, peer: PeerId, topic: Topic) {
        self.back_off(context, peer, topic);
        self.neighbours.write(context, peer, Frame::Prune(topic));
    }

    pub(super) fn back_off(&mut self, context: &Context<'_>, peer: PeerId, topic: Topic) {
        if let Some(mesh) = self.meshes.get_mut(&topic) {
            mesh.members.retain(|&member| member != peer);
            mesh.backoffs
                .insert(peer, context.now() + self.config.backoff);
        }
    }

    pub(super) fn mend_mesh(&mut self, context: &mut Context<'_>, topic: Topic) {
        // A backoff is kept one heartbeat longer, so that it has ended at the other side too.
        let (now, slack) = (context.now(), self.config.heartbeat);
        self.mesh(topic)
            .backoffs
            .retain(|_, &mut end| now < end + slack);
        let size = self.members(topic).len();
        if size < self.config.d_low {
            self.graft_some(context, topic, self.config.d - size, false);
        } else if size >= self.config.d_high {
            self.trim_mesh(context, topic);
        }
        let missing = self
            .config
            .d_out
            .saturating_sub(self.dialled_members(topic));
        if missing > 0 && self.members(topic).len() >= self.config.d_low {
            self.graft_some(context, topic, missing, true);
        }
    }

    fn dialled_members(&self, topic: Topic) -> usize {
        let members = self.members(topic).iter();
        members
            .filter(|&&peer| self.neighbours.was_dialled(peer))
            .count()
    }

    fn trim_mesh(&mut self, context: &mut Context<'_>, topic: Topic) {
        let mut members = self.members(topic).to_vec();
        members.shuffle(context.random());
        for peer in members {
            let is_needed = self.neighbours.was_dialled(peer)
                && self.dialled_members(topic) <= self.config.d_out;
            if !is_needed && self.members(topic).len() > self.config.d {
                self.prune(context, peer, topic);
            }
        }
    }

    /// Whom a message of this peer's own goes to. A mesh below `d` is topped up for it alone.
    pub(super) fn first_receivers(
        &mut self,
        context: &mut Context<'_>,
        topic: Topic,
    ) -> Vec<PeerId> {
        if self.config.flood_publish {
            let mut subscribers = Vec::from_iter(self.neighbours.subscribers(topic));
            subscribers.shuffle(context.random());
            return subscribers;
        }
        let members = self.topped_up(context, topic);
        if !self.meshes.contains_key(&topic) {
            let fanout = self.fanouts.entry(topic).or_default();
            (fanout.members, fanout.last_used) = (members.clone(), context.now());
        }
        members
    }

    fn topped_up(&self, context: &mut Context<'_>, topic: Topic) -> Vec<PeerId> {
        let mut members = self.members(topic).to_vec();
        let missing = self.config.d.saturating_sub(members.len());
        members.extend(self.outsiders(context, topic).into_iter().take(missing));
        members
    }

    pub(super) fn mend_fanouts(&mut self, context: &mut Context<'_>) {
        let now = context.now();
        self.fanouts
            .retain(|_, fanout| now - fanout.last_used < FANOUT_LIFETIME);
        for topic in Vec::from_iter(self.fanouts.keys().copied()) {
            self.fanouts.entry(topic).or_default().members = self.topped_up(context, topic);
        }
    }
}
