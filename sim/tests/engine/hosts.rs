//! Hosts that take time over messages, and hosts behind a NAT.

use std::sync::Arc;

use overlaysim_sim::{Options, PeerId, Simulation, StreamOptions};
use overlaysim_underlay::Channel;
use overlaysim_units::{Bandwidth, Distribution, Time, random};

use crate::network::{A, B, Heard, Note, at, channel, events, heard, puppets_with, send_at};

const SERVICE: Time = Time::from_millis(1);

fn note(number: u64) -> Note {
    Note { number, size: 10 }
}

/// [`B`] is slow, and the link takes next to no time.
fn slow_host(cost: impl Into<Distribution<Time>>) -> Simulation {
    let fast = Channel::new(Bandwidth::from_mbps(1_000_000), Time::ZERO, 100_000);
    let cost = cost.into();
    puppets_with(&[(0, 1, fast)], &Options::default(), |b| b.processing(cost))
}

/// The mean time from sending to handling, under Poisson arrivals.
fn mean_sojourn(cost: Distribution<Time>, load: f64) -> f64 {
    const MESSAGES: u64 = 200_000;
    let mut simulation = slow_host(cost);
    let gaps = Distribution::exponential(SERVICE.scaled(1.0 / load));
    let (mut random, mut now, mut sent) = (random::stream(1, "arrivals", 0), Time::ZERO, 0.0);
    for number in 0..MESSAGES {
        now += gaps.sample(&mut random);
        sent += now.secs_f64();
        send_at(&mut simulation, now, [A, B], note(number));
    }
    let handled = heard(&mut simulation, 1_000, B);
    let counters = simulation.processing_counters(B).unwrap();
    assert_eq!(
        (handled.len() as u64, counters.messages),
        (MESSAGES, MESSAGES)
    );
    assert!((counters.busy.secs_f64() / 200.0 - 1.0).abs() < 0.01);
    (handled.iter().map(|(time, _)| time.secs_f64()).sum::<f64>() - sent) / MESSAGES as f64
}

#[test]
fn processing_delay_is_that_of_m_d_1_or_m_m_1() {
    let service = SERVICE.secs_f64();
    for load in [0.3, 0.6, 0.8] {
        let waited = mean_sojourn(SERVICE.into(), load) - service;
        let pollaczek_khinchine = load * service / (2.0 * (1.0 - load));
        println!("processing at load {load}: {waited} s, M/D/1 {pollaczek_khinchine} s");
        assert!((waited / pollaczek_khinchine - 1.0).abs() < 0.04);
    }
    let sojourn = mean_sojourn(Distribution::exponential(SERVICE), 0.5);
    assert!((sojourn / (2.0 * service) - 1.0).abs() < 0.03, "{sojourn}");
}

fn write_and_close(simulation: &mut Simulation, options: StreamOptions, messages: u64, size: u64) {
    at(simulation, Time::ZERO, A, move |a| {
        let connection = a.connect(B, options);
        for number in 0..messages {
            a.write(connection, Arc::new(Note { number, size }));
        }
        a.close(connection);
    });
}

#[test]
fn a_connections_events_keep_their_order_and_content_takes_no_time() {
    for (options, step) in [(StreamOptions::MESSAGES, 1), (StreamOptions::CONTENT, 0)] {
        let mut simulation = slow_host(Time::SECOND);
        write_and_close(&mut simulation, options, 2, 100_000);
        let heard = heard(&mut simulation, 9, B).into_iter();
        let expected = [
            (0, Heard::Opened),
            (step, Heard::Note(0)),
            (2 * step, Heard::Note(1)),
            (2 * step, Heard::Closed),
        ];
        assert!(heard.map(|(time, event)| (time.secs(), event)).eq(expected));
    }
}

#[test]
fn nothing_more_is_heard_of_a_connection_closed_while_its_messages_wait() {
    let mut simulation = slow_host(Time::SECOND);
    let (tell, told) = std::sync::mpsc::channel();
    at(&mut simulation, Time::ZERO, A, move |a| {
        let connection = a.connect(B, StreamOptions::MESSAGES);
        (0..5).for_each(|number| a.write(connection, Arc::new(note(number))));
        tell.send(connection).unwrap();
    });
    send_at(&mut simulation, SERVICE, [A, B], note(9));
    at(&mut simulation, Time::from_millis(1_500), B, move |b| {
        b.close(told.recv().unwrap())
    });
    let heard = heard(&mut simulation, 4, B);
    assert_eq!(
        events(heard),
        [Heard::Opened, Heard::Note(0), Heard::Note(9)]
    );
}

