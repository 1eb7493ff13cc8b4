//! What the agent has brought back to it, by a timer or with the outcome of a call.

use super::term::Term;
use crate::QueryId;
use crate::pastry::ring::RingCall;

#[derive(Debug, Clone, Copy)]
pub enum Timer {
    Report,
    Neighbours,
    Heartbeat,
    Table,
    Rehome,
    Search(QueryId),
}

/// A number is the serial of the ring, join or election that made the call.
#[derive(Debug, Clone, Copy)]
pub enum Call {
    Intra(u32, RingCall),
    Inter(u32, RingCall),
    Join(u32),
    /// To the root of this term.
    Report(Term),
    Election(u32),
    Roots,
    Neighbour,
    /// The message itself says what to do if it fails.
    Notice,
}
