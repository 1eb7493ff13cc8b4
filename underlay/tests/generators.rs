//! The generated underlays, against GT-ITM's formulas and closed forms.

use std::collections::{BTreeMap, BTreeSet};

use overlaysim_underlay::{NodeId, NodeKind, Routes, Underlay, UnderlayConfig};
use overlaysim_units::{Bandwidth, Time};
use petgraph::algo::{connected_components, dijkstra};
use petgraph::graph::UnGraph;
use petgraph::visit::EdgeRef;

fn config(settings: &str) -> UnderlayConfig {
    toml::from_str(settings).unwrap()
}

fn build(settings: &str, seed: u64, peers: u32) -> Underlay {
    let blueprint = config(settings).load().unwrap();
    blueprint.check(peers).unwrap();
    blueprint.build(seed, peers, 0)
}

fn kinds(underlay: &Underlay) -> impl Iterator<Item = ([NodeKind; 2], u32)> {
    let graph = &underlay.graph;
    graph.edge_references().map(|link| {
        let ends = [link.source(), link.target()];
        (ends.map(|end| graph[end].kind), link.weight().weight)
    })
}

/// The greatest hop diameter of any connected part of a graph.
fn diameter(links: impl IntoIterator<Item = (u32, u32)>) -> u32 {
    let graph = UnGraph::<(), ()>::from_edges(links);
    let hops = |root| dijkstra(&graph, root, None, |_| 1).into_values();
    graph.node_indices().flat_map(hops).max().unwrap_or(0)
}

const LARGE: &str = "transit_domains = 5\ntransit_routers = 6\nrouting = 'policy'\n\
                     extra_transit_stub_links = 15\nextra_stub_stub_links = 25\n";

#[test]
fn totals_are_exact_and_every_network_is_connected() {
    for seed in 0..10 {
        let underlay = build(&format!("{LARGE}edges.top.alpha = 1.0"), seed, 0);
        assert_eq!(underlay.graph.node_count(), 5 * 6 * (1 + 3 * 8));
        assert_eq!(connected_components(&underlay.graph), 1);
        let (mut between_domains, mut uplinks, mut between_stubs) = (0, 0, 0);
        for (ends, _) in kinds(&underlay) {
            match ends {
                [a, b] if a == b => {}
                [NodeKind::Transit { .. }, NodeKind::Transit { .. }] => between_domains += 1,
                [NodeKind::Stub { .. }, NodeKind::Stub { .. }] => between_stubs += 1,
                _ => uplinks += 1,
            }
        }
        assert_eq!((between_domains, uplinks, between_stubs), (20, 90 + 15, 25));
    }
}

#[test]
fn policy_weights_follow_the_diameters() {
    use NodeKind::{Stub, Transit};
    for seed in 0..5 {
        let underlay = build(LARGE, seed, 0);
        let (mut top, mut transit, mut stub) = (Vec::new(), Vec::new(), Vec::new());
        for (link, (ends, _)) in underlay.graph.edge_references().zip(kinds(&underlay)) {
            let routers = (link.source().index() as u32, link.target().index() as u32);
            match ends {
                [Transit { domain: a }, Transit { domain: b }] if a != b => top.push((a, b)),
                [Transit { .. }, Transit { .. }] => transit.push(routers),
                [a, b] if a == b => stub.push(routers),
                _ => {}
            }
        }
        let (top, transit, stub) = (diameter(top), diameter(transit), diameter(stub));
        let h = |x: u32| x / 2 + 1;
        let uplink = h(top * h(transit)) + h((top + 1) * transit);
        for (ends, weight) in kinds(&underlay) {
            let expected = match ends {
                [a, b] if a == b => 1,
                [Transit { .. }, Transit { .. }] => h(transit),
                [Stub { .. }, Stub { .. }] => stub + 2 * uplink,
                _ => uplink,
            };
            assert_eq!(weight, expected);
        }
    }
}

/// The mean of `chance` over two uniform points of a square, whose distance has a known density.
fn mean_over_square(chance: impl Fn(f64) -> f64) -> f64 {
    const STEPS: u32 = 400;
    let gaps = || (0..STEPS).map(|step| (f64::from(step) + 0.5) / f64::from(STEPS));
    let term = |x: f64, y: f64| 4.0 * (1.0 - x) * (1.0 - y) * chance(x.hypot(y) / 2f64.sqrt());
    let sum: f64 = gaps()
        .map(|x| gaps().map(|y| term(x, y)).sum::<f64>())
        .sum();
    sum / f64::from(STEPS * STEPS)
}

