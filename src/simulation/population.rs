//! Who the peers are: addresses, ids, capabilities and classes.

use std::sync::Arc;

use overlaysim_protocols::harness::Environment;
use overlaysim_protocols::{Id, Object, PeerId, Setup};
use overlaysim_underlay::Underlay;
use overlaysim_units::random;
use rand::RngExt;
use rand_distr::StandardNormal;
use rustc_hash::FxHashSet;

use crate::settings::Settings;

/// The bootstrap server, the origin and the rendezvous point, which take the addresses after the peers'.
pub(super) const SERVERS: u32 = 3;

/// What every peer and server knows from the start.
pub(super) fn environment(
    settings: &Settings,
    underlay: &Underlay,
    catalogue: Arc<[Object]>,
    seed: u64,
) -> Arc<Environment> {
    let origin_host = underlay.server_hosts[1];
    let uplink = underlay
        .ports(origin_host)
        .next()
        .expect("a server has a link");
    let peers = settings.peers.count;
    Arc::new(Environment {
        seed,
        bootstrap: PeerId(peers),
        origin: PeerId(peers + 1),
        rendezvous: PeerId(peers + 2),
        origin_bandwidth: underlay.channel(uplink).bandwidth,
        catalogue,
        copies: settings.content.copies,
        origin_fallback: settings.content.origin_fallback,
        request_timeout: settings.workload.timeout,
        contact_interval: settings.peers.contact_interval,
        rpc: settings.rpc,
    })
}

/// Every peer, with an id of `bits`. An id that is taken is drawn again.
pub(super) fn peers(settings: &Settings, environment: &Arc<Environment>, bits: u32) -> Vec<Setup> {
    let seed = environment.seed;
    let mut taken = FxHashSet::default();
    let setup = |peer: u32| {
        let mut ids = (0u64..)
            .map(|draw| Id::hash(format!("peer {peer} of {seed}, draw {draw}")).truncated(bits));
        let id = ids
            .find(|&id| taken.insert(id))
            .expect("there are as many ids as peers");
        let mut random = random::stream(seed, "peer", peer.into());
        let deviation: f64 = random.sample(StandardNormal);
        let capability = (settings.peers.capability_spread * deviation).exp();
        // The share of all peers that are expected to be less capable: the normal distribution function.
        let rank = statrs::function::erf::erfc(-deviation / std::f64::consts::SQRT_2) / 2.0;
        let shares = random.random::<f64>() >= settings.workload.free_rider_share;
        environment.setup(PeerId(peer), id, (capability, rank), shares)
    };
    (0..settings.peers.count).map(setup).collect()
}
