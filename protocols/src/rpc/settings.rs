//! The `[rpc]` table.

use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

pub(super) const MOST_ATTEMPTS: u8 = 10;

/// How calls time out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RpcSettings {
    /// How often a call is sent before it fails. The timeout doubles each time.
    pub attempts: u8,
    /// The timeout for a peer whose round trip has not been measured.
    pub initial_timeout: Time,
    /// The least by which a timeout exceeds the smoothed round trip.
    pub margin: Time,
}

impl Default for RpcSettings {
    fn default() -> Self {
        Self {
            attempts: 3,
            initial_timeout: Time::from_millis(500),
            margin: Time::from_millis(100),
        }
    }
}

impl RpcSettings {
    /// Checks the values.
    pub fn validate(&self) -> Result<(), Invalid> {
        let (least, most) = (Time::from_millis(1), Time::from_secs(60));
        Invalid::unless_within("attempts", self.attempts, 1, MOST_ATTEMPTS)?;
        Invalid::unless_within("initial_timeout", self.initial_timeout, least, most)?;
        Invalid::unless_within("margin", self.margin, least, most)
    }
}
