//! Ids and keys on a circle of 160 bits.

use std::fmt;

use overlaysim_units::random::Stream;
use rand::RngExt;
use sha1::{Digest, Sha1};

/// A peer's id, a key, or a distance between two of them.
///
/// An overlay with a smaller id space uses the leading bits and leaves the rest zero, so the same
/// arithmetic serves every width.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(C, packed(4))]
pub struct Id {
    high: u128,
    low: u32,
}

impl Id {
    /// The full width.
    pub const BITS: u32 = 160;
    /// The start of the circle.
    pub const ZERO: Self = Self { high: 0, low: 0 };
    /// The last point before the start.
    pub const MAX: Self = Self {
        high: u128::MAX,
        low: u32::MAX,
    };

    /// The SHA-1 hash of `name`.
    pub fn hash(name: impl AsRef<[u8]>) -> Self {
        let digest: [u8; 20] = Sha1::digest(name).into();
        let [high @ .., a, b, c, d] = digest;
        Self {
            high: u128::from_be_bytes(high),
            low: u32::from_be_bytes([a, b, c, d]),
        }
    }

    /// A uniformly random id of the full width.
    pub fn random(random: &mut Stream) -> Self {
        Self {
            high: random.random(),
            low: random.random(),
        }
    }

    /// The id numbered `value` in a space of `bits`, from 1 to 128. Higher bits of `value` are dropped.
    pub fn from_value(value: u128, bits: u32) -> Self {
        Self {
            high: value << (u128::BITS - bits),
            low: 0,
        }
    }

    /// The leading 128 bits.
    #[inline]
    pub fn high(self) -> u128 {
        self.high
    }

    /// The distance 2^`exponent`, where the whole circle is 2^160.
    #[inline]
    pub fn power_of_two(exponent: u32) -> Self {
        match exponent.checked_sub(u32::BITS) {
            Some(shift) => Self {
                high: 1 << shift,
                low: 0,
            },
            None => Self {
                high: 0,
                low: 1 << exponent,
            },
        }
    }

    /// The leading `bits`, with the rest zero.
    #[must_use]
    pub fn truncated(self, bits: u32) -> Self {
        let high_mask = !u128::MAX.unbounded_shr(bits);
        let low_mask = !u32::MAX.unbounded_shr(bits.saturating_sub(u128::BITS));
        Self {
            high: self.high & high_mask,
            low: self.low & low_mask,
        }
    }

    /// The point `distance` further clockwise.
    #[inline]
    #[must_use]
    pub fn plus(self, distance: Self) -> Self {
        let (low, carry) = self.low.overflowing_add(distance.low);
        Self {
            high: self
                .high
                .wrapping_add(distance.high)
                .wrapping_add(carry.into()),
            low,
        }
    }

    /// How far clockwise `other` lies from here.
    #[inline]
    #[must_use]
    pub fn clockwise_to(self, other: Self) -> Self {
        let (low, borrow) = other.low.overflowing_sub(self.low);
        Self {
            high: other
                .high
                .wrapping_sub(self.high)
                .wrapping_sub(borrow.into()),
            low,
        }
    }

    /// Kademlia's distance.
    #[inline]
    #[must_use]
    pub fn xor(self, other: Self) -> Self {
        Self {
            high: self.high ^ other.high,
            low: self.low ^ other.low,
        }
    }

    /// The zeros before the first one: 160 for zero itself.
    #[inline]
    pub fn leading_zeros(self) -> u32 {
        match self.high {
            0 => u128::BITS + self.low.leading_zeros(),
            high => high.leading_zeros(),
        }
    }

    /// Whether it lies in the arc (`after`, `up_to`]. With equal ends the arc is the whole circle.
    #[inline]
    pub fn is_within(self, after: Self, up_to: Self) -> bool {
        self == up_to || self.is_between(after, up_to)
    }

    /// Whether it lies in the arc (`after`, `before`). With equal ends that is every other point.
    #[inline]
    pub fn is_between(self, after: Self, before: Self) -> bool {
        self != after && (after == before || after.clockwise_to(self) < after.clockwise_to(before))
    }

    /// This distance as a share of the circle.
    pub fn fraction(self) -> f64 {
        (self.high as f64 + f64::from(self.low) * 2f64.powi(-32)) * 2f64.powi(-128)
    }

    /// Its number in a space of `bits`, in hexadecimal, padded to that space's width.
    pub fn hex(self, bits: u32) -> String {
        let (Self { high, low }, digits) = (self, bits.div_ceil(4) as usize);
        if bits <= u128::BITS {
            return format!("{:0digits$x}", high >> (u128::BITS - bits));
        }
        let spare = Self::BITS - bits;
        let low = (u64::from(high as u32) << u32::BITS | u64::from(low)) >> spare;
        let leading = digits - 8;
        format!("{:0leading$x}{:08x}", high >> spare, low as u32)
    }
}

impl fmt::Debug for Id {
    /// The leading digits, which are enough to tell peers apart in a log.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.hex(40))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_and_prints_the_sha1_test_vector() {
        let id = Id::hash("abc");
        assert_eq!(id.hex(160), "a9993e364706816aba3e25717850c26c9cd0d89d");
        assert_eq!(id.hex(156), "a9993e364706816aba3e25717850c26c9cd0d89");
        assert_eq!(id.hex(159), "54cc9f1b238340b55d1f12b8bc2861364e686c4e");
        assert_eq!(id.truncated(20).hex(24), "a99930");
        assert_eq!(id.hex(6), "2a");
    }

    #[test]
    fn arithmetic_wraps_round_the_circle() {
        let one = Id::power_of_two(0);
        assert_eq!(Id::MAX.plus(one), Id::ZERO);
        assert_eq!(Id::MAX.clockwise_to(one), Id::power_of_two(1));
        assert_eq!(Id::power_of_two(158).fraction(), 0.25);
        assert!(Id::ZERO.is_between(Id::MAX, one) && !one.is_between(Id::MAX, one));
        assert!(one.is_within(one, one) && Id::MAX.is_within(one, one));
    }
}
