//! A congested, lossy network of flows, on one thread and on several.

use overlaysim_sim::{Flow, FlowKind, Options, PeerId, Simulation};
use overlaysim_underlay::PortId;
use overlaysim_units::{Bandwidth, Time, random};
use rand::RngExt;

use crate::network::{channel, routes};

const ROUTERS: u32 = 8;
const NODES: u32 = 40;

/// A ring of routers with leaves. All sizes and times are round, so that events tie.
fn busy_network(threads: usize) -> (Simulation, Vec<Flow>) {
    let ring = (0..ROUTERS).map(|router| (router, (router + 1) % ROUTERS, channel(10, 8, 0.01)));
    let leaves = (ROUTERS..NODES).map(|leaf| (leaf % ROUTERS, leaf, channel(0, 8, 0.0)));
    let random = &mut random::stream(1, "flows", 0);
    let flow = |number: u32| {
        let from = number % NODES;
        let to = (number + random.random_range(1..NODES)) % NODES;
        let start = Time::from_millis(random.random_range(0..50));
        let kind = match number % 2 {
            0 => FlowKind::Tcp { bytes: 100_000 },
            _ => FlowKind::Udp {
                stop: Time::from_secs(3),
                rate: Bandwidth::from_mbps(1),
            },
        };
        Flow::new(from.into(), to.into(), start, 1_000, kind)
    };
    let flows: Vec<Flow> = (0..100).map(flow).collect();
    let endpoints = flows
        .iter()
        .zip(0..)
        .flat_map(|(flow, number)| flow.endpoints(PeerId(2 * number)));
    let mut options = Options::default();
    options.threads = threads;
    let links: Vec<_> = ring.chain(leaves).collect();
    (Simulation::new(routes(&links), endpoints, &options), flows)
}

#[test]
fn every_packet_sent_is_delivered_dropped_or_in_flight() {
    let (mut simulation, _) = busy_network(3);
    for step in 1..=60 {
        simulation
            .run_until(Time::from_millis(step * step * 37))
            .unwrap();
        let (totals, in_flight) = (simulation.totals(), simulation.packets_in_flight());
        assert_eq!(
            totals.packets_sent,
            totals.packets_delivered + totals.packets_dropped + in_flight
        );
        assert!(in_flight > 0 || simulation.now() > Time::from_secs(3));
        let ports = (0..NODES).flat_map(|link| {
            [false, true].map(|backward| PortId {
                link: link.into(),
                backward,
            })
        });
        let ports: Vec<_> = ports.map(|port| simulation.port_counters(port)).collect();
        assert_eq!(
            ports.iter().map(|port| port.packets).sum::<u64>(),
            totals.packet_hops
        );
        assert_eq!(
            ports
                .iter()
                .map(|port| port.queue_drops + port.loss_drops)
                .sum::<u64>(),
            totals.packets_dropped
        );
    }
    assert!(simulation.totals().packets_dropped > 1_000);
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let results = |threads| {
        let (mut simulation, flows) = busy_network(threads);
        assert_eq!(simulation.threads(), threads);
        simulation.run_until(Time::from_secs(8)).unwrap();
        let results = flows
            .iter()
            .zip(0..)
            .map(|(flow, number)| flow.result(&simulation, PeerId(2 * number)));
        (results.collect::<Vec<_>>(), simulation.totals())
    };
    let one = results(1);
    for threads in [2, 3, 8] {
        assert_eq!(results(threads), one, "{threads} threads");
    }
}
