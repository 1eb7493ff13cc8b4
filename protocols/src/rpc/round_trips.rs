//! The round trips that a peer has measured, in bounded memory.

use overlaysim_sim::RoundTripEstimate;
use overlaysim_units::Time;

use crate::PeerId;

/// More than the routing state of most overlays.
const CAPACITY: usize = 128;

/// Addresses are kept apart from estimates, so that a search reads few cache lines.
#[derive(Default)]
pub(super) struct RoundTrips {
    peers: Vec<PeerId>,
    estimates: Vec<RoundTripEstimate>,
}

impl RoundTrips {
    fn position(&self, peer: PeerId) -> Option<usize> {
        self.peers.iter().position(|&known| known == peer)
    }

    pub fn get(&self, peer: PeerId) -> Option<RoundTripEstimate> {
        self.position(peer).map(|index| self.estimates[index])
    }

    /// Each measurement moves its peer halfway to the front, and a newcomer to a full table takes
    /// the place of the last, so the peers in use stay.
    pub fn record(&mut self, peer: PeerId, sample: Time) {
        let index = match self.position(peer) {
            Some(index) => {
                self.estimates[index].update(sample);
                index
            }
            None => {
                self.peers.truncate(CAPACITY - 1);
                self.estimates.truncate(CAPACITY - 1);
                if self.peers.len() == self.peers.capacity() {
                    let more = (1 + self.peers.len() / 2).min(CAPACITY - self.peers.len());
                    self.peers.reserve_exact(more);
                    self.estimates.reserve_exact(more);
                }
                self.peers.push(peer);
                self.estimates.push(RoundTripEstimate::new(sample));
                self.peers.len() - 1
            }
        };
        self.peers[index / 2..=index].rotate_right(1);
        self.estimates[index / 2..=index].rotate_right(1);
    }

    pub fn forget(&mut self, peer: PeerId) {
        if let Some(index) = self.position(peer) {
            self.peers.remove(index);
            self.estimates.remove(index);
        }
    }
}
