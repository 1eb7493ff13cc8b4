//! The routers' lane of a slot. Most events of a run are handled here.

use std::hint::select_unpredictable;

use overlaysim_units::Time;

use crate::event::Event;
use crate::network::{Location, Network};
use crate::port::{Port, Ties, Waits};
use crate::prefetch::prefetch_at;

/// The ports of so many packets fit in the first-level cache.
const BATCH: usize = 128;
/// The most routes that are remembered.
const MOST_ROUTES: usize = 1 << 21;
/// A route that has not been looked up, or that takes no port.
const NO_PORT: u32 = u32::MAX;
/// A route that ends at its router, and leaves by its host's own port.
const LAST_HOP: u32 = u32::MAX - 1;

/// What routers need to know of an address.
#[derive(Clone, Copy)]
struct Home {
    /// Where the routes to its router start.
    routes: u32,
    /// The port that leads to it, and its own number, if it is in this region.
    port: u32,
    host: u32,
}

/// The port that a packet takes next, and the host that it is for.
type Way = (u32, u32);

#[derive(Default)]
pub(crate) struct Routers {
    /// The packets that reach routers in the slot come first here, in order.
    pub arrivals: Vec<Event>,
    /// The ways of the batch that is being passed on.
    ways: Vec<Way>,
    homes: Vec<Home>,
    /// For each destination's router, and each router here, the port to take. It is empty if that
    /// would be too many.
    routes: Vec<u32>,
}

impl Routers {
    /// Every host of `network` must be on a leaf.
    pub fn new(network: &Network) -> Self {
        let last = network.directory.iter().map(|at| at.access.router).max();
        let (width, rows) = (
            network.routers.len(),
            last.map_or(0, |last| last as usize + 1),
        );
        let width = if width * rows <= MOST_ROUTES {
            width
        } else {
            0
        };
        let mut first_ports = vec![0; rows];
        for router in network
            .routers
            .iter()
            .filter(|router| (router.number as usize) < rows)
        {
            first_ports[router.number as usize] = router.first_port;
        }
        let home = |at: &Location| Home {
            routes: at.access.router * width as u32,
            port: first_ports[at.access.router as usize] + at.access.exit,
            host: at.place,
        };
        Self {
            arrivals: Vec::new(),
            ways: vec![(NO_PORT, 0); BATCH],
            homes: network.directory.iter().map(home).collect(),
            routes: vec![NO_PORT; width * rows],
        }
    }

    pub fn forget_routes(&mut self) {
        self.routes.fill(NO_PORT);
    }

    /// Passes the first `count` arrivals on. A batch's ports are fetched before any is used.
    #[inline(never)]
    pub fn forward(&mut self, network: &mut Network, count: usize) {
        for mut batch in self.arrivals[..count].chunks_mut(BATCH) {
            let ways = &mut self.ways[..batch.len()];
            if self.routes.is_empty() {
                find_ways(network, batch, ways);
            } else {
                recall_ways(&self.homes, &self.routes, &network.ports, batch, ways);
            }
            let mut ways = &*ways;
            loop {
                let Network {
                    ports,
                    waits,
                    queue,
                    tcp,
                    ..
                } = network;
                let passed = pass_directly(ports, waits, tcp.ties(), batch, ways);
                queue.push_all(&batch[..passed]);
                network.totals.packet_hops += passed as u64;
                let Some(event) = batch.get(passed) else {
                    break;
                };
                if let Some(tap) = &mut network.tap {
                    tap.begin(event);
                }
                match ways[passed].0 {
                    NO_PORT => {
                        learn(&self.homes, &mut self.routes, network, event);
                        network.forward(*event);
                    }
                    port => network.transmit_in_full(port, *event, Ok(Time::ZERO)),
                }
                (batch, ways) = (&mut batch[passed + 1..], &ways[passed + 1..]);
            }
        }
    }
}

#[inline(never)]
fn recall_ways(homes: &[Home], routes: &[u32], ports: &[Port], batch: &[Event], ways: &mut [Way]) {
    for (event, way) in batch.iter().zip(ways) {
        let home = homes[event.target as usize];
        let route = routes[(home.routes + event.place) as usize];
        let port = select_unpredictable(route == LAST_HOP, home.port, route);
        prefetch_at(ports, port as usize);
        *way = (port, home.host);
    }
}

#[inline(never)]
fn find_ways(network: &Network, batch: &[Event], ways: &mut [Way]) {
    for (event, way) in batch.iter().zip(ways) {
        let port = network.exit(event).unwrap_or(NO_PORT);
        prefetch_at(&network.ports, port as usize);
        *way = (port, network.directory[event.target as usize].place);
    }
}

fn learn(homes: &[Home], routes: &mut [u32], network: &Network, event: &Event) {
    let home = homes[event.target as usize];
    if let Some(route) = routes.get_mut((home.routes + event.place) as usize) {
        let here = network.routers[event.place as usize].number;
        *route = match here == network.directory[event.target as usize].access.router {
            true => LAST_HOP,
            false => network.exit(event).unwrap_or(NO_PORT),
        };
    }
}

/// Turns each event into its packet's next. Returns how many went the usual way, before the first
/// that could not.
#[inline(never)]
fn pass_directly(
    ports: &mut [Port],
    waits: &mut Waits,
    ties: Ties,
    batch: &mut [Event],
    ways: &[Way],
) -> usize {
    for (passed, (event, &(index, host))) in batch.iter_mut().zip(ways).enumerate() {
        let Some(port) = ports.get_mut(index as usize) else {
            return passed;
        };
        let Some(time) = port.offer_directly(index, event, waits, ties) else {
            return passed;
        };
        event.time = time;
        (event.kind, event.place) = port.arrival(host);
    }
    batch.len()
}
