//! Who the peers are: addresses, ids, capabilities and classes.

use std::sync::Arc;

use overlaysim_protocols::harness::{Environment, Traits};
use overlaysim_protocols::{Id, Object, PeerId, Setup};
use overlaysim_sim::{Application, Endpoint};
use overlaysim_underlay::{AccessLink, Blueprint, NodeId, Underlay};
use overlaysim_units::{Bandwidth, random};
use rand::RngExt;
use rand_distr::StandardNormal;
use rustc_hash::FxHashSet;

use super::RunSpec;
use crate::settings::Settings;

/// The bootstrap server, the origin and the rendezvous point, which take the addresses after the peers'.
const SERVERS: u32 = 3;
/// The size of the sample that stands for a scenario's upload rates.
const USUAL_UPLOADS: u32 = 20_000;

/// The network, with each peer on the access link of its class.
pub(super) fn underlay(settings: &Settings, blueprint: &Blueprint, seed: u64) -> Underlay {
    let (links, classes) = (settings.peers.links(), settings.peers.class_of_each(seed));
    blueprint.build_for(seed, &of_each(&links, &classes), SERVERS)
}

fn of_each<'a>(links: &'a [AccessLink], classes: &[u8]) -> Vec<&'a AccessLink> {
    classes
        .iter()
        .map(|&class| &links[usize::from(class)])
        .collect()
}

fn upload_rate(underlay: &Underlay, host: NodeId) -> Bandwidth {
    let uplink = underlay.ports(host).next().expect("a host has a link");
    underlay.channel(uplink).bandwidth
}

/// What every peer and server knows from the start.
pub(super) fn environment(
    settings: &Settings,
    underlay: &Underlay,
    catalogue: Arc<[Object]>,
    seed: u64,
) -> Arc<Environment> {
    let peers = settings.peers.count;
    Arc::new(Environment {
        ids: Default::default(),
        seed,
        bootstrap: PeerId(peers),
        origin: PeerId(peers + 1),
        rendezvous: PeerId(peers + 2),
        origin_bandwidth: upload_rate(underlay, underlay.server_hosts[1]),
        catalogue,
        copies: settings.content.copies,
        origin_fallback: settings.content.origin_fallback,
        request_timeout: settings.workload.timeout,
        contact_interval: settings.peers.contact_interval,
        rpc: settings.rpc,
    })
}

/// Every peer, with an id of `bits`. An id that is taken is drawn again.
pub(super) fn peers(
    spec: &RunSpec<'_>,
    underlay: &Underlay,
    environment: &Arc<Environment>,
    bits: u32,
) -> Vec<Setup> {
    let (settings, seed) = (spec.settings, spec.seed);
    let uploads = (!settings.peers.capability.is_random()).then(|| UsualUploads::new(spec));
    let (classes, class_of) = (settings.peers.classes(), settings.peers.class_of_each(seed));
    let mut taken = FxHashSet::default();
    let setup = |peer: u32| {
        let mut ids = (0u64..)
            .map(|draw| Id::hash(format!("peer {peer} of {seed}, draw {draw}")).truncated(bits));
        let id = ids
            .find(|&id| taken.insert(id))
            .expect("there are as many ids as peers");
        let mut random = random::stream(seed, "peer", peer.into());
        let deviation: f64 = random.sample(StandardNormal);
        // The share of all peers that are expected to be less capable: the normal distribution function.
        let rank = statrs::function::erf::erfc(-deviation / std::f64::consts::SQRT_2) / 2.0;
        let (capability, rank) = match &uploads {
            Some(usual) => usual.place(
                upload_rate(underlay, underlay.peer_hosts[peer as usize]),
                rank,
            ),
            None => ((settings.peers.capability_spread * deviation).exp(), rank),
        };
        let shares = random.random::<f64>() >= settings.workload.free_rider_share;
        let class = &classes[usize::from(class_of[peer as usize])];
        let traits = Traits {
            capability,
            capability_rank: rank,
            shares,
            reachable: class.is_reachable(),
            storage: class.store(),
        };
        environment.setup(PeerId(peer), id, traits)
    };
    (0..settings.peers.count).map(setup).collect()
}

/// Puts `applications` on the hosts of the peers, and then of the servers.
pub(super) fn endpoints(
    spec: &RunSpec<'_>,
    underlay: &Underlay,
    applications: Vec<Box<dyn Application>>,
) -> Vec<Endpoint> {
    let peers = &spec.settings.peers;
    let (classes, class_of) = (peers.classes(), peers.class_of_each(spec.seed));
    let endpoint = |(number, (&host, application)): (usize, _)| {
        let mut endpoint = Endpoint::new(host, application);
        if let Some(&class) = class_of.get(number) {
            let class = &classes[usize::from(class)];
            endpoint = endpoint.reachable(class.is_reachable());
            if let Some(time) = class.processing {
                endpoint = endpoint.processing(time);
            }
        }
        endpoint
    };
    let hosts = underlay.peer_hosts.iter().chain(&underlay.server_hosts);
    hosts.zip(applications).enumerate().map(endpoint).collect()
}

/// The upload rates that the scenario gives to peers, in order. They are not those of a run, so a
/// peer's capability tells it nothing about the others.
struct UsualUploads(Vec<Bandwidth>);

impl UsualUploads {
    fn new(spec: &RunSpec<'_>) -> Self {
        let peers = &spec.settings.peers;
        let (links, classes) = (peers.links(), peers.class_by_class(USUAL_UPLOADS));
        let mut rates = spec
            .inputs
            .blueprint
            .usual_uploads(&of_each(&links, &classes));
        rates.sort_unstable();
        Self(rates)
    }

    /// The capability of a peer with this `rate`, which is 1 at the median, and its rank. `luck`,
    /// from 0 to 1, is its rank among those with the same rate.
    fn place(&self, rate: Bandwidth, luck: f64) -> (f64, f64) {
        let Self(rates) = self;
        let median = rates[rates.len() / 2];
        let slower = rates.partition_point(|&other| other < rate);
        let equal = rates.partition_point(|&other| other <= rate) - slower;
        (
            rate.bits_per_second() as f64 / median.bits_per_second() as f64,
            (slower as f64 + luck * equal as f64) / rates.len() as f64,
        )
    }
}
