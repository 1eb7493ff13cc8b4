//! How long bytes take on a wire, exactly.

use std::hint::select_unpredictable;
use std::num::NonZeroU64;

use overlaysim_units::{Bandwidth, Time};

const BIT_PICOS_PER_BYTE: u64 = 8 * Time::SECOND.picos();

pub(super) enum Rate {
    /// Most round bandwidths are so, and need no division.
    Whole { picos_per_byte: u64 },
    Fractional {
        bits_per_second: NonZeroU64,
        /// The part of a picosecond by which the last packet ended early, times the bandwidth.
        /// Rounding each packet's time alone would change which packets a congested queue drops.
        carry: u64,
    },
}

impl Rate {
    pub fn new(bandwidth: Bandwidth) -> Self {
        let bits_per_second =
            NonZeroU64::new(bandwidth.bits_per_second()).expect("a link has bandwidth");
        match BIT_PICOS_PER_BYTE % bits_per_second {
            0 => Self::Whole {
                picos_per_byte: BIT_PICOS_PER_BYTE / bits_per_second,
            },
            _ => Self::Fractional {
                bits_per_second,
                carry: 0,
            },
        }
    }

    /// The time of the next packet, which follows the last at once unless the wire `has_rested`.
    #[inline(always)]
    pub fn time_of_next(&mut self, bytes: u16, has_rested: bool) -> Time {
        Time::from_picos(match self {
            Self::Whole { picos_per_byte } => u64::from(bytes) * *picos_per_byte,
            Self::Fractional {
                bits_per_second,
                carry,
            } => {
                let work = u64::from(bytes) * BIT_PICOS_PER_BYTE
                    + select_unpredictable(has_rested, 0, *carry);
                *carry = work % *bits_per_second;
                work / *bits_per_second
            }
        })
    }

    pub fn time_of_all(&self, bytes: u64) -> Time {
        let picos = match *self {
            Self::Whole { picos_per_byte } => u128::from(bytes) * u128::from(picos_per_byte),
            Self::Fractional {
                bits_per_second, ..
            } => {
                u128::from(bytes) * u128::from(BIT_PICOS_PER_BYTE)
                    / u128::from(bits_per_second.get())
            }
        };
        Time::from_picos(picos.try_into().unwrap_or(u64::MAX))
    }
}
