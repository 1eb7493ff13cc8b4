//! The timers of a peer's several parts, told apart within one token.

use overlaysim_sim::Context as Host;
use overlaysim_units::Time;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Alarm {
    /// The agent's timer with this key.
    Agent(u32),
    /// The timeout of the agent's call with this number.
    AgentCall(u32),
    /// The timeout of a call to or from a server.
    ServiceCall(u32),
    /// The deadline of the request with this number.
    Request(u32),
    /// Time to see whether the transfer with this serial number has stalled.
    Stall(u32),
    NextTransfer,
    /// Time to pass on what waited for the join.
    Joined,
    /// Time to ask the bootstrap server.
    Contacts,
    /// Time for a member's periodic visit to the bootstrap server.
    Refresh,
    /// Time to see whether a leaving peer, which has waited this often, has finished.
    Linger(u32),
    /// The user has validated the broadcast with this key.
    Validated(u32),
}

impl Alarm {
    #[inline]
    pub fn set(self, host: &mut Host<'_>, delay: Time) {
        let (kind, number): (u64, u32) = match self {
            Self::Agent(number) => (0, number),
            Self::AgentCall(number) => (1, number),
            Self::ServiceCall(number) => (2, number),
            Self::Request(number) => (3, number),
            Self::Stall(number) => (4, number),
            Self::NextTransfer => (5, 0),
            Self::Joined => (6, 0),
            Self::Contacts => (7, 0),
            Self::Refresh => (8, 0),
            Self::Linger(number) => (9, number),
            Self::Validated(key) => (10, key),
        };
        host.set_timer(delay, kind << u32::BITS | u64::from(number));
    }

    #[inline]
    pub fn from_token(token: u64) -> Self {
        let number = token as u32;
        match token >> u32::BITS {
            0 => Self::Agent(number),
            1 => Self::AgentCall(number),
            2 => Self::ServiceCall(number),
            3 => Self::Request(number),
            4 => Self::Stall(number),
            5 => Self::NextTransfer,
            6 => Self::Joined,
            7 => Self::Contacts,
            8 => Self::Refresh,
            9 => Self::Linger(number),
            _ => Self::Validated(number),
        }
    }
}