#[test]
fn each_edge_method_links_its_share_of_pairs() {
    let waxman = mean_over_square(|d| 0.8 * (-d / 0.3).exp());
    for (method, gamma, expected) in [
        ("random", 1.0, 0.8),
        ("waxman", 1.0, waxman),
        (
            "waxman-random",
            1.0,
            0.8 * 0.3 * (1.0 - (-1.0f64 / 0.3).exp()),
        ),
        (
            "exponential",
            1.0,
            mean_over_square(|d| 0.8 * (-d / (1.0 - d)).exp()),
        ),
        ("doar-leslie", 100.0, waxman / 2.0),
        (
            "locality",
            0.25,
            mean_over_square(|d| if d <= 0.25 { 0.8 } else { 0.3 }),
        ),
    ] {
        let settings = format!(
            "transit_routers = 20\nstubs_per_transit = 1\nstub_routers = 200\n\
             edges.stub = {{ method = '{method}', alpha = 0.8, beta = 0.3, gamma = {gamma:?} }}"
        );
        let underlay = build(&settings, 1, 0);
        let inside = kinds(&underlay).filter(|(ends, _)| matches!(ends[0], NodeKind::Stub { .. }));
        let share = inside.count() as f64 / (20.0 * 200.0 * 199.0 / 2.0);
        assert!((share / expected - 1.0).abs() < 0.03, "{method}: {share}");
    }
}

#[test]
fn a_rule_too_sparse_to_connect_still_gives_a_connected_network() {
    let underlay = build("edges.stub.alpha = 1e-9", 1, 0);
    assert_eq!(connected_components(&underlay.graph), 1);
}

#[test]
fn default_round_trips_tell_stub_domains_apart() {
    let (mut inside, mut between, mut across) = (Vec::new(), Vec::new(), Vec::new());
    for seed in 1..=20 {
        let routes = Routes::new(build("", seed, 300).into());
        let underlay = routes.underlay();
        let parents: BTreeMap<_, _> = (underlay.graph.edge_references())
            .filter(|link| link.source().index() < 4)
            .map(|link| (underlay.stub_domain(link.target()), link.source()))
            .collect();
        for (place, &a) in underlay.peer_hosts.iter().enumerate() {
            for &b in &underlay.peer_hosts[..place] {
                let millis = routes.round_trip(a, b).unwrap().secs_f64() * 1e3;
                let (a, b) = (underlay.stub_domain(a), underlay.stub_domain(b));
                match (a == b, parents[&a] == parents[&b]) {
                    (true, _) => inside.push(millis),
                    (_, true) => between.push(millis),
                    _ => across.push(millis),
                }
            }
        }
    }
    let summarise = |mut millis: Vec<f64>| {
        millis.sort_by(f64::total_cmp);
        [0.0, 0.05, 0.5, 0.95, 1.0].map(|at| millis[(at * (millis.len() - 1) as f64) as usize])
    };
    let [inside, between, across] = [inside, between, across].map(summarise);
    println!("least, 5%, median, 95%, greatest\n{inside:.1?}\n{between:.1?}\n{across:.1?}");
    assert!(inside[4] < 25.0 && 25.0 < between[0]);
    assert!((100.0..200.0).contains(&across[2]));
}

#[test]
fn delay_can_follow_length() {
    let underlay = build("delay_per_length = '1ms'", 1, 0);
    for link in underlay.graph.edge_weights() {
        // Routers sit on whole grid points, so every length is the root of a whole number.
        let squared = (link.forward.delay.secs_f64() * 1e3).powi(2);
        assert!((squared - squared.round()).abs() < 1e-4 && squared <= 2.0 * 89.0 * 89.0);
    }
}

fn hosts_per_router(underlay: &Underlay) -> BTreeMap<NodeId, u32> {
    let mut counts = BTreeMap::new();
    for &host in &underlay.peer_hosts {
        *counts.entry(underlay.router_of(host)).or_default() += 1;
    }
    counts
}

