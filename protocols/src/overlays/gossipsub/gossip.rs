//! Gossip: a peer advertises its recent messages with IHAVE, and others ask for them with IWANT.

use std::collections::BTreeMap;
use std::sync::Arc;

use overlaysim_units::Time;
use rand::seq::SliceRandom;

use super::{Context, Frame, GossipSubAgent};
use crate::{Broadcast, BroadcastId, PeerId, Topic};

/// A message that was asked for is not asked for again within this time.
const IWANT_PATIENCE: Time = Time::from_secs(3);
/// What a peer heeds from one neighbour in one heartbeat.
const MOST_IHAVES: u32 = 10;
const MOST_IDS: usize = 5_000;

struct Cached {
    topic: Topic,
    frame: Arc<Frame>,
    age_in_beats: usize,
}

#[derive(Default)]
pub(super) struct Gossip {
    cache: BTreeMap<BroadcastId, Cached>,
    /// Whom each missing message was asked of, and when.
    asked: BTreeMap<BroadcastId, (PeerId, Time)>,
    /// The IHAVEs of each neighbour in this heartbeat.
    heard: BTreeMap<PeerId, u32>,
}

impl Gossip {
    pub fn keep(&mut self, broadcast: Broadcast, frame: &Arc<Frame>) {
        let cached = Cached {
            topic: broadcast.topic,
            frame: Arc::clone(frame),
            age_in_beats: 0,
        };
        self.cache.insert(broadcast.id, cached);
    }

    /// A message has come. Returns whom it was asked of, if anyone.
    pub fn fulfil(&mut self, id: BroadcastId) -> Option<PeerId> {
        self.asked.remove(&id).map(|(peer, _)| peer)
    }

    /// The messages of the last `beats`, by topic.
    fn recent(&self, beats: usize) -> BTreeMap<Topic, Vec<BroadcastId>> {
        let mut recent: BTreeMap<Topic, Vec<BroadcastId>> = BTreeMap::new();
        for (&id, cached) in &self.cache {
            if cached.age_in_beats < beats {
                recent.entry(cached.topic).or_default().push(id);
            }
        }
        recent
    }

    fn age(&mut self, now: Time, cache_beats: usize) {
        self.cache.retain(|_, cached| {
            cached.age_in_beats += 1;
            cached.age_in_beats < cache_beats
        });
        self.asked
            .retain(|_, &mut (_, time)| now - time < IWANT_PATIENCE);
        self.heard.clear();
    }
}

impl GossipSubAgent {
    pub(super) fn advertise(&mut self, context: &mut Context<'_>) {
        // A neighbour heeds only so many, so no topic may always come last.
        let mut recent = Vec::from_iter(self.gossip.recent(self.config.gossip_beats));
        recent.shuffle(context.random());
        for (topic, mut ids) in recent {
            // A flooding publisher that does not subscribe has no fanout, and does not gossip.
            if !self.meshes.contains_key(&topic) && !self.fanouts.contains_key(&topic) {
                continue;
            }
            ids.truncate(MOST_IDS);
            let frame = Arc::new(Frame::IHave(topic, ids.into()));
            let outsiders = self.outsiders(context, topic);
            let share = (self.config.gossip_factor * outsiders.len() as f64) as usize;
            for peer in outsiders.into_iter().take(share.max(self.config.d_lazy)) {
                self.neighbours.write(context, peer, Arc::clone(&frame));
            }
        }
        self.gossip.age(context.now(), self.config.cache_beats);
    }

    pub(super) fn on_ihave(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        topic: Topic,
        ids: &[BroadcastId],
    ) {
        let heard = self.gossip.heard.entry(from).or_default();
        *heard += 1;
        if *heard > MOST_IHAVES || !self.meshes.contains_key(&topic) {
            return;
        }
        let asked = &mut self.gossip.asked;
        let is_missing = |id: &BroadcastId| !context.has_seen(*id) && !asked.contains_key(id);
        let wanted = Vec::from_iter(ids.iter().copied().filter(is_missing));
        if !wanted.is_empty() {
            asked.extend(wanted.iter().map(|&id| (id, (from, context.now()))));
            self.neighbours
                .write(context, from, Frame::IWant(wanted.into()));
        }
    }

    pub(super) fn on_iwant(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        ids: &[BroadcastId],
    ) {
        for &id in ids {
            let cached = self
                .gossip
                .cache
                .get(&id)
                .filter(|_| !self.is_holder(from, id));
            if let Some(frame) = cached.map(|cached| Arc::clone(&cached.frame)) {
                self.send_copy(context, from, &frame, self.config.forward_expiry);
            }
        }
    }
}
