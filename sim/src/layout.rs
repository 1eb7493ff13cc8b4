//! Lays an underlay and its hosts out as the flat arrays that each region runs on.

use std::sync::Arc;

use overlaysim_underlay::{NodeId, PortId, Routes};
use overlaysim_units::{Time, random};

use crate::counters::MessageLedger;
use crate::cut::Cut;
use crate::host::{Entrance, Host};
use crate::network::{Location, Network, Router};
use crate::pool::PacketPool;
use crate::port::{LEAF, Port};
use crate::processor::Processor;
use crate::queue::EventQueue;
use crate::region::{Region, Station};
use crate::tap::Tap;
use crate::{Endpoint, Options, PeerId, Totals};

/// A port's region, and its number there.
pub(crate) type PortPlace = (u8, u32);

pub(crate) fn port_index(port: PortId) -> usize {
    2 * port.link.index() + usize::from(port.backward)
}

/// The regions, and the place of every port by its [`port_index`].
pub(crate) fn lay_out(
    routes: &Arc<Routes>,
    cut: &Cut,
    endpoints: Vec<Endpoint>,
    options: &Options,
) -> (Vec<Region>, Vec<PortPlace>) {
    let directory = directory(routes, cut, &endpoints);
    let mut regions: Vec<Region> = (0..cut.count as u8)
        .map(|region| Region::new(empty_network(routes, cut, region, &directory, options)))
        .collect();
    let router_places = number_routers(routes, cut);
    let port_places = add_ports(routes, cut, &router_places, options.seed, &mut regions);
    for (id, endpoint) in (0..).map(PeerId).zip(endpoints) {
        let Endpoint {
            node,
            application,
            processing,
            reachable,
        } = endpoint;
        let entrance = match router_places[node.index()] {
            LEAF => {
                let uplink = routes
                    .underlay()
                    .ports(node)
                    .next()
                    .expect("a leaf has a link");
                Entrance::Port(port_places[port_index(uplink)].1)
            }
            place => Entrance::Router(place),
        };
        let Location { place, region, .. } = directory[id.index()];
        let mut host = Host::new(id, place, entrance);
        host.nat = (!reachable).then(Box::default);
        host.processor = processing.map(|cost| {
            let random = random::stream(options.seed, "processing", id.0.into());
            Box::new(Processor::new(*cost, random))
        });
        regions[usize::from(region)]
            .stations
            .push(Station { host, application });
    }
    (regions, port_places)
}

fn directory(routes: &Routes, cut: &Cut, endpoints: &[Endpoint]) -> Arc<[Location]> {
    let mut counts = vec![0; cut.count];
    let locate = |endpoint: &Endpoint| {
        let region = cut.regions[endpoint.node.index()];
        let place = counts[usize::from(region)];
        counts[usize::from(region)] += 1;
        Location {
            access: routes.access(endpoint.node),
            place,
            region,
        }
    };
    endpoints.iter().map(locate).collect()
}

fn empty_network(
    routes: &Arc<Routes>,
    cut: &Cut,
    region: u8,
    directory: &Arc<[Location]>,
    options: &Options,
) -> Network {
    let links = routes.underlay().graph.edge_weights();
    let shortest = links
        .map(|link| link.forward.delay.min(link.backward.delay))
        .min();
    Network {
        now: Time::ZERO,
        queue: EventQueue::new(shortest.unwrap_or_default()),
        region,
        routers: Vec::new(),
        ports: Vec::new(),
        packets: PacketPool::default(),
        routes: Arc::clone(routes),
        directory: Arc::clone(directory),
        partitions: Arc::new([]),
        seed: options.seed,
        tcp: options.tcp,
        loss: 0.0,
        outboxes: (0..cut.count).map(|_| Vec::new()).collect(),
        totals: Totals::default(),
        messages: MessageLedger::default(),
        reports: Vec::new(),
        tap: Tap::new(&options.watch),
    }
}

/// Each router's number within its region, or [`LEAF`].
fn number_routers(routes: &Routes, cut: &Cut) -> Vec<u32> {
    let mut counts = vec![0; cut.count];
    let number = |node: NodeId| {
        if routes.access(node).is_leaf() {
            return LEAF;
        }
        let count = &mut counts[usize::from(cut.regions[node.index()])];
        std::mem::replace(count, *count + 1)
    };
    routes.underlay().graph.node_indices().map(number).collect()
}

fn add_ports(
    routes: &Routes,
    cut: &Cut,
    router_places: &[u32],
    seed: u64,
    regions: &mut [Region],
) -> Vec<PortPlace> {
    let underlay = routes.underlay();
    let mut places = vec![(0, 0); 2 * underlay.graph.edge_count()];
    for node in underlay.graph.node_indices() {
        let region = cut.regions[node.index()];
        let network = &mut regions[usize::from(region)].network;
        if router_places[node.index()] != LEAF {
            let (number, first_port) = (routes.access(node).router, network.ports.len() as u32);
            network.routers.push(Router { number, first_port });
        }
        for port in underlay.ports(node) {
            let far = underlay.ends(port).1.index();
            let random = |purpose: &str| random::stream(seed, purpose, port_index(port) as u64);
            places[port_index(port)] = (region, network.ports.len() as u32);
            network.ports.push(Port::new(
                underlay.channel(port),
                router_places[far],
                cut.regions[far],
                random,
            ));
            if let Some(tap) = &mut network.tap {
                tap.add_port(port);
            }
        }
    }
    places
}
