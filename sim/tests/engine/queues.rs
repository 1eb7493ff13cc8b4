//! Queues, wires and datagrams.

use overlaysim_sim::UDP_HEADER_BYTES;
use overlaysim_units::{Distribution, Time, random};

use crate::network::{A, B, Heard, Note, at, channel, heard, puppets};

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
