//! Lays an underlay and its hosts out as the flat arrays that each region runs on.

use std::sync::Arc;

use overlaysim_underlay::{NodeId, PortId, Routes};
use overlaysim_units::Time;

use crate::Options;
use crate::counters::{MessageLedger, Totals};
use crate::cut::Cut;
use crate::host::Entrance;
use crate::network::{Location, Network, Router};
use crate::pool::PacketPool;
use crate::port::{LEAF, MESH, Port, Waits};
use crate::queue::EventQueue;
use crate::region::Region;
use crate::station::Station;
use crate::tap::Tap;

/// A port's region, and its number there.
pub(crate) type PortPlace = (u8, u32);

pub(crate) fn port_index(port: PortId) -> usize {
    2 * port.link.index() + usize::from(port.backward)
}

/// What is to be laid out.
pub(crate) struct Layout<'a> {
    pub routes: &'a Arc<Routes>,
    pub cut: &'a Cut,
    /// The node of each address.
    pub nodes: &'a [NodeId],
    pub options: &'a Options,
    pub now: Time,
}

impl Layout<'_> {
    /// The regions, and the place of every port by its [`port_index`]. Whatever the cut, ports are
    /// asked for in the same order, and `stations` are in that of their addresses.
    pub fn build(
        &self,
        port: impl FnMut(PortId) -> Port,
        stations: impl Iterator<Item = Station>,
    ) -> (Vec<Region>, Vec<PortPlace>) {
        let directory = self.directory();
        let mut regions: Vec<Region> = (0..self.cut.count as u8)
            .map(|region| Region::new(self.empty_network(region, &directory)))
            .collect();
        for (region, number) in regions.iter_mut().zip(0..) {
            let hosts = directory.iter().filter(|at| at.region == number).count();
            region.stations.reserve_exact(hosts);
        }
        let router_places = self.number_routers();
        let port_places = self.add_ports(&router_places, port, &mut regions);
        let underlay = self.routes.underlay();
        let uplink = |node| underlay.ports(node).next().expect("a leaf has a link");
        let place_of = |port| port_places[port_index(port)].1;
        for ((mut station, &node), location) in stations.zip(self.nodes).zip(&*directory) {
            (station.host.place, station.host.router) = (location.place, location.access.router);
            station.host.entrance = match router_places[node.index()] {
                LEAF => Entrance::Port(place_of(uplink(node))),
                place => Entrance::Router(place),
            };
            regions[usize::from(location.region)].stations.push(station);
        }
        if underlay.mesh.is_some() {
            let downlink = |&node: &NodeId| match router_places[node.index()] {
                LEAF => {
                    let PortId { link, backward } = uplink(node);
                    place_of(PortId {
                        link,
                        backward: !backward,
                    })
                }
                _ => 0,
            };
            let downlinks: Arc<[u32]> = self.nodes.iter().map(downlink).collect();
            for region in &mut regions {
                region.network.downlinks = Arc::clone(&downlinks);
            }
        }
        for region in &mut regions {
            region.part_routers_from_hosts(self.shortest_delay());
        }
        (regions, port_places)
    }

    fn shortest_delay(&self) -> Time {
        let links = self.routes.underlay().graph.edge_weights();
        let delays = links.map(|link| link.forward.delay.min(link.backward.delay));
        delays.min().unwrap_or_default()
    }

    fn directory(&self) -> Arc<[Location]> {
        let mut counts = vec![0; self.cut.count];
        let locate = |&node: &NodeId| {
            let region = self.cut.regions[node.index()];
            let place = counts[usize::from(region)];
            counts[usize::from(region)] += 1;
            Location {
                access: self.routes.access(node),
                place,
                region,
            }
        };
        self.nodes.iter().map(locate).collect()
    }

    fn empty_network(&self, region: u8, directory: &Arc<[Location]>) -> Network {
        Network {
            now: self.now,
            queue: EventQueue::new(self.shortest_delay(), None, self.now),
            region,
            routers: Vec::new(),
            ports: Vec::new(),
            waits: Waits::default(),
            packets: PacketPool::default(),
            routes: Arc::clone(self.routes),
            directory: Arc::clone(directory),
            downlinks: Arc::new([]),
            partitions: Arc::new([]),
            seed: self.options.seed,
            tcp: self.options.tcp,
            loss: 0.0,
            outboxes: (0..self.cut.count).map(|_| Vec::new()).collect(),
            totals: Totals::default(),
            messages: MessageLedger::default(),
            reports: Vec::new(),
            tap: Tap::new(&self.options.watch),
        }
    }

    /// Each router's number within its region, or else [`LEAF`] or [`MESH`].
    fn number_routers(&self) -> Vec<u32> {
        let (underlay, mut counts) = (self.routes.underlay(), vec![0; self.cut.count]);
        let number = |node: NodeId| {
            if self.routes.access(node).is_leaf() {
                return LEAF;
            } else if underlay.mesh.is_some() {
                return MESH;
            }
            let count = &mut counts[usize::from(self.cut.regions[node.index()])];
            std::mem::replace(count, *count + 1)
        };
        underlay.graph.node_indices().map(number).collect()
    }

    fn add_ports(
        &self,
        router_places: &[u32],
        mut make: impl FnMut(PortId) -> Port,
        regions: &mut [Region],
    ) -> Vec<PortPlace> {
        let (underlay, region_of) = (self.routes.underlay(), &self.cut.regions);
        let mut places = vec![(0, 0); 2 * underlay.graph.edge_count()];
        for node in underlay.graph.node_indices() {
            let near = node.index();
            if !matches!(router_places[near], LEAF | MESH) {
                let network = &mut regions[usize::from(region_of[near])].network;
                network.routers.push(Router {
                    number: self.routes.access(node).router,
                    first_port: network.ports.len() as u32,
                });
            }
            for id in underlay.ports(node) {
                let far = underlay.ends(id).1.index();
                // A site holds nothing, so both directions of an access link are with the host.
                let region = region_of[if router_places[near] == MESH {
                    far
                } else {
                    near
                }];
                let network = &mut regions[usize::from(region)].network;
                places[port_index(id)] = (region, network.ports.len() as u32);
                let mut port = make(id);
                let is_direct = region_of[far] == region && network.tap.is_none();
                port.lead_to(router_places[far], region_of[far], is_direct);
                network.ports.push(port);
                if let Some(tap) = &mut network.tap {
                    tap.add_port(id);
                }
            }
        }
        places
    }
}
