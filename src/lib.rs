//! A packet-level simulator for peer-to-peer overlays.
//!
//! Most people use it as the `overlaysim` command. As a library it serves those who write an overlay
//! of their own: implement [`protocols::Agent`] and [`protocols::Overlay`], and pass a registry with
//! it to [`cli::main`]. [`testing`] runs scenarios from code.
//!
//! ```
//! use overlaysim::testing::Trial;
//!
//! let scenario = r#"
//!     duration = "120s"
//!     peers = { count = 30, join_window = "10s" }
//!     workload = { kind = "lookups", start = "60s", interval = "10s" }
//!     overlay = [{ kind = "pastry" }]
//! "#;
//! let metrics = Trial::new(scenario).finish();
//! assert_eq!(metrics.get("success_ratio"), Some(1.0));
//! ```

pub mod cli;
mod recorded;
mod reproduce;
mod scenario;
mod settings;
mod simulation;
mod study;
pub mod testing;
mod validation;
mod workloads;

pub use overlaysim_protocols as protocols;
pub use overlaysim_traces as traces;
pub use overlaysim_units as units;
