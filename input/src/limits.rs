//! The sizes beyond which input is refused. Each is well above real use, and may rise in a later
//! release.

use overlaysim_units::Time;

/// The bytes of one file, both as stored and after unpacking.
pub const FILE_BYTES: u64 = 512 << 20;
/// The depth of nested lists, tables or elements.
pub const NESTING: usize = 64;
/// The routers of an underlay, generated or imported.
pub const NODES: u32 = 2_000_000;
/// The links between the routers of an underlay.
pub const LINKS: u32 = 20_000_000;
/// The rows of a latency matrix.
pub const MATRIX_SITES: u32 = 10_000;
/// The peers of one run.
pub const PEERS: u32 = 5_000_000;
/// The simulated time of one run: 100 days.
pub const DURATION: Time = Time::from_secs(100 * 86_400);
/// The runs of one scenario: overlays times replications times sweep points.
pub const RUNS: usize = 100_000;
