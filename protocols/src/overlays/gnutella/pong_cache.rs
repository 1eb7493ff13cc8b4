//! The flooding peers that pongs have named lately.

use overlaysim_units::Time;
use overlaysim_units::random::Stream;
use rand::seq::IteratorRandom;

use super::message::Pong;
use crate::PeerId;

const CAPACITY: usize = 64;
/// A pong that has come this far is not passed on, so that a dead peer's address dies out.
const HORIZON: u8 = 4;

/// Each pong with the time when it came, oldest first.
#[derive(Debug, Default)]
pub struct PongCache(Vec<(Pong, Time)>);

impl PongCache {
    pub fn insert(&mut self, pong: Pong, now: Time) {
        self.forget(pong.peer);
        if self.0.len() == CAPACITY {
            self.0.remove(0);
        }
        self.0.push((pong, now));
    }

    pub fn forget(&mut self, peer: PeerId) {
        self.0.retain(|(pong, _)| pong.peer != peer);
    }

    pub fn forget_before(&mut self, time: Time) {
        self.0.retain(|&(_, came)| came >= time);
    }

    pub fn peers(&self) -> impl ExactSizeIterator<Item = PeerId> {
        self.0.iter().map(|(pong, _)| pong.peer)
    }

    pub fn knows(&self, peer: PeerId) -> bool {
        self.peers().any(|known| known == peer)
    }

    /// Up to `count` random pongs to pass on to `asker`.
    pub fn sample_for(&self, asker: PeerId, count: usize, random: &mut Stream) -> Vec<Pong> {
        self.0
            .iter()
            .filter(|(pong, _)| pong.peer != asker && pong.hops < HORIZON)
            .map(|&(pong, _)| Pong {
                hops: pong.hops + 1,
                ..pong
            })
            .sample(random, count)
    }
}
