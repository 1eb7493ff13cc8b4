//! A run's peak memory, as a sum over the things that it holds.
//!
//! The figures are fitted to the peaks that `scripts/benchmarks/memory.py` measures, and lean high.

use std::path::Path;

use overlaysim_protocols::Configured;

use crate::settings::{Settings, Start};
use crate::workloads::Footing;

/// The program itself, with an empty run.
const PROGRAM: f64 = 25e6;
/// A router with its routes. A site of a mesh has none.
const ROUTER: f64 = 8e3;
const SITE: f64 = 200.0;
const LINK: f64 = 300.0;
/// A peer's host with its link, before there is an agent on it.
const HOST: f64 = 500.0;
/// For each byte of an input file, and further for each byte of a file of flows.
const FILE_BYTE: f64 = 5.0;
const FLOW_BYTE: f64 = 60.0;
/// What is left of a peer that has measured no round trips while joining.
const CONVERGED_SHARE: f64 = 0.8;
/// For each request a second, at each peer that its flood reaches and that remembers it.
const FLOODED_REQUEST: f64 = 900.0;
/// Kademlia's `k` in the table, and what else a peer holds, in the same measure.
const USUAL_BUCKET: f64 = 20.0;
const BESIDES_BUCKETS: f64 = 5.0;

/// Both ends of a connection that a peer dials.
const DIAL: f64 = 2_400.0;

/// The bytes that an overlay takes for each peer, each copy of an object and each request a second.
type Appetite = [f64; 3];

const APPETITES: [(&str, Appetite); 9] = [
    ("gnutella", [11e3, 300.0, 2e3]),
    ("pastry", [8e3, 500.0, 2e3]),
    ("rosary", [12e3, 1_400.0, 2e3]),
    ("chord", [10e3, 600.0, 3e3]),
    ("kademlia", [44e3, 7_000.0, 20e3]),
    ("dks", [7e3, 0.0, 3e3]),
    ("magicsquare", [9.5e3, 0.0, 3e3]),
    ("gossipsub", [4e3, 0.0, 0.0]),
    ("floodsub", [4e3, 0.0, 0.0]),
];
/// For an overlay of another crate.
const USUAL_APPETITE: Appetite = [10e3, 600.0, 3e3];

/// The sizes that only a scenario's files can tell.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent {
    pub(crate) routers: u64,
    pub(crate) links: u64,
    pub(crate) logged_objects: Option<u64>,
    pub(crate) logged_requests: Option<u64>,
}

/// The bytes that a run needs at its peak. Without an `overlay`, flows run alone.
pub(crate) fn estimate(settings: &Settings, overlay: Option<&Configured>, extent: Extent) -> u64 {
    let peers = overlay.map_or(0.0, |overlay| of_overlay(settings, overlay, extent));
    (PROGRAM + of_routers(extent) + of_files(settings) + peers) as u64
}

/// The bytes of the underlay alone.
pub(crate) fn of_underlay(settings: &Settings, extent: Extent) -> u64 {
    (PROGRAM + of_routers(extent) + HOST * f64::from(settings.peers.count)) as u64
}

fn of_routers(extent: Extent) -> f64 {
    let each = if extent.links > 0 { ROUTER } else { SITE };
    each * extent.routers as f64 + LINK * extent.links as f64
}

fn of_files(settings: &Settings) -> f64 {
    let bytes = |path: &Path| path.metadata().map_or(0.0, |file| file.len() as f64);
    let mut settings = settings.clone();
    let flows = settings.traffic.iter().map(|flows| bytes(&flows.file));
    let flows: f64 = flows.sum();
    let files: f64 = settings.paths_mut().iter().map(|path| bytes(path)).sum();
    FILE_BYTE * files + FLOW_BYTE * flows
}

fn of_overlay(settings: &Settings, overlay: &Configured, extent: Extent) -> f64 {
    let peers = f64::from(settings.peers.count);
    let [mut peer, object, request] = appetite(overlay, peers);
    if settings.peers.start == Start::Converged {
        peer *= CONVERGED_SHARE;
    }
    // Of a flood's neighbours, twice the dials, only some are being sent to at a time.
    let fan_out = parameter(overlay, "d").or(parameter(overlay, "dials"));
    let stored = settings.of_workloads().memory(Footing {
        peers,
        fan_out: fan_out.unwrap_or(1.0),
        copy_bytes: object,
        logged_objects: extent.logged_objects,
    });
    peer * peers + stored + request * requests_a_second(settings, extent)
}

/// The table's figures, changed by the few parameters that move them by a factor of two.
fn appetite(overlay: &Configured, peers: f64) -> Appetite {
    let kind = overlay.kind().name;
    let known = APPETITES.iter().find(|(name, _)| *name == kind);
    let [peer, object, request] = known.map_or(USUAL_APPETITE, |known| known.1);
    let parameter = |key| parameter(overlay, key);
    let changed = || match kind {
        "gnutella" => {
            let relays = parameter("ultrapeers").filter(|&share| share > 0.0);
            let reach = parameter("degree")?.powf(parameter("ttl")?);
            let reach = reach.min(peers * relays.unwrap_or(1.0));
            Some([peer, object, request + FLOODED_REQUEST * reach])
        }
        "kademlia" => {
            let share = (parameter("k")? + BESIDES_BUCKETS) / (USUAL_BUCKET + BESIDES_BUCKETS);
            Some([peer, object, request].map(|bytes| bytes * share))
        }
        "gossipsub" | "floodsub" => Some([peer + DIAL * parameter("dials")?, object, request]),
        _ => None,
    };
    changed().unwrap_or([peer, object, request])
}

fn parameter(overlay: &Configured, key: &str) -> Option<f64> {
    overlay.parameters().get(key)?.clone().try_into().ok()
}

fn requests_a_second(settings: &Settings, extent: Extent) -> f64 {
    let (workload, start) = (&settings.workload, settings.requests_start());
    if start >= settings.duration {
        return 0.0;
    }
    match extent.logged_requests {
        Some(requests) => requests as f64 / (settings.duration - start).secs_f64().max(1.0),
        None => f64::from(settings.peers.count) / workload.interval.mean().secs_f64(),
    }
}
