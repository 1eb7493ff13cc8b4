//! The rates and delays that a link can have.

use overlaysim_units::{Bandwidth, Time};

pub(crate) const LEAST_BANDWIDTH: Bandwidth = Bandwidth::from_bps(1);
pub(crate) const GREATEST_BANDWIDTH: Bandwidth = Bandwidth::from_mbps(1_000_000);
pub(crate) const GREATEST_DELAY: Time = Time::from_secs(3_600);

/// The nearest rate that a link can have.
pub(crate) fn usable(bandwidth: Bandwidth) -> Bandwidth {
    bandwidth.clamp(LEAST_BANDWIDTH, GREATEST_BANDWIDTH)
}
