//! The `[peers]` table.

use overlaysim_input::limits;
use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

/// How the overlay comes to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Start {
    /// Peers come online at even intervals over the join window, and join by messages.
    Join,
    /// Every peer is online at time zero, with settled tables.
    Converged,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Peers {
    pub count: u32,
    pub start: Start,
    pub join_window: Time,
    /// How often a member asks the bootstrap server for contacts, to find split overlays.
    pub contact_interval: Time,
    /// The standard deviation of the logarithm of capability.
    pub capability_spread: f64,
}

impl Default for Peers {
    fn default() -> Self {
        Self {
            count: 500,
            start: Start::Join,
            join_window: Time::from_secs(200),
            contact_interval: Time::from_secs(60),
            capability_spread: 1.0,
        }
    }
}

impl Peers {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("count", self.count, 1, limits::PEERS)?;
        Invalid::unless_within(
            "join_window",
            self.join_window,
            Time::ZERO,
            limits::DURATION,
        )?;
        Invalid::unless_within(
            "contact_interval",
            self.contact_interval,
            Time::SECOND,
            limits::DURATION,
        )?;
        Invalid::unless_within("capability_spread", self.capability_spread, 0.0, 10.0)
    }
}
