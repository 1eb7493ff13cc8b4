//! The measured delays to the peers in the table.

use super::{Seconds, Table};
use crate::PeerId;

/// The weight of a new sample, as in TCP's smoothed round trip.
const GAIN: Seconds = 0.125;
/// The mean delay assumed until the first is measured.
const UNMEASURED: Seconds = 0.05;

/// Each neighbour has its delay, and a `T` that lasts as long.
#[derive(Debug, Default)]
pub(super) struct Delays<T> {
    addresses: Vec<PeerId>,
    entries: Vec<(Seconds, T)>,
}

impl<T: Default> Delays<T> {
    fn position(&self, peer: PeerId) -> Option<usize> {
        self.addresses.iter().position(|&known| known == peer)
    }

    pub(super) fn get(&self, peer: PeerId) -> Option<&(Seconds, T)> {
        self.position(peer).map(|index| &self.entries[index])
    }

    pub(super) fn get_mut(&mut self, peer: PeerId) -> Option<&mut T> {
        self.position(peer).map(|index| &mut self.entries[index].1)
    }

    pub(super) fn mean(&self) -> Seconds {
        let total: Seconds = self.entries.iter().map(|entry| entry.0).sum();
        match self.entries.len() {
            0 => UNMEASURED,
            count => total / count as Seconds,
        }
    }

    /// A newcomer takes the place of a peer that has left the table, if there is one.
    pub(super) fn record(&mut self, table: &Table, peer: PeerId, sample: Seconds) {
        if let Some(index) = self.position(peer) {
            let delay = &mut self.entries[index].0;
            *delay += GAIN * (sample - *delay);
        } else if table.contains(peer) {
            if let Some(gone) = self.addresses.iter().position(|&p| !table.contains(p)) {
                self.addresses.swap_remove(gone);
                self.entries.swap_remove(gone);
            }
            self.addresses.push(peer);
            self.entries.push((sample, T::default()));
        }
    }
}
