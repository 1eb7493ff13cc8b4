//! What times, bandwidths and sizes have in common.

use std::fmt;
use std::str::FromStr;

/// Why a text is not a quantity.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct QuantityError(pub(crate) String);

/// A [`Time`](crate::Time), [`Bandwidth`](crate::Bandwidth) or [`Size`](crate::Size): what is written
/// as a number and a unit.
///
/// It serves as a bound, and cannot be implemented outside this crate.
pub trait Quantity: Copy + Ord + fmt::Display + FromStr<Err = QuantityError> + Sealed {
    /// What it measures, with an example, for messages.
    #[doc(hidden)]
    const EXPECTED: &'static str;
    /// The units used in writing, largest first, each with its size in base units.
    #[doc(hidden)]
    const UNITS: &'static [(&'static str, u64)];
    /// Further units accepted in reading.
    #[doc(hidden)]
    const ALIASES: &'static [(&'static str, u64)];
    /// From picoseconds, bits per second or bytes.
    #[doc(hidden)]
    fn from_base(count: u64) -> Self;
    /// In picoseconds, bits per second or bytes.
    #[doc(hidden)]
    fn base(self) -> u64;
}

/// Public only in name, which keeps other crates from implementing [`Quantity`].
pub trait Sealed {}

pub(crate) const KILO: u64 = 1_000;
pub(crate) const MEGA: u64 = KILO * KILO;
pub(crate) const GIGA: u64 = KILO * MEGA;
pub(crate) const TERA: u64 = KILO * GIGA;
