//! What the agent waits for.

#[derive(Debug, Clone, Copy)]
pub enum Timer {
    /// A join has had its time, unless a later one has taken its place.
    JoinTimeout,
    Heartbeat,
    /// Compare routing-table rows.
    Table,
    /// The periodic check that objects are where they belong.
    Content,
    /// Hand over the objects that belong elsewhere.
    Rehome,
}
