//! The packet-level engine.
