//! What the agent waits for.

use crate::QueryId;

#[derive(Debug, Clone, Copy)]
pub enum Timer {
    /// Report to the root or the rendezvous point, and look for missing objects.
    Report,
    /// Refresh the neighbourhood set.
    Neighbours,
    /// The leaf-set heartbeat of both rings.
    Heartbeat,
    /// Compare routing-table rows in both rings.
    Table,
    /// Hand over the objects that belong on another member.
    Rehome,
    /// Time to tell those who wait for a copy that it is still coming.
    Copying,
    /// A search of the other groups has had its time.
    Search(QueryId),
}
