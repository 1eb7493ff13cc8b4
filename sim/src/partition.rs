//! A fault that cuts some peers off from the rest.

use crate::PeerId;

/// Two sides that cannot reach each other.
#[derive(Debug, Clone)]
pub struct Partition {
    /// For each address, whether it is on the side that is cut off. Addresses beyond are not.
    cut_off: Vec<bool>,
    one_way: bool,
}

impl Partition {
    /// Cuts `peers` off from all other addresses. If `one_way`, only what they send is dropped.
    pub fn new(peers: impl IntoIterator<Item = PeerId>, one_way: bool) -> Self {
        let mut cut_off = Vec::new();
        for peer in peers {
            cut_off.resize(cut_off.len().max(peer.index() + 1), false);
            cut_off[peer.index()] = true;
        }
        Self { cut_off, one_way }
    }

    #[inline]
    pub(crate) fn blocks(&self, from: PeerId, to: PeerId) -> bool {
        let is_cut_off = |peer: PeerId| self.cut_off.get(peer.index()) == Some(&true);
        is_cut_off(from) != is_cut_off(to) && (is_cut_off(from) || !self.one_way)
    }
}