#[test]
fn peers_sit_on_stub_routers_within_the_stated_room() {
    let settings = "hosts_per_router = [1, 5]";
    let full = build(settings, 1, 96 * 5);
    assert!(hosts_per_router(&full).values().all(|&count| count == 5));
    assert!(
        full.peer_hosts
            .iter()
            .all(|&h| full.stub_domain(h).is_some())
    );
    let refusal = config(settings).load().unwrap().check(96 * 5 + 1);
    assert_eq!(refusal.unwrap_err().key, "hosts_per_router");
    assert_eq!(build("", 1, 20_000).peer_hosts.len(), 20_000);
}

#[test]
fn servers_sit_on_transit_routers_and_move_nothing_else() {
    let blueprint = config("").load().unwrap();
    let (without, with) = (blueprint.build(3, 50, 0), blueprint.build(3, 50, 2));
    assert_eq!(hosts_per_router(&without), hosts_per_router(&with));
    let mut links = with.graph.edge_weights().zip(without.graph.edge_weights());
    assert!(links.all(|(a, b)| a == b));
    for &host in &with.server_hosts {
        let (router, port) = (with.router_of(host), with.ports(host).next().unwrap());
        assert_eq!(with.graph[router].kind, NodeKind::Transit { domain: 0 });
        assert_eq!(with.channel(port).bandwidth, Bandwidth::from_mbps(1_000));
    }
    assert_ne!(
        hosts_per_router(&with),
        hosts_per_router(&blueprint.build(4, 50, 2))
    );
}

fn mean_delay_ms(underlay: Underlay) -> f64 {
    let hosts = underlay.peer_hosts.clone();
    let routes = Routes::new(underlay.into());
    let from = |a| {
        hosts
            .iter()
            .map(|&b| routes.delay(a, b).unwrap())
            .sum::<Time>()
    };
    let total: Time = hosts.iter().map(|&a| from(a)).sum();
    total.secs_f64() * 1e3 / hosts.len().pow(2) as f64
}

#[test]
fn rings_and_planes_have_their_closed_form_mean_delay() {
    let ring = build("kind = 'ring'\naccess.delay = '0ms'", 1, 500);
    let sites: BTreeSet<_> = hosts_per_router(&ring).into_keys().collect();
    assert_eq!(sites.len(), 500);
    assert!((mean_delay_ms(ring) - 50.0).abs() < 1e-6);
    // Two random points of a unit square are 0.5214 apart on average.
    let plane = build("kind = 'plane'\naccess.delay = '0ms'", 1, 1_500);
    assert!((mean_delay_ms(plane) / (52.14 / 2f64.sqrt()) - 1.0).abs() < 0.03);
}

#[test]
fn a_partly_given_table_keeps_its_own_defaults_and_is_written_whole() {
    let given = config("stub.loss = 0.01\nedges.stub.beta = 0.2");
    let written = toml::to_string(&given).unwrap();
    let table: toml::Table = written.parse().unwrap();
    assert_eq!(table["stub"]["loss"].as_float(), Some(0.01));
    assert_eq!(table["stub"]["delay"]["max"].as_str(), Some("1.5ms"));
    assert_eq!(table["edges"]["stub"]["alpha"].as_float(), Some(0.42));
    assert!(written.contains("10Gbps"));
    assert_eq!(config(&written), given);
}

#[test]
fn impossible_settings_blame_their_key() {
    for (settings, key) in [
        ("kind = 'file'", "kind"),
        ("file = 'links.csv'", "file"),
        ("stub_routers = 0", "stub_routers"),
        ("stub_routers = 2000\nstubs_per_transit = 2000", ""),
        ("access.loss = nan", "access.loss"),
        ("uplink.bandwidth = '0bps'", "uplink.bandwidth"),
        ("hosts_per_router = [3, 2]", "hosts_per_router"),
        ("edges.top.alpha = 0.0", "edges.top.alpha"),
        ("delay_unit = '5ms'", "delay_unit"),
        (
            "transit_routers = 1\nextra_transit_stub_links = 1",
            "extra_transit_stub_links",
        ),
    ] {
        assert_eq!(config(settings).validate().unwrap_err().key, key);
    }
}

#[test]
#[ignore = "long"]
fn a_million_peers_fit_on_fifty_thousand_routers() {
    let underlay = build("transit_domains = 50\ntransit_routers = 40", 1, 1_000_000);
    assert_eq!(underlay.graph.node_count(), 1_050_000);
    assert_eq!(connected_components(&underlay.graph), 1);
}
