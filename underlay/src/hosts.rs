//! Putting the hosts of peers and servers on the routers.

use std::cmp::Reverse;

use overlaysim_units::random::{Stream, stream};
use overlaysim_units::{Bandwidth, Invalid, Time};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::tier::Tier;
use crate::{AccessLink, Link, Node, NodeId, NodeKind, Underlay, UnderlayConfig};

/// With `hosts_per_router` unset, routers have from this many hosts to twice as many.
const LEAST_HOSTS_PER_ROUTER: u32 = 10;

/// The rates up and down, where they are set.
type Rates = [Option<Bandwidth>; 2];

/// The routers that hosts may hang from.
#[derive(Debug, Clone, Default)]
pub(crate) struct Places {
    pub for_peers: Vec<NodeId>,
    pub for_servers: Vec<NodeId>,
    /// Where the scenario puts the peers, in the place of `for_peers`.
    pub weighted: Option<Weighted>,
    /// For each router, the rates up and down that its file gives to hosts. May be empty.
    pub host_rates: Vec<Rates>,
    /// For each router, the loss that its file gives to hosts, each way. May be empty.
    pub host_losses: Vec<f64>,
}

impl Places {
    /// Peers go on stub routers and servers on transit routers. Without tiers, peers go anywhere
    /// and servers on the routers with the most links.
    pub fn among(underlay: &Underlay, routers: Vec<NodeId>) -> Self {
        const ROUTERS_PER_HUB: usize = 25;
        let graph = &underlay.graph;
        let having = |wanted: fn(NodeKind) -> bool| -> Vec<NodeId> {
            let all = routers.iter().copied();
            all.filter(|&router| wanted(graph[router].kind)).collect()
        };
        let stubs = having(|kind| matches!(kind, NodeKind::Stub { .. }));
        let mut hubs = having(|kind| matches!(kind, NodeKind::Transit { .. }));
        if hubs.is_empty() {
            hubs.clone_from(&routers);
            if underlay.mesh.is_none() {
                hubs.sort_by_cached_key(|&router| Reverse(graph.edges(router).count()));
                hubs.truncate(routers.len().div_ceil(ROUTERS_PER_HUB));
            }
        }
        Self {
            for_peers: if stubs.is_empty() { routers } else { stubs },
            for_servers: hubs,
            ..Self::default()
        }
    }

    /// The link of a host on `router`, with the loss of its site on top of that of its tier. The
    /// `rates` up and down replace the tier's.
    fn access_link(&self, router: NodeId, mut tier: Tier, delay: Time, rates: Rates) -> Link {
        let site = self.host_losses.get(router.index()).copied();
        tier.loss += site.unwrap_or(0.0) * (1.0 - tier.loss);
        let [up, down] = rates.map(|rate| tier.channel(rate.unwrap_or(tier.bandwidth), delay));
        Link {
            backward: down,
            ..Link::symmetric(up)
        }
    }

    /// The rates of a peer on `router`: those of its class, or else those of its file.
    fn peer_rates(&self, router: NodeId, [up, down]: Rates) -> Rates {
        let stated = self.host_rates.get(router.index()).copied();
        let [file_up, file_down] = stated.unwrap_or_default();
        [up.or(file_up), down.or(file_down)]
    }

    /// The upload rates of peers of these `classes`, placed without regard to any run.
    pub fn uploads(&self, config: &UnderlayConfig, classes: &[&AccessLink]) -> Vec<Bandwidth> {
        let (count, random) = (classes.len() as u32, &mut stream(0, "usual hosts", 0));
        let routers = match &self.weighted {
            Some(weighted) => weighted.place(count, random),
            None => evenly(&self.for_peers, count, random),
        };
        let upload = |(peer, class): (usize, &&AccessLink)| {
            let own = class.rates(&stream(0, "usual rates", peer as u64));
            let [up, _] = routers
                .get(peer)
                .map_or(own, |&router| self.peer_rates(router, own));
            up.unwrap_or(config.access.bandwidth)
        };
        classes.iter().enumerate().map(upload).collect()
    }

    /// All the routers of a connected network.
    pub fn all(underlay: &Underlay) -> Self {
        Self::among(underlay, underlay.graph.node_indices().collect())
    }
}

/// The routers that have peers, in the order of their ids, each with a weight above 0.
#[derive(Debug, Clone)]
pub(crate) struct Weighted(pub Vec<(NodeId, f64)>);

impl Weighted {
    /// The routers of `count` peers, in random order. By systematic sampling, each router has its
    /// share of them, rounded up or down at random so that no router is favoured.
    fn place(&self, count: u32, random: &mut Stream) -> Vec<NodeId> {
        let mut sites = self.0.clone();
        sites.shuffle(random);
        let mut total = 0.0;
        for (_, weight) in &mut sites {
            total += *weight;
            *weight = total;
        }
        let offset: f64 = random.random();
        let router = |peer: u32| {
            let point = (f64::from(peer) + offset) / f64::from(count) * total;
            let place = sites.partition_point(|&(_, end)| end <= point);
            sites[place.min(sites.len() - 1)].0
        };
        let mut routers: Vec<NodeId> = (0..count).map(router).collect();
        routers.shuffle(random);
        routers
    }
}

