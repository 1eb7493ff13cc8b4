//! Amounts of data.

use crate::quantity::{GIGA, KILO, MEGA, Quantity, TERA};

/// An amount of data in whole bytes, written as `"50kB"` (50,000) or `"64KiB"` (65,536).
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Size(u64);

impl Size {
    /// From bytes.
    pub const fn from_bytes(bytes: u64) -> Self {
        Self(bytes)
    }

    /// In bytes.
    pub const fn bytes(self) -> u64 {
        self.0
    }
}

impl Quantity for Size {
    const EXPECTED: &'static str = "a size with a unit, such as \"50kB\" or \"64KiB\"";
    const UNITS: &'static [(&'static str, u64)] = &[
        ("TB", TERA),
        ("GB", GIGA),
        ("MB", MEGA),
        ("kB", KILO),
        ("B", 1),
    ];
    const ALIASES: &'static [(&'static str, u64)] = &[
        ("KB", KILO),
        ("KiB", 1 << 10),
        ("MiB", 1 << 20),
        ("GiB", 1 << 30),
        ("TiB", 1 << 40),
    ];

    fn from_base(count: u64) -> Self {
        Self(count)
    }

    fn base(self) -> u64 {
        self.0
    }
}