#[test]
fn a_crash_loses_the_messages_that_wait() {
    let mut simulation = slow_host(Time::SECOND);
    (0..5).for_each(|number| send_at(&mut simulation, Time::ZERO, [A, B], note(number)));
    at(&mut simulation, Time::from_millis(1_500), B, |b| {
        b.power_off();
        b.power_on();
    });
    send_at(&mut simulation, Time::from_millis(1_700), [A, B], note(9));
    let heard = heard(&mut simulation, 9, B).into_iter();
    let heard = heard.map(|(time, event)| (time.micros(), event));
    assert!(heard.eq([(1_000_000, Heard::Note(0)), (2_700_000, Heard::Note(9))]));
    assert_eq!(simulation.message_counters()["note"].delivered, 2);
}

#[test]
fn an_overloaded_host_drops_datagrams_and_holds_back_connections() {
    let mut simulation = slow_host(SERVICE);
    (0..3_000).for_each(|number| send_at(&mut simulation, Time::ZERO, [A, B], note(number)));
    assert_eq!(heard(&mut simulation, 9, B).len(), 1_000);
    let counters = simulation.processing_counters(B).unwrap();
    assert_eq!(
        (counters.drops, simulation.totals().packets_dropped),
        (2_000, 2_000)
    );
    assert_eq!(counters.longest_wait.micros().div_ceil(1_000), 999);

    let mut simulation = slow_host(SERVICE);
    write_and_close(&mut simulation, StreamOptions::MESSAGES, 50_000, 100);
    let heard = events(heard(&mut simulation, 200, B));
    assert!(
        heard[1..=50_000]
            .iter()
            .copied()
            .eq((0..50_000).map(Heard::Note))
    );
    let counters = simulation.processing_counters(B).unwrap();
    assert!(
        counters.drops > 0 && counters.longest_wait < Time::from_secs(20),
        "{counters:?}"
    );
}

fn behind_nat() -> Simulation {
    let links = [1, 2].map(|node| (0, node, channel(10, 50, 0.0)));
    puppets_with(&links, &Options::default(), |b| b.reachable(false))
}

#[test]
fn a_nat_lets_in_datagrams_for_two_minutes_from_those_sent_to() {
    let mut simulation = behind_nat();
    send_at(&mut simulation, Time::from_secs(10), [B, A], note(0));
    send_at(
        &mut simulation,
        Time::from_secs(20),
        [PeerId(2), B],
        note(20),
    );
    for second in [5, 11, 129, 130] {
        send_at(
            &mut simulation,
            Time::from_secs(second),
            [A, B],
            note(second),
        );
    }
    assert_eq!(
        events(heard(&mut simulation, 200, B)),
        [11, 129].map(Heard::Note)
    );
    let totals = simulation.totals();
    assert_eq!((totals.unreachable_drops, totals.packets_dropped), (3, 3));
}

#[test]
fn a_nat_lets_connections_out_but_not_in() {
    let mut simulation = behind_nat();
    let (tell, told) = std::sync::mpsc::channel();
    at(&mut simulation, Time::ZERO, B, move |b| {
        b.send(A, Box::new(note(0)));
        tell.send(b.connect(A, StreamOptions::MESSAGES)).unwrap();
    });
    at(&mut simulation, Time::SECOND, A, |a| {
        _ = a.connect(B, StreamOptions::MESSAGES)
    });
    at(&mut simulation, Time::from_secs(9_000), A, move |a| {
        a.write(told.recv().unwrap(), Arc::new(note(1)));
    });
    let at_a = events(heard(&mut simulation, 100, A));
    assert_eq!(at_a, [Heard::Note(0), Heard::Opened, Heard::Failed]);
    assert_eq!(events(heard(&mut simulation, 9_001, B)), [Heard::Note(1)]);
}
