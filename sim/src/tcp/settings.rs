//! The variant of TCP that every host runs.

use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use super::Congestion;
use crate::port::Ties;

/// RFC 5681, 4.2.
const LONGEST_ACKNOWLEDGEMENT_DELAY: Time = Time::from_millis(500);

/// The `[tcp]` table: how every connection of a simulation behaves.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TcpSettings {
    /// Whether to use selective acknowledgements (RFC 2018) and recover by them (RFC 6675).
    pub sack: bool,
    /// How the window grows and shrinks.
    pub congestion: Congestion,
    /// How long an acknowledgement may wait for a second segment, or for data to carry it. With
    /// zero, every segment is acknowledged at once.
    pub delayed_ack: Time,
    /// Whether a connection that has been idle for a retransmission timeout goes back to the
    /// initial window (RFC 5681, 4.1).
    pub restart_after_idle: bool,
    /// Whether a timeout is taken back when the segment turns out to have been only late (RFC 3522,
    /// 4015). `None` follows `sack`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undo_timeouts: Option<bool>,
}

impl Default for TcpSettings {
    fn default() -> Self {
        Self {
            sack: false,
            congestion: Congestion::default(),
            delayed_ack: Time::ZERO,
            restart_after_idle: true,
            undo_timeouts: None,
        }
    }
}

impl TcpSettings {
    /// Checks that every value is in its range.
    pub fn validate(&self) -> Result<(), Invalid> {
        let longest = LONGEST_ACKNOWLEDGEMENT_DELAY;
        Invalid::unless_within("delayed_ack", self.delayed_ack, Time::ZERO, longest)
    }

    /// Whether no key differs from its default.
    #[doc(hidden)]
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn undoes_timeouts(&self) -> bool {
        self.undo_timeouts.unwrap_or(self.sack)
    }

    #[inline(always)]
    pub(crate) fn ties(&self) -> Ties {
        match self.sack {
            true => Ties::ArrivalFirst,
            false => Ties::DepartureFirst,
        }
    }

    pub(crate) fn delays_acknowledgements(&self) -> bool {
        self.delayed_ack > Time::ZERO
    }
}
