//! The rules by which keys are shared out among peers.

use std::collections::BTreeSet;

use crate::Id;

/// Which peer a key belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ownership {
    /// The first at or after the key, clockwise.
    Successor,
    /// The nearest either way round. Of two equally near, the one after the key.
    Closest,
    /// The one at least XOR distance.
    Xor,
}

impl Ownership {
    /// The owner of `key` among `ids`.
    pub fn owner(self, key: Id, ids: &BTreeSet<Id>) -> Option<Id> {
        let after = *ids.range(key..).next().or(ids.first())?;
        match self {
            Self::Successor => Some(after),
            Self::Closest => {
                let before = *ids.range(..key).next_back().or(ids.last())?;
                Some(std::cmp::min_by_key(after, before, |&id| {
                    self.remoteness(key, id)
                }))
            }
            Self::Xor => nearest_by_xor(key, ids),
        }
    }

    /// Orders ids by their claim to `key`: the least owns it.
    pub fn remoteness(self, key: Id, id: Id) -> (Id, bool) {
        let after = (key.clockwise_to(id), false);
        match self {
            Self::Successor => after,
            Self::Closest => after.min((id.clockwise_to(key), true)),
            Self::Xor => (key.xor(id), false),
        }
    }
}

/// The longest prefix that any id shares with the key is shared by one of the key's two neighbours.
/// Every id with that prefix differs in the next bit, so flipping that bit loses nothing.
fn nearest_by_xor(mut key: Id, ids: &BTreeSet<Id>) -> Option<Id> {
    loop {
        let neighbours = [ids.range(key..).next(), ids.range(..key).next_back()];
        let nearest = *neighbours
            .into_iter()
            .flatten()
            .min_by_key(|id| id.xor(key))?;
        let shared = nearest.xor(key).leading_zeros();
        if shared == Id::BITS {
            return Some(nearest);
        }
        key = key.xor(Id::power_of_two(Id::BITS - 1 - shared));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn owners_agree_with_brute_force_on_plain_numbers() {
        let values = [3u8, 40, 41, 100, 130, 250];
        let id = |value: u8| Id::from_value(value.into(), 8);
        let ids = values.map(id).into();
        for key in 0..=255u8 {
            let best =
                |rank: &dyn Fn(u8) -> (u8, u8)| values.into_iter().min_by_key(|&v| rank(v)).map(id);
            let ahead = |v: u8| v.wrapping_sub(key);
            assert_eq!(
                Ownership::Successor.owner(id(key), &ids),
                best(&|v| (ahead(v), 0))
            );
            assert_eq!(Ownership::Xor.owner(id(key), &ids), best(&|v| (v ^ key, 0)));
            let either_way = |v: u8| (ahead(v).min(key.wrapping_sub(v)), ahead(v));
            assert_eq!(Ownership::Closest.owner(id(key), &ids), best(&either_way));
        }
    }
}
