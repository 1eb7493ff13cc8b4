//! Checks that the keys of several of a scenario's tables share.

use overlaysim_units::{Distribution, Invalid, Time};

/// The least mean of a time that is drawn again and again, so that a run cannot stall.
const LEAST_MEAN: Time = Time::from_micros(100);

pub fn validate_share(key: &str, share: f64) -> Result<(), Invalid> {
    Invalid::unless_within(key, share, 0.0, 1.0)
}

pub fn validate_recurring(key: &str, time: &Distribution<Time>) -> Result<(), Invalid> {
    Invalid::unless(
        time.mean() >= LEAST_MEAN,
        key,
        format!("must average at least {LEAST_MEAN}"),
    )
}
