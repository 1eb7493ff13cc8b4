//! Simulated time.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

use crate::quantity::{GIGA, KILO, MEGA, Quantity, TERA};

const PICOS_PER_SECOND: u64 = TERA;

/// An instant since the start of a run, or a span, in picoseconds. It reaches 213 days.
///
/// It is written as `"20ms"` or `"1.5h"`. Sums and products stop at [`Time::MAX`], and differences
/// at zero.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(u64);

impl Time {
    /// The start of a run.
    pub const ZERO: Self = Self(0);
    /// One second.
    pub const SECOND: Self = Self(PICOS_PER_SECOND);
    /// Later than any run ends.
    pub const MAX: Self = Self(u64::MAX);

    /// From picoseconds.
    pub const fn from_picos(picos: u64) -> Self {
        Self(picos)
    }

    /// From nanoseconds.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos.saturating_mul(KILO))
    }

    /// From microseconds.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros.saturating_mul(MEGA))
    }

    /// From milliseconds.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(GIGA))
    }

    /// From whole seconds.
    pub const fn from_secs(seconds: u64) -> Self {
        Self(seconds.saturating_mul(PICOS_PER_SECOND))
    }

    /// From seconds, rounded to a picosecond. Negative values and NaN give zero.
    pub fn from_secs_f64(seconds: f64) -> Self {
        Self((seconds * PICOS_PER_SECOND as f64).round() as u64)
    }

    /// In picoseconds.
    pub const fn picos(self) -> u64 {
        self.0
    }

    /// In whole microseconds, rounded down.
    pub const fn micros(self) -> u64 {
        self.0 / MEGA
    }

    /// In whole seconds, rounded down.
    pub const fn secs(self) -> u64 {
        self.0 / PICOS_PER_SECOND
    }

    /// In seconds.
    pub fn secs_f64(self) -> f64 {
        self.0 as f64 / PICOS_PER_SECOND as f64
    }

    /// This span times `factor`, rounded to a picosecond. A negative factor and NaN give zero.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor).round() as u64)
    }
}

impl Quantity for Time {
    const EXPECTED: &'static str = "a time with a unit, such as \"20ms\" or \"1.5s\"";
    const UNITS: &'static [(&'static str, u64)] = &[
        ("s", TERA),
        ("ms", GIGA),
        ("us", MEGA),
        ("ns", KILO),
        ("ps", 1),
    ];
    const ALIASES: &'static [(&'static str, u64)] = &[
        ("min", 60 * TERA),
        ("h", 3_600 * TERA),
        ("d", 86_400 * TERA),
        ("sec", TERA),
        ("\u{b5}s", MEGA),
        ("\u{3bc}s", MEGA),
    ];

    fn from_base(count: u64) -> Self {
        Self(count)
    }

    fn base(self) -> u64 {
        self.0
    }
}

impl Add for Time {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u64> for Time {
    type Output = Self;
    #[inline]
    fn mul(self, factor: u64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

impl Div<u64> for Time {
    type Output = Self;
    #[inline]
    fn div(self, divisor: u64) -> Self {
        Self(self.0 / divisor)
    }
}

impl std::iter::Sum for Time {
    fn sum<I: Iterator<Item = Self>>(times: I) -> Self {
        times.fold(Self::ZERO, Add::add)
    }
}
