//! Rates of transmission.

use crate::quantity::{GIGA, KILO, MEGA, Quantity, TERA};

/// A rate in whole bits per second, written as `"10Mbps"` or `"1.5 Mbit/s"`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bandwidth(u64);

impl Bandwidth {
    /// From bits per second.
    pub const fn from_bps(bits_per_second: u64) -> Self {
        Self(bits_per_second)
    }

    /// From megabits per second.
    pub const fn from_mbps(megabits_per_second: u64) -> Self {
        Self(megabits_per_second.saturating_mul(MEGA))
    }

    /// In bits per second.
    pub const fn bits_per_second(self) -> u64 {
        self.0
    }
}

impl Quantity for Bandwidth {
    const EXPECTED: &'static str = "a bandwidth with a unit, such as \"10Mbps\" or \"1.5 Mbit/s\"";
    const UNITS: &'static [(&'static str, u64)] = &[
        ("Tbps", TERA),
        ("Gbps", GIGA),
        ("Mbps", MEGA),
        ("kbps", KILO),
        ("bps", 1),
    ];
    const ALIASES: &'static [(&'static str, u64)] = &[
        ("bit/s", 1),
        ("kbit/s", KILO),
        ("Mbit/s", MEGA),
        ("Gbit/s", GIGA),
        ("Tbit/s", TERA),
        ("Kbps", KILO),
        ("Kbit/s", KILO),
        ("kb/s", KILO),
        ("Mb/s", MEGA),
        ("Gb/s", GIGA),
        ("Kibit/s", 1 << 10),
        ("Mibit/s", 1 << 20),
        ("Gibit/s", 1 << 30),
        ("B/s", 8),
        ("kB/s", 8 * KILO),
        ("MB/s", 8 * MEGA),
        ("GB/s", 8 * GIGA),
    ];

    fn from_base(count: u64) -> Self {
        Self(count)
    }

    fn base(self) -> u64 {
        self.0
    }
}
