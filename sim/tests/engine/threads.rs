//! A congested, lossy network of flows, on one thread and on several.

use std::sync::Arc;

use overlaysim_sim::{
    Congestion, DropCause, Flow, FlowKind, Observation, Options, Partition, PeerId, Simulation,
    StreamOptions,
};
use overlaysim_underlay::{Discipline, PortId};
use overlaysim_units::{Bandwidth, Distribution, Size, Time, random};
use rand::RngExt;

use crate::network::{B, Note, at, channel, puppets_with, send_at, tcp, with_flows};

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
    let mut options = Options::default();
    options.threads = threads;
    let links: Vec<_> = ring.chain(leaves).collect();
    (with_flows(&links, &flows, &options), flows)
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

/// The same ring with CoDel, jitter, limits in bytes and modern TCP, where one host is slow and
/// behind a NAT. It takes `threads` in turn, checks its counts, and returns every packet's events.
fn modern_network(threads: &[usize]) -> Vec<(Time, Observation)> {
    let mut long = channel(10, 500, 0.002);
    (long.discipline, long.jitter) = (Discipline::Codel, Time::from_millis(3));
    let mut short = channel(0, 500, 0.0);
    short.queue_bytes = Some(Size::from_bytes(20_000));
    let ring = (0..ROUTERS).map(|router| (router, (router + 1) % ROUTERS, long));
    let leaves = (ROUTERS..NODES).map(|leaf| (leaf % ROUTERS, leaf, short));
    let links: Vec<_> = ring.chain(leaves).collect();
    let mut options = tcp(true, Congestion::Cubic, 40);
    (options.threads, options.watch.packets) = (threads[0], true);
    let cost = Distribution::exponential(Time::from_millis(5));
    let mut simulation = puppets_with(&links, &options, |b| b.processing(cost).reachable(false));
    for node in 0..NODES {
        let (me, other) = (PeerId(node), PeerId((node * 7 + 3) % NODES));
        at(&mut simulation, Time::ZERO, me, move |host| {
            let connection = host.connect(other, StreamOptions::MESSAGES);
            for number in 0..100 {
                host.write(
                    connection,
                    Arc::new(Note {
                        number,
                        size: number * 40,
                    }),
                );
            }
        });
        let note = Note {
            number: 0,
            size: 10,
        };
        if node % 2 == 0 {
            send_at(&mut simulation, Time::ZERO, [B, me], note);
        }
        for turn in 1..100 {
            send_at(&mut simulation, Time::from_millis(10 * turn), [me, B], note);
        }
    }
    for (step, &count) in (1..=40).zip(threads.iter().cycle()) {
        if threads.len() > 1 {
            simulation.set_threads(count);
        }
        assert_eq!(simulation.threads(), count);
        simulation
            .run_until(Time::from_millis(step * step * 9))
            .unwrap();
        simulation.set_loss(if step % 5 == 0 { 0.01 } else { 0.0 });
        simulation.set_partitions(Vec::from_iter(
            (step % 7 == 0).then(|| Partition::new([B], false)),
        ));
        simulation.set_links_down(Vec::from_iter((step % 4 == 3).then(|| 2.into())));
        let totals = simulation.totals();
        let ended = totals.packets_delivered + totals.packets_dropped;
        assert_eq!(totals.packets_sent, ended + simulation.packets_in_flight());
    }
    let seen = simulation.take_observations();
    let count = |cause: Option<DropCause>| {
        let is_counted = |seen: &&(Time, Observation)| matches!(seen.1, Observation::Packet(p) if p.dropped == cause && (cause.is_some() || p.port.is_some()));
        seen.iter().filter(is_counted).count() as u64
    };
    let [codel, queue, overload, unreachable] = [
        DropCause::Codel,
        DropCause::Queue,
        DropCause::Overload,
        DropCause::Unreachable,
    ]
    .map(|cause| count(Some(cause)));
    assert!(codel.min(queue).min(overload).min(unreachable) > 10);
    let ports = (0..NODES).flat_map(|link| {
        [false, true].map(|backward| PortId {
            link: link.into(),
            backward,
        })
    });
    let ports: Vec<_> = ports.map(|port| simulation.port_counters(port)).collect();
    let totals = simulation.totals();
    assert_eq!(
        ports.iter().map(|port| port.queue_drops).sum::<u64>(),
        codel + queue
    );
    assert_eq!(
        ports.iter().map(|port| port.packets).sum::<u64>(),
        totals.packet_hops
    );
    assert_eq!(count(None), totals.packet_hops + codel);
    assert_eq!(totals.unreachable_drops, unreachable);
    assert_eq!(simulation.processing_counters(B).unwrap().drops, overload);
    seen
}

#[test]
fn every_packet_of_a_modern_network_is_counted_and_the_same_on_any_threads() {
    let one = modern_network(&[1]);
    assert!(one.is_sorted_by_key(|(time, _)| *time));
    for threads in [&[2][..], &[3], &[8], &[1, 2, 8, 1, 3]] {
        assert!(modern_network(threads) == one, "{threads:?} threads");
    }
}
