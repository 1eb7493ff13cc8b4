//! The round trips that a peer has measured, in bounded memory.

use overlaysim_sim::{RoundTripEstimate, prefetch};
use overlaysim_units::Time;
use thin_vec::ThinVec;

use crate::PeerId;

/// More than the routing state of most overlays.
const CAPACITY: usize = 128;
/// The bytes of a time of up to 1.1 s, in picoseconds.
const SHORT: usize = 5;

/// An estimate whose times are short, as nearly all are. This table is the most of a peer's memory.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Packed([[u8; SHORT]; 2]);

impl Packed {
    /// Stands for an estimate that does not fit.
    const LONG: Self = Self([[u8::MAX; SHORT]; 2]);

    fn new(estimate: RoundTripEstimate) -> Self {
        let picos = estimate.to_picos();
        if picos.iter().any(|time| time >> (8 * SHORT) != 0) {
            return Self::LONG;
        }
        Self(picos.map(|time| std::array::from_fn(|byte| time.to_le_bytes()[byte])))
    }

    fn estimate(self) -> RoundTripEstimate {
        RoundTripEstimate::from_picos(self.0.map(|short| {
            let mut bytes = [0; size_of::<u64>()];
            bytes[..SHORT].copy_from_slice(&short);
            u64::from_le_bytes(bytes)
        }))
    }
}

/// Addresses are kept apart from estimates, so that a search reads few cache lines.
#[derive(Default)]
pub(super) struct RoundTrips {
    peers: Vec<PeerId>,
    estimates: Vec<Packed>,
    long: ThinVec<(PeerId, RoundTripEstimate)>,
}

impl RoundTrips {
    fn position(&self, peer: PeerId) -> Option<usize> {
        self.peers.iter().position(|&known| known == peer)
    }

    pub fn prefetch(&self) {
        prefetch(self.peers.as_slice());
        self.estimates.iter().take(1).for_each(prefetch);
    }

    pub fn get(&self, peer: PeerId) -> Option<RoundTripEstimate> {
        self.position(peer).map(|index| self.estimate_at(index))
    }

    fn estimate_at(&self, index: usize) -> RoundTripEstimate {
        if self.estimates[index] != Packed::LONG {
            return self.estimates[index].estimate();
        }
        let long = self.long.iter().find(|long| long.0 == self.peers[index]);
        long.expect("what does not fit is listed").1
    }

    /// Each measurement moves its peer halfway to the front, and a newcomer to a full table takes
    /// the place of the last, so the peers in use stay.
    pub fn record(&mut self, peer: PeerId, sample: Time) {
        let (index, estimate) = match self.position(peer) {
            Some(index) => {
                let mut estimate = self.estimate_at(index);
                estimate.update(sample);
                self.forget_long(index);
                (index, estimate)
            }
            None => (self.add(peer), RoundTripEstimate::new(sample)),
        };
        self.estimates[index] = Packed::new(estimate);
        if self.estimates[index] == Packed::LONG {
            self.long.push((peer, estimate));
        }
        self.peers[index / 2..=index].rotate_right(1);
        self.estimates[index / 2..=index].rotate_right(1);
    }

    /// Returns the newcomer's place, whose estimate is yet to be set.
    fn add(&mut self, peer: PeerId) -> usize {
        if self.peers.len() == CAPACITY {
            self.remove(CAPACITY - 1);
        }
        if self.peers.len() == self.peers.capacity() {
            let more = (1 + self.peers.len() / 2).min(CAPACITY - self.peers.len());
            self.peers.reserve_exact(more);
            self.estimates.reserve_exact(more);
        }
        self.peers.push(peer);
        self.estimates.push(Packed::LONG);
        self.peers.len() - 1
    }

    pub fn forget(&mut self, peer: PeerId) {
        if let Some(index) = self.position(peer) {
            self.remove(index);
        }
    }

    fn remove(&mut self, index: usize) {
        self.forget_long(index);
        self.peers.remove(index);
        self.estimates.remove(index);
    }

    fn forget_long(&mut self, index: usize) {
        if self.estimates[index] == Packed::LONG {
            self.long.retain(|long| long.0 != self.peers[index]);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::RngExt;

    use super::*;

    #[test]
    fn estimates_of_any_length_are_kept_exactly() {
        let mut random = overlaysim_units::random::stream(1, "round trips", 0);
        let (mut table, mut whole) = (RoundTrips::default(), BTreeMap::new());
        for _ in 0..20_000 {
            let peer = PeerId(random.random_range(0..2 * CAPACITY as u32));
            let longest = 1u64 << random.random_range(30..46);
            let sample = Time::from_picos(random.random_range(0..longest));
            match table.get(peer) {
                Some(estimate) => assert_eq!(estimate, whole[&peer]),
                None => _ = whole.remove(&peer),
            }
            table.record(peer, sample);
            let update = |estimate: &mut RoundTripEstimate| estimate.update(sample);
            let first = RoundTripEstimate::new(sample);
            whole.entry(peer).and_modify(update).or_insert(first);
            let long = table.estimates.iter().filter(|&&it| it == Packed::LONG);
            assert_eq!(table.long.len(), long.count());
        }
        assert_eq!(table.peers.len(), CAPACITY);
    }
}
