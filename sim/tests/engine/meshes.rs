//! Rings, planes and matrices of delays, on one thread and on several.

use std::sync::Arc;

use overlaysim_sim::{Endpoint, Observation, Options, PeerId, Simulation, StreamOptions};
use overlaysim_underlay::{NodeId, Routes, UnderlayConfig};
use overlaysim_units::{Time, random};
use rand::RngExt;

use crate::network::{Note, Puppet, at, heard, send_at};

const PEERS: u32 = 120;

/// Puppets on the hosts of an underlay, and then on the first `sites` of its sites.
fn mesh(underlay: &str, sites: u32, threads: usize) -> (Simulation, Vec<NodeId>) {
    let config: UnderlayConfig = serde_json::from_str(&format!("{{{underlay}}}")).unwrap();
    let underlay = config.load().unwrap().build(1, PEERS as _, 2);
    let hosts = underlay.peer_hosts.iter().chain(&underlay.server_hosts);
    let nodes = Vec::from_iter(hosts.copied().chain((0..sites).map(NodeId::from)));
    let endpoints = nodes
        .iter()
        .map(|&node| Endpoint::new(node, Box::new(Puppet)));
    let mut options = Options::default();
    (options.threads, options.watch.packets) = (threads, true);
    let routes = Arc::new(Routes::new(Arc::new(underlay)));
    (Simulation::new(routes, endpoints, &options), nodes)
}

/// Everybody sends to everybody at round times, so that events tie, and opens one connection.
fn observe(underlay: &str, sites: u32, threads: &[usize]) -> (usize, Vec<(Time, Observation)>) {
    let (mut simulation, nodes) = mesh(underlay, sites, threads[0]);
    let (used, count) = (simulation.threads(), nodes.len() as u32);
    let random = &mut random::stream(1, "notes", 0);
    for from in (0..count).map(PeerId) {
        for to in (0..count).map(PeerId) {
            let time = Time::from_millis(random.random_range(0..40));
            send_at(
                &mut simulation,
                time,
                [from, to],
                Note {
                    number: 0,
                    size: 972,
                },
            );
        }
        let to = PeerId(random.random_range(0..count));
        at(&mut simulation, Time::ZERO, from, move |host| {
            let connection = host.connect(to, StreamOptions::MESSAGES);
            host.write(
                connection,
                Arc::new(Note {
                    number: 1,
                    size: 20_000,
                }),
            );
        });
    }
    for (step, &count) in (1..=12).zip(threads.iter().cycle()) {
        if threads.len() > 1 {
            simulation.set_threads(count);
        }
        simulation
            .run_until(Time::from_millis(step * step * 3))
            .unwrap();
    }
    (used, simulation.take_observations())
}

const NO_ACCESS_DELAY: &str = r#""access": {"delay": "0ms"}"#;

#[test]
fn every_mesh_gives_the_same_packets_on_any_threads() {
    let sites = |delays: &str| format!(r#""kind": "sites", "delays": {delays}, {NO_ACCESS_DELAY}"#);
    let uneven =
        sites(r#"[["5ms", "40ms", "1ms"], ["30ms", "9ms", "2ms"], ["70ms", "3ms", "8ms"]]"#);
    let tiny_ring = r#""kind": "ring", "diameter": "100us""#;
    // The underlay, the sites that have an address themselves, and the threads used of four.
    for (underlay, at_sites, used) in [
        (r#""kind": "plane""#, 0, 4),
        (r#""kind": "plane""#, 9, 4),
        (&format!(r#""kind": "plane", {NO_ACCESS_DELAY}"#), 0, 4),
        (r#""kind": "plane", "diameter": "10us""#, 0, 4),
        (tiny_ring, 0, 4),
        (&format!("{tiny_ring}, {NO_ACCESS_DELAY}"), 0, 1),
        (&sites(r#"[["50ms"]]"#), 0, 4),
        (&sites(r#"[["50ms"]]"#), 1, 1),
        (&sites(r#"[["0ms", "9ms"], ["9ms", "0ms"]]"#), 0, 2),
        (&uneven, 0, 4),
        (&uneven, 3, 3),
    ] {
        let (_, one) = observe(underlay, at_sites, &[1]);
        let (threads, four) = observe(underlay, at_sites, &[4]);
        assert_eq!(threads, used, "{underlay}");
        assert!(four == one, "{underlay}");
        assert!(
            observe(underlay, at_sites, &[2, 1, 7]).1 == one,
            "{underlay}"
        );
    }
}

#[test]
fn a_packet_takes_the_delay_of_its_route_and_two_transmissions() {
    let (mut simulation, nodes) = mesh(r#""kind": "plane""#, 2, 2);
    let (to, site) = (PeerId(7), PeerId(PEERS + 3));
    let routes = Arc::clone(simulation.routes());
    let mut expected = Vec::new();
    for (from, second, transmissions) in [(PeerId(0), 0, 2), (PeerId(90), 1, 2), (site, 2, 1)] {
        let sent = Time::from_secs(second);
        send_at(
            &mut simulation,
            sent,
            [from, to],
            Note {
                number: 0,
                size: 1_222,
            },
        );
        let delay = routes
            .delay(nodes[from.index()], nodes[to.index()])
            .unwrap();
        expected.push(sent + delay + Time::from_millis(transmissions));
    }
    let arrivals = heard(&mut simulation, 3, to).into_iter();
    assert_eq!(Vec::from_iter(arrivals.map(|(time, _)| time)), expected);
}
