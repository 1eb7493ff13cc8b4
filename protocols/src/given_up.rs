//! Searches that were given up, so that an answer that comes after all can be told to be late.

use overlaysim_units::Time;
use thin_vec::ThinVec;

/// The last `MOST` such searches, latest first, each with when it began.
#[derive(Debug)]
pub(crate) struct GivenUp<K, const MOST: usize>(ThinVec<(K, Time)>);

impl<K, const MOST: usize> Default for GivenUp<K, MOST> {
    fn default() -> Self {
        Self(ThinVec::new())
    }
}

impl<K: Copy + Eq, const MOST: usize> GivenUp<K, MOST> {
    pub fn note(&mut self, search: K, began: Time) {
        self.0.truncate(MOST - 1);
        self.0.insert(0, (search, began));
    }

    /// When the search began, if it is here. It is then forgotten, so only its first answer counts.
    pub fn take(&mut self, search: K) -> Option<Time> {
        let place = self.0.iter().position(|&(other, _)| other == search)?;
        Some(self.0.remove(place).1)
    }
}
