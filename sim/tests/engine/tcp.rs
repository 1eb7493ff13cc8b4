//! SACK, CUBIC, delayed acknowledgements and idle connections.

use std::sync::Arc;

use overlaysim_sim::Congestion::{Cubic, NewReno};
use overlaysim_sim::{Flow, FlowKind, Observation, Options, Simulation, StreamOptions};
use overlaysim_units::{Time, random};
use rand::RngExt;

use crate::network::{
    A, B, Heard, Note, at, channel, events, heard, puppets_with, send_at, tcp, with_flows,
};

const SEGMENT: u64 = 1_460;

/// Has [`A`] open a connection, and write a message of each size at its time in milliseconds.
fn write(simulation: &mut Simulation, messages: &[(u64, u64)]) {
    let (tell, told) = std::sync::mpsc::channel();
    at(simulation, Time::ZERO, A, move |a| {
        tell.send(a.connect(B, StreamOptions::MESSAGES)).unwrap();
    });
    simulation.run_until(Time::from_picos(1)).unwrap();
    let connection = told.recv().unwrap();
    for (&(millis, size), number) in messages.iter().zip(0..) {
        at(simulation, Time::from_millis(millis), A, move |a| {
            a.write(connection, Arc::new(Note { number, size }));
        });
    }
}

fn clean_link(delay_ms: u64, options: &Options) -> Simulation {
    puppets_with(&[(0, 1, channel(delay_ms, 1_000, 0.0))], options, |b| b)
}

#[test]
fn every_variant_delivers_both_ways_once_and_in_order_under_loss_and_rerouting() {
    for seed in 0..400 {
        let random = &mut random::stream(seed, "variants", 0);
        let congestion = [NewReno, Cubic][random.random_range(0..2)];
        let delayed_ack = [0, 1, 40, 500][random.random_range(0..4)];
        let mut options = tcp(seed % 4 > 0, congestion, delayed_ack);
        (options.seed, options.tcp.restart_after_idle) = (seed, random.random());
        options.tcp.undo_timeouts = Some(random.random());
        let (queue, loss) = (random.random_range(1..60), random.random_range(0.0..0.04));
        // When the direct link comes back, packets overtake those on the detour.
        let links =
            [(0, 1, 5), (0, 2, 20), (2, 1, 20)].map(|(a, b, ms)| (a, b, channel(ms, queue, loss)));
        let mut simulation = puppets_with(&links, &options, |b| b);
        let largest = [50, 1_500, 9_000][random.random_range(0..3)];
        let mut sizes = || Vec::from_iter((0..200).map(|_| random.random_range(1..largest)));
        let notes = [sizes(), sizes()];
        let (tell, told) = std::sync::mpsc::channel();
        at(&mut simulation, Time::ZERO, A, move |a| {
            tell.send(a.connect(B, StreamOptions::MESSAGES)).unwrap();
        });
        simulation.run_until(Time::from_secs(20)).unwrap();
        let connection = told.recv().unwrap();
        for (peer, sizes) in [A, B].into_iter().zip(notes) {
            for (size, number) in sizes.into_iter().zip(0..) {
                let time = Time::from_millis(20_000 + number / 8 * 30);
                at(&mut simulation, time, peer, move |host| {
                    host.write(connection, Arc::new(Note { number, size }));
                });
            }
        }
        at(&mut simulation, Time::from_secs(400), A, move |a| {
            a.close(connection)
        });
        for step in 1..=8 {
            simulation
                .run_until(Time::from_millis(20_000 + 150 * step))
                .unwrap();
            simulation.set_links_down(Vec::from_iter((step % 2 == 1).then(|| 0.into())));
        }
        simulation.run_until(Time::from_secs(800)).unwrap();
        let reports = simulation.take_reports();
        for peer in [A, B] {
            let heard = reports.iter().filter(|report| report.peer == peer);
            let heard: Vec<Heard> = heard.map(|r| *r.record.downcast_ref().unwrap()).collect();
            let mut expected = vec![Heard::Opened];
            expected.extend((0..200).map(Heard::Note));
            expected.extend((peer == B).then_some(Heard::Closed));
            assert!(
                heard == expected,
                "seed {seed}: {:?} {:?}",
                options.tcp,
                heard.last()
            );
        }
        let sent = simulation.totals().packets_sent;
        simulation.run_until(Time::from_secs(1_200)).unwrap();
        assert_eq!(simulation.totals().packets_sent, sent, "seed {seed}");
    }
}

