//! A member of a ring, and the arithmetic of its 128-bit ids.

use crate::{Id, Ownership, PeerId, Setup};

/// The width of ids and keys.
pub const ID_BITS: u32 = 128;
/// An id on the wire.
pub const ID_BYTES: u64 = 16;
/// An IPv4 address and a port.
pub const ADDRESS_BYTES: u64 = 6;

/// A peer as a ring knows it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Node {
    pub id: Id,
    pub address: PeerId,
}

impl Node {
    pub const WIRE_BYTES: u64 = ID_BYTES + ADDRESS_BYTES;

    /// A peer in a ring where it has its own id.
    pub(crate) fn of(setup: &Setup) -> Self {
        Self {
            id: setup.id,
            address: setup.address,
        }
    }

    /// Orders nodes by their claim to `key`: the least owns it.
    #[inline]
    pub fn remoteness(self, key: Id) -> (Id, bool) {
        Ownership::Closest.remoteness(key, self.id)
    }
}

/// Reads ids as digits of this many bits.
#[derive(Debug, Clone, Copy)]
pub struct Digits(pub u8);

impl Digits {
    /// How many leading digits two ids have in common.
    #[inline]
    pub fn shared(self, one: Id, other: Id) -> u8 {
        match one.high() ^ other.high() {
            0 => u8::MAX,
            difference => difference.leading_zeros() as u8 / self.0,
        }
    }

    /// The digit at `position`, counted from 0.
    #[inline]
    pub fn at(self, id: Id, position: u8) -> usize {
        let bits = u32::from(self.0);
        (id.high() << (u32::from(position) * bits) >> (ID_BITS - bits)) as usize
    }

    /// How many values a digit can take.
    pub fn base(self) -> usize {
        1 << self.0
    }
}

/// The keys from `first` clockwise to `last`, both included.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span {
    pub first: Id,
    pub last: Id,
}

impl Span {
    pub const WIRE_BYTES: u64 = 2 * ID_BYTES;
    /// The whole circle.
    pub const ALL: Self = Self {
        first: Id::ZERO,
        last: Id::MAX,
    };

    /// The keys to which `own` is closer than its two neighbours are.
    pub fn owned(before: Id, own: Id, after: Id) -> Self {
        // A key exactly halfway belongs to the later of the two.
        let boundary = |from: Id, to: Id| {
            let half = from.clockwise_to(to).high().div_ceil(2);
            from.high().wrapping_add(half)
        };
        Self {
            first: Id::from_value(boundary(before, own), ID_BITS),
            last: Id::from_value(boundary(own, after).wrapping_sub(1), ID_BITS),
        }
    }

    pub fn contains(self, key: Id) -> bool {
        self.first.clockwise_to(key) <= self.first.clockwise_to(self.last)
    }
}

/// A node whose id starts with the four hexadecimal digits of `value`, which is also its address.
#[cfg(test)]
pub fn numbered(value: u16) -> Node {
    Node {
        id: Id::from_value(value.into(), 16),
        address: PeerId(value.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_read_from_the_left() {
        let (one, other) = (numbered(0x65a1).id, numbered(0x65b1).id);
        assert_eq!(Digits(4).shared(one, other), 2);
        assert_eq!(Digits(1).shared(one, other), 11);
        assert_eq!(Digits(3).shared(one, other), 3);
        assert_eq!(Digits(4).at(one, 2), 0xa);
        assert_eq!(Digits(8).at(one, 1), 0xa1);
    }

    #[test]
    fn a_span_holds_exactly_the_keys_that_the_judge_gives_its_node() {
        let ids = [3, 40, 41, 100, 250].map(|value| Id::from_value(value, 8));
        for (index, &own) in ids.iter().enumerate() {
            let span = Span::owned(ids[(index + 4) % 5], own, ids[(index + 1) % 5]);
            for key in (0..256).map(|value| Id::from_value(value, 8)) {
                let owner = Ownership::Closest.owner(key, &ids.into());
                assert_eq!(span.contains(key), owner == Some(own), "{key:?}");
            }
        }
    }
}
