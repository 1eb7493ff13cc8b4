//! Rounding times to the nanoseconds that the files hold.

use overlaysim_units::Time;

pub(crate) const NANOS_PER_SECOND: u64 = 1_000_000_000;
const PICOS_PER_NANO: u64 = 1_000;

/// `time` as the files hold it.
pub(crate) fn nearest_nanos(time: Time) -> u64 {
    time.picos().saturating_add(PICOS_PER_NANO / 2) / PICOS_PER_NANO
}

/// `instant` rounded down, so that what is written stays in the same second.
pub(crate) fn whole_nanos(instant: Time) -> Time {
    Time::from_nanos(instant.picos() / PICOS_PER_NANO)
}