#[test]
fn sack_sends_again_only_what_was_lost_and_says_so_in_valid_options() {
    let mut options = tcp(true, NewReno, 0);
    (options.watch.captured, options.watch.packets) = (vec![B], true);
    let bytes = 1_000 * SEGMENT;
    let flow = Flow::new(
        0.into(),
        1.into(),
        Time::ZERO,
        1_500,
        FlowKind::Tcp { bytes },
    );
    let mut simulation = with_flows(&[(0, 1, channel(30, 40, 0.0))], &[flow], &options);
    simulation.run_until(Time::from_secs(10)).unwrap();
    let (result, lost) = (
        flow.result(&simulation, A),
        simulation.totals().packets_dropped,
    );
    assert!(lost > 30, "slow start overshoots");
    assert_eq!(result.sent_packets, 1_000 + lost);
    // The link needs 1.5 s. The rest is the handshake and the first rounds of slow start.
    assert!(result.completion.unwrap() < Time::from_millis(1_800));

    let (mut arrived, mut last, mut sent_bytes, mut most_blocks) = (Vec::new(), 0, 0, 0);
    for (_, observation) in simulation.take_observations() {
        let Observation::Capture(capture) = observation else {
            continue;
        };
        let (header, option) = (capture.tcp.unwrap(), &capture.tcp_options);
        if capture.from == A {
            last = header.sequence;
            arrived.extend((!capture.payload.is_empty()).then_some(last));
            continue;
        }
        sent_bytes += 40 + option.len() as u64;
        let holds = |number: u32| arrived.contains(&number);
        let acknowledged = header.acknowledgement.unwrap();
        if header.syn {
            assert_eq!(option[..], [1, 1, 4, 2]);
        } else if arrived.iter().any(|&number| number > acknowledged) {
            assert_eq!(option[..4], [1, 1, 5, option.len() as u8 - 2]);
            let edge = |bytes: &[u8]| u32::from_be_bytes(bytes.try_into().unwrap());
            let blocks = option[4..].chunks(8).map(|b| edge(&b[..4])..edge(&b[4..]));
            most_blocks = most_blocks.max(blocks.len());
            for (place, block) in blocks.enumerate() {
                assert!(block.clone().step_by(SEGMENT as usize).all(holds));
                assert!(!holds(block.start - SEGMENT as u32) && !holds(block.end));
                assert!(place > 0 || last < acknowledged || block.contains(&last));
            }
        } else {
            assert!(option.is_empty());
        }
    }
    assert_eq!(most_blocks, 4);
    assert_eq!(simulation.host_counters(B).bytes_sent, sent_bytes);
}

#[test]
fn an_acknowledgement_waits_for_a_second_segment_or_its_time() {
    let mut options = tcp(false, NewReno, 500);
    options.watch.captured = vec![B];
    let mut simulation = clean_link(10, &options);
    write(&mut simulation, &[(1_000, 5 * SEGMENT)]);
    simulation.run_until(Time::from_secs(9)).unwrap();
    let seen = simulation.take_observations().into_iter();
    let sent = seen.filter(|(_, seen)| matches!(seen, Observation::Capture(c) if c.from == B));
    let micros: Vec<u64> = sent.skip(1).map(|(time, _)| time.micros()).collect();
    assert_eq!(micros, [1_013_000, 1_016_000, 1_517_500]);
    assert_eq!(
        simulation.host_counters(A).data_segments_sent,
        5,
        "none timed out"
    );
    let totals = simulation.totals();
    assert_eq!(
        totals.upkeep_bytes,
        totals.control_bytes - 3 * 40,
        "all but the handshake"
    );
}

#[test]
fn a_timeout_is_taken_back_only_if_the_segment_was_late() {
    // The round trip is 100 ms. Returns the segments sent twice, and the last message's round trips.
    let run = |sack: bool, undo: Option<bool>, is_lost: bool| {
        let mut options = tcp(sack, NewReno, 0);
        (options.tcp.undo_timeouts, options.tcp.restart_after_idle) = (undo, false);
        let mut simulation = clean_link(50, &options);
        write(
            &mut simulation,
            &[
                (1_000, 30 * SEGMENT),
                (5_000, 4 * SEGMENT),
                (9_000, 20 * SEGMENT),
            ],
        );
        // It takes half a second to send.
        let ahead = Note {
            number: 9,
            size: 500_000,
        };
        send_at(&mut simulation, Time::from_millis(4_999), [A, B], ahead);
        for (millis, loss) in [(5_000, f64::from(is_lost)), (5_001, 0.0)] {
            simulation.run_until(Time::from_millis(millis)).unwrap();
            simulation.set_loss(loss);
        }
        let last = heard(&mut simulation, 20, B).pop().unwrap();
        assert_eq!(last.1, Heard::Note(2));
        let resent = simulation.host_counters(A).data_segments_sent - 54;
        (resent, (last.0.micros() - 9_000_000).div_ceil(100_000))
    };
    assert_eq!(run(true, None, false), (1, 1));
    assert_eq!(run(false, Some(true), false), (1, 1));
    for (sack, undo, is_lost) in [
        (true, None, true),
        (true, Some(false), false),
        (false, None, false),
    ] {
        let (resent, round_trips) = run(sack, undo, is_lost);
        assert!(resent >= 4 && round_trips > 3, "{resent}, {round_trips}");
    }
}

/// How many round trips the last of `messages`, written at 50 s, takes.
fn round_trips(options: &Options, messages: &[(u64, u64)]) -> u64 {
    let mut simulation = clean_link(400, options);
    write(&mut simulation, messages);
    let heard = heard(&mut simulation, 60, B);
    assert_eq!(events(heard.clone()).len(), 1 + messages.len());
    ((heard.last().unwrap().0.micros() - 50_000_000) as f64 / 800_000.0).ceil() as u64
}

#[test]
fn an_idle_window_is_kept_only_if_asked() {
    let twice = [(1_000, 150 * SEGMENT), (50_000, 70 * SEGMENT)];
    for congestion in [NewReno, Cubic] {
        let mut options = tcp(true, congestion, 0);
        assert_eq!(round_trips(&options, &twice), 3, "10, 20 and 40 segments");
        options.tcp.restart_after_idle = false;
        assert_eq!(round_trips(&options, &twice), 1);
    }
}

#[test]
fn cubic_does_not_open_a_window_that_is_not_used() {
    let mut messages = Vec::from_iter((1..100).map(|turn| (400 * turn + 1_000, SEGMENT)));
    messages.push((50_000, 70 * SEGMENT));
    let mut options = tcp(true, Cubic, 0);
    options.tcp.restart_after_idle = false;
    assert_eq!(round_trips(&options, &messages), 3);
}