/// Fails if `routers` cannot hold the hosts of `peers`.
pub(crate) fn check_room(config: &UnderlayConfig, routers: u64, peers: u32) -> Result<(), Invalid> {
    let Some([_, greatest]) = config.hosts_per_router else {
        return Ok(());
    };
    let room = routers * u64::from(greatest);
    let cause = format!(
        "{routers} routers hold at most {room} hosts, too few for {peers} peers; \
         raise it, or leave it unset"
    );
    Invalid::unless(room >= u64::from(peers), "hosts_per_router", cause)
}

/// Adds a host for each of `peers`, in their order, and then one for each server.
pub(crate) fn attach(
    underlay: &mut Underlay,
    places: &Places,
    config: &UnderlayConfig,
    seed: u64,
    peers: &[&AccessLink],
    servers: u32,
) {
    let (count, mut random) = (peers.len() as u32, stream(seed, "peer hosts", 0));
    let routers = match (&places.weighted, &underlay.mesh) {
        (Some(weighted), _) => weighted.place(count, &mut random),
        (None, Some(_)) => evenly(&places.for_peers, count, &mut random),
        (None, None) => on_random_hosts(&places.for_peers, config, count, &mut random),
    };
    let hosts = (count + servers) as usize;
    underlay.graph.reserve_exact_nodes(hosts);
    underlay.graph.reserve_exact_edges(hosts);
    let links = (0..)
        .zip(routers)
        .zip(peers)
        .map(|((peer, router), class)| {
            // It is drawn for every peer, so that one class's delay does not change another's.
            let usual = config.access.draw_delay(&mut random);
            let tier = class.amend(config.access);
            let own = |_| tier.draw_delay(&mut stream(seed, "access delay", peer));
            let delay = class.delay.map_or(usual, own);
            let rates = places.peer_rates(router, class.rates(&stream(seed, "access rates", peer)));
            (router, places.access_link(router, tier, delay, rates))
        });
    underlay.peer_hosts = add_hosts(underlay, "host", links);

    let mut random = stream(seed, "server hosts", 0);
    let routers = evenly(&places.for_servers, servers, &mut random);
    let links = routers.into_iter().map(|router| {
        let delay = config.server.draw_delay(&mut random);
        (
            router,
            places.access_link(router, config.server, delay, [None; 2]),
        )
    });
    underlay.server_hosts = add_hosts(underlay, "server", links);
}

fn add_hosts(
    underlay: &mut Underlay,
    role: &str,
    links: impl Iterator<Item = (NodeId, Link)>,
) -> Vec<NodeId> {
    let prefix = name_prefix(underlay, role);
    let add = |(number, (router, link))| {
        let host = underlay.graph.add_node(Node {
            name: prefix.as_ref().map(|p| format!("{p}{number}").into()),
            ..Node::new(NodeKind::Host)
        });
        underlay.graph.add_edge(host, router, link);
        host
    };
    links.enumerate().map(add).collect()
}

/// Where routers have names, a host's number could be one of them, so hosts get names too. These
/// start with `role`, after as many underscores as set them apart from every other name.
fn name_prefix(underlay: &Underlay, role: &str) -> Option<String> {
    let names = underlay.graph.node_weights().map_while(|n| n.name.as_ref());
    let underscores = names.map(|name| {
        let bare = name.trim_start_matches('_');
        if bare.starts_with(role) {
            name.len() - bare.len() + 1
        } else {
            0
        }
    });
    Some("_".repeat(underscores.max()?) + role)
}

/// Random routers, none of which is used again before all have been used.
fn evenly(routers: &[NodeId], count: u32, random: &mut Stream) -> Vec<NodeId> {
    let mut order = routers.to_vec();
    order.shuffle(random);
    order.into_iter().cycle().take(count as usize).collect()
}

/// Gives every router a number of hosts, and picks `peers` of all those hosts.
fn on_random_hosts(
    routers: &[NodeId],
    config: &UnderlayConfig,
    peers: u32,
    random: &mut Stream,
) -> Vec<NodeId> {
    let needed = peers.div_ceil(routers.len() as u32);
    let usual = needed.max(LEAST_HOSTS_PER_ROUTER);
    let [least, greatest] = config.hosts_per_router.unwrap_or([usual, 2 * usual]);
    let mut counts: Vec<u32> = (routers.iter())
        .map(|_| random.random_range(least..=greatest))
        .collect();
    top_up(&mut counts, greatest, peers, random);
    let mut total = 0;
    let ends: Vec<usize> = (counts.iter())
        .map(|&count| {
            total += count as usize;
            total
        })
        .collect();
    rand::seq::index::sample(random, total, peers as usize)
        .into_iter()
        .map(|host| routers[ends.partition_point(|&end| end <= host)])
        .collect()
}

/// Adds hosts to random routers that have room, until there is one for every peer.
fn top_up(counts: &mut [u32], greatest: u32, peers: u32, random: &mut Stream) {
    let drawn: u64 = counts.iter().map(|&count| u64::from(count)).sum();
    let mut open: Vec<&mut u32> = counts.iter_mut().filter(|c| **c < greatest).collect();
    for _ in drawn..u64::from(peers) {
        let chosen = random.random_range(0..open.len());
        *open[chosen] += 1;
        if *open[chosen] == greatest {
            open.swap_remove(chosen);
        }
    }
}
