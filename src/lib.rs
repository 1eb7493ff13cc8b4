//! A packet-level simulator for peer-to-peer overlays.

pub mod cli;
mod ranges;
mod recorded;
mod reproduce;
mod scenario;
mod settings;
mod simulation;
mod study;
pub mod testing;

pub use overlaysim_protocols as protocols;
pub use overlaysim_traces as traces;
pub use overlaysim_units as units;
