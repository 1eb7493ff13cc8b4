//! Queues, wires and datagrams.

use overlaysim_sim::{Endpoint, Options, PeerId, Simulation, UDP_HEADER_BYTES};
use overlaysim_units::{Distribution, Time, random};
use rand::RngExt;

use crate::network::{A, B, Heard, Note, Puppet, at, channel, heard, puppets, routes, send_at};

const HEADER: u64 = UDP_HEADER_BYTES as u64;

#[test]
fn queue_delay_under_poisson_load_is_that_of_m_d_1() {
    const PACKETS: u64 = 300_000;
    let service = Time::from_millis(1);
    for load in [0.3, 0.6, 0.8] {
        let mut simulation = puppets(&[(0, 1, channel(0, 100_000, 0.0))]);
        let gaps = Distribution::exponential(service.scaled(1.0 / load));
        let (mut random, mut sent) = (random::stream(1, "arrivals", 0), vec![Time::ZERO]);
        for number in 1..=PACKETS {
            sent.push(sent[number as usize - 1] + gaps.sample(&mut random));
            let note = Note {
                number,
                size: 1_000 - HEADER,
            };
            at(&mut simulation, sent[number as usize], A, move |a| {
                a.send(B, Box::new(note))
            });
        }
        let arrivals = heard(&mut simulation, 2_000, B);
        assert_eq!(arrivals.len() as u64, PACKETS);
        let waited: Time = arrivals
            .iter()
            .zip(&sent[1..])
            .map(|(arrival, &sent)| arrival.0 - sent - service)
            .sum();
        let measured = waited.secs_f64() / PACKETS as f64;
        let pollaczek_khinchine = load * service.secs_f64() / (2.0 * (1.0 - load));
        println!("load {load}: {measured} s, M/D/1 {pollaczek_khinchine} s");
        assert!(
            (measured / pollaczek_khinchine - 1.0).abs() < 0.03,
            "load {load}: {measured}"
        );
    }
}

/// What gets through a drop-tail queue of `limit`, and a link of a microsecond a byte and 1 ms.
fn drop_tail(mut offered: Vec<(Time, Note)>, limit: u32) -> Vec<(Time, Note)> {
    offered.sort_by_key(|packet| packet.0);
    let (mut ends, mut passed) = (Vec::<Time>::new(), Vec::new());
    for (now, note) in offered {
        ends.retain(|&end| end > now);
        if ends.len() <= limit as usize {
            let end = *ends.last().unwrap_or(&now) + Time::from_micros(note.size + HEADER);
            ends.push(end);
            passed.push((end + Time::from_millis(1), note));
        }
    }
    passed
}

#[test]
fn bursts_that_merge_lose_what_plain_drop_tail_queues_lose_on_any_threads() {
    const SENDERS: u32 = 4;
    for limit in [0, 1, 2, 7, 100, 700] {
        // The senders hang from one router, and the receiver from the next.
        let (receiver, near, far) = (SENDERS, SENDERS + 1, SENDERS + 2);
        let ends = (0..SENDERS).map(|sender| (sender, near));
        let ends = ends.chain([(near, far), (far, receiver)]);
        let links = Vec::from_iter(ends.map(|(a, b)| (a, b, channel(1, limit, 0.0))));
        let hosts = (0..=receiver).map(|node| Endpoint::new(node.into(), Box::new(Puppet)));
        let mut simulation = Simulation::new(routes(&links), hosts, &Options::default());
        let (mut random, mut merged, mut number) = (random::stream(1, "bursts", 0), Vec::new(), 0);
        let (longest, second) = (2 * limit + 4, Time::SECOND.picos());
        for sender in 0..SENDERS {
            let (mut now, mut sent) = (Time::ZERO, Vec::new());
            while sent.len() < 8_000 {
                now += Time::from_picos(random.random_range(0..second / 200 * u64::from(longest)));
                for _ in 0..random.random_range(0..longest) {
                    now += Time::from_picos(random.random_range(1..second / 5_000));
                    number += 1;
                    let note = Note {
                        number,
                        size: random.random_range(1..1_400),
                    };
                    send_at(&mut simulation, now, [sender, receiver].map(PeerId), note);
                    sent.push((now, note));
                }
            }
            merged.extend(drop_tail(sent, limit));
        }
        let expected = drop_tail(drop_tail(merged, limit), limit);
        assert!((5_000..number as usize - 500).contains(&expected.len()));
        for step in 1..40 {
            simulation
                .run_until(Time::from_micros(step * 777_777))
                .unwrap();
            simulation.set_threads(1 + step as usize % 2);
        }
        let expected = expected
            .into_iter()
            .map(|(time, note)| (time, Heard::Note(note.number)));
        let heard = heard(&mut simulation, 1_000, PeerId(receiver));
        assert!(heard.into_iter().eq(expected), "a queue of {limit}");
    }
}

#[test]
fn a_queue_of_zero_holds_only_the_packet_being_sent() {
    let mut simulation = puppets(&[(0, 1, channel(5, 0, 0.0))]);
    for (number, micros) in [(0, 0), (1, 999), (2, 1_000)] {
        let note = Note {
            number,
            size: 1_000 - HEADER,
        };
        at(&mut simulation, Time::from_micros(micros), A, move |a| {
            a.send(B, Box::new(note))
        });
    }
    let expected = [
        (Time::from_millis(6), Heard::Note(0)),
        (Time::from_millis(7), Heard::Note(2)),
    ];
    assert_eq!(heard(&mut simulation, 1, B), expected);
}

#[test]
fn a_datagram_above_the_mtu_is_split_and_needs_every_part() {
    let note = Note {
        number: 0,
        size: 2 * (1_500 - HEADER) + 72,
    };
    let mut simulation = puppets(&[(0, 1, channel(5, 10, 0.0))]);
    at(&mut simulation, Time::ZERO, A, move |a| {
        a.send(B, Box::new(note))
    });
    assert_eq!(
        heard(&mut simulation, 1, B),
        [(Time::from_micros(8_100), Heard::Note(0))]
    );

    let mut simulation = puppets(&[(0, 1, channel(5, 10, 0.2))]);
    for turn in 0..20_000 {
        at(&mut simulation, Time::from_millis(5 * turn), A, move |a| {
            a.send(B, Box::new(note))
        });
    }
    let share = heard(&mut simulation, 200, B).len() as f64 / 20_000.0;
    assert!((share - 0.8f64.powi(3)).abs() < 0.01, "{share}");
}
