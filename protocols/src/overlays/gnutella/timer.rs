//! What the agent waits for.

use crate::{ConnectionId, Object, QueryId};

#[derive(Debug)]
pub enum Timer {
    /// Once in each ping interval: forget old pongs, and try again for missing links.
    Tick,
    /// The handshake has had its time.
    Handshake(ConnectionId),
    Ping(ConnectionId),
    /// No more hits are due on a link that was shed.
    Close(ConnectionId),
    /// The search has had its time.
    GiveUp(QueryId),
    /// Ask the origin again for a published object.
    Pull(Box<Object>),
}
