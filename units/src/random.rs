//! One random stream for every port, peer and purpose, so that what one of them draws never
//! changes what another does.
//!
//! A [`Stream`] is drawn from with the traits of [`rand`], which is re-exported here in the version
//! that fits.
//!
//! ```
//! use overlaysim_units::random::{rand::RngExt, stream};
//!
//! let throw = || stream(1, "dice", 7).random_range(1..=6);
//! assert_eq!(throw(), throw());
//! ```

use std::convert::Infallible;

pub use rand;
use rand::{SeedableRng, TryRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A reproducible source of random numbers: Xoshiro256++, whatever `rand`'s defaults become.
#[derive(Debug, Clone)]
pub struct Stream(Xoshiro256PlusPlus);

impl TryRng for Stream {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    #[inline]
    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}

/// The stream that `identity` uses for `purpose` in the run with `seed`.
pub fn stream(seed: u64, purpose: &str, identity: u64) -> Stream {
    let derived = derive_seed(seed, purpose, identity);
    Stream(Xoshiro256PlusPlus::seed_from_u64(derived))
}

/// A seed that depends on all three arguments, and is the same on every platform.
pub fn derive_seed(seed: u64, purpose: &str, identity: u64) -> u64 {
    let named = purpose
        .bytes()
        .fold(mix(seed), |state, byte| mix(state ^ u64::from(byte)));
    mix(mix(named) ^ identity)
}

/// One step of SplitMix64.
fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ (value >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mixing_is_splitmix64() {
        assert_eq!(mix(0), 0xE220_A839_7B1D_CDAF);
    }

    #[test]
    fn every_argument_changes_the_seed() {
        let mut seeds = std::collections::BTreeSet::new();
        for seed in 0..20 {
            for purpose in ["loss", "user", "use", ""] {
                seeds.extend((0..20).map(|identity| derive_seed(seed, purpose, identity)));
            }
        }
        assert_eq!(seeds.len(), 20 * 4 * 20);
    }
}
