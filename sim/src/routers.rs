//! The routers' part of a slot, where it can go ahead of the hosts' part. Most events of a run are
//! handled here.

use crate::event::Event;
use crate::network::Network;
use crate::prefetch::prefetch;
use crate::prepare::BATCH;

/// The most routes that are remembered.
const MOST_ROUTES: usize = 1 << 21;
const UNKNOWN: u32 = 0;
/// Marks a route that ends at its router. The port is then the first, and the host's exit is added.
const LAST_HOP: u32 = 1 << 31;
const NO_PORT: u32 = u32::MAX;

pub(crate) struct Routers {
    /// The packets that reach routers in the slot, in order.
    pub arrivals: Vec<Event>,
    /// For each destination's router, and each router here, one more than the port to take.
    routes: Vec<u32>,
}

impl Routers {
    /// Every host of `network` must be on a leaf.
    pub fn new(network: &Network) -> Self {
        let last = network.directory.iter().map(|at| at.access.router).max();
        let routes = network.routers.len() * last.map_or(0, |last| last as usize + 1);
        Self {
            arrivals: Vec::new(),
            routes: vec![UNKNOWN; if routes <= MOST_ROUTES { routes } else { 0 }],
        }
    }

    pub fn forget_routes(&mut self) {
        self.routes.fill(UNKNOWN);
    }

    /// Passes the arrivals on. A batch's ports are fetched before any is used.
    #[inline(never)]
    pub fn forward(&mut self, network: &mut Network) {
        let mut ports = [NO_PORT; BATCH];
        for batch in self.arrivals.chunks(BATCH) {
            find_ports(network, &mut self.routes, batch, &mut ports);
            for (event, &port) in batch.iter().zip(&ports) {
                if port == NO_PORT || !network.transmit_directly(port, event) {
                    forward_in_full(network, port, event);
                }
            }
        }
    }
}

#[inline(always)]
fn find_ports(network: &Network, routes: &mut [u32], batch: &[Event], ports: &mut [u32]) {
    let (directory, width) = (&*network.directory, network.routers.len());
    for (event, port) in batch.iter().zip(ports) {
        let to = directory[event.target as usize].access;
        *port = match routes.get_mut(to.router as usize * width + event.place as usize) {
            Some(&mut route) if route != UNKNOWN => {
                (route & !LAST_HOP) - 1 + to.exit * u32::from(route & LAST_HOP != 0)
            }
            route => learn(network, route, event).unwrap_or(NO_PORT),
        };
        network
            .ports
            .get(*port as usize)
            .inspect(|&port| prefetch(port));
    }
}

#[inline(never)]
fn learn(network: &Network, route: Option<&mut u32>, event: &Event) -> Option<u32> {
    let port = network.exit(event)?;
    if let Some(route) = route {
        let here = network.routers[event.place as usize];
        *route = match here.number == network.directory[event.target as usize].access.router {
            true => (here.first_port + 1) | LAST_HOP,
            false => port + 1,
        };
    }
    Some(port)
}

#[inline(never)]
fn forward_in_full(network: &mut Network, port: u32, event: &Event) {
    if let Some(tap) = &mut network.tap {
        tap.begin(event);
    }
    match port {
        NO_PORT => network.forward(*event),
        port => network.leave(port, *event),
    }
}
