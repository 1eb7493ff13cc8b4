//! CoDel, limits in bytes and jitter.

use std::collections::VecDeque;

use overlaysim_sim::{Congestion, Flow, FlowKind, PeerId, UDP_HEADER_BYTES};
use overlaysim_underlay::{Channel, Discipline, PortId};
use overlaysim_units::{Bandwidth, Size, Time, random};
use rand::RngExt;

use crate::network::{A, B, Heard, Note, channel, heard, puppets, send_at, tcp, with_flows};

/// Offers packets, each a time in microseconds and a size, and returns the number and the time in
/// microseconds of those that arrive.
fn cross(channel: Channel, packets: &[(u64, u64)]) -> Vec<(u64, u64)> {
    let mut simulation = puppets(&[(0, 1, channel)]);
    for (&(micros, bytes), number) in packets.iter().zip(0..) {
        let size = bytes - u64::from(UDP_HEADER_BYTES);
        send_at(
            &mut simulation,
            Time::from_micros(micros),
            [A, B],
            Note { number, size },
        );
    }
    let arrival = |(time, heard): (Time, Heard)| match heard {
        Heard::Note(number) => (number, time.micros()),
        other => panic!("{other:?}"),
    };
    heard(&mut simulation, 1_000, B)
        .into_iter()
        .map(arrival)
        .collect()
}

/// CoDel as RFC 8289 lays it out: a queue that the wire asks for each packet. Times are in microseconds.
#[derive(Default)]
struct PlainCodel {
    /// Numbers, times and sizes.
    queue: VecDeque<(u64, u64, u64)>,
    first_above: Option<u64>,
    dropping: bool,
    drop_next: f64,
    count: u64,
    last_count: u64,
}

impl PlainCodel {
    fn take(&mut self, now: u64) -> ((u64, u64, u64), bool) {
        let packet = self.queue.pop_front().unwrap();
        let behind: u64 = self.queue.iter().map(|packet| packet.2).sum();
        let mut ok_to_drop = false;
        match self.first_above {
            _ if now - packet.1 < 5_000 || behind <= 1_500 => self.first_above = None,
            None => self.first_above = Some(now + 100_000),
            Some(time) => ok_to_drop = now >= time,
        }
        (packet, ok_to_drop)
    }

    fn dequeue(&mut self, now: u64) -> (u64, u64, u64) {
        let (mut packet, mut ok_to_drop) = self.take(now);
        if self.dropping {
            self.dropping = ok_to_drop;
            while self.dropping && now as f64 >= self.drop_next {
                self.count += 1;
                (packet, ok_to_drop) = self.take(now);
                match ok_to_drop {
                    true => self.drop_next += 1e5 / (self.count as f64).sqrt(),
                    false => self.dropping = false,
                }
            }
        } else if ok_to_drop {
            (packet, self.dropping) = (self.take(now).0, true);
            let delta = self.count - self.last_count;
            let resumes = delta > 1 && now as f64 - self.drop_next < 16e5;
            self.count = if resumes { delta } else { 1 };
            self.drop_next = now as f64 + 1e5 / (self.count as f64).sqrt();
            self.last_count = self.count;
        }
        packet
    }
}

#[test]
fn codel_drops_and_delays_the_packets_that_the_rfcs_algorithm_does() {
    // At 8 Mbit/s and at a tenth of it, where one packet takes longer than the target.
    for (micros_a_byte, limit) in [(1, 1_000), (1, 40), (10, 1_000), (10, 3)] {
        let random = &mut random::stream(1, "arrivals", 0);
        let (mut packets, mut now) = (Vec::new(), 0);
        for _ in 0..40 {
            let longest_gap = random.random_range(500..1_300) * micros_a_byte;
            for _ in 0..600 {
                now += 2 * random.random_range(1..longest_gap) + 1;
                packets.push((now, 2 * random.random_range(20..=750)));
            }
        }
        let (mut plain, mut expected, mut free_at) = (PlainCodel::default(), Vec::new(), 0);
        let end = [(u64::MAX, 0)];
        for (&(time, size), number) in packets.iter().chain(&end).zip(0..) {
            while plain
                .queue
                .front()
                .is_some_and(|first| free_at.max(first.1) <= time)
            {
                let start = free_at.max(plain.queue[0].1);
                let (number, _, size) = plain.dequeue(start);
                free_at = start + size * micros_a_byte;
                expected.push((number, free_at));
            }
            if plain.queue.len() < limit {
                plain.queue.push_back((number, time, size));
            }
        }
        assert!(expected.len() < packets.len() - 500);
        let mut codel = channel(0, limit as u32, 0.0);
        codel.bandwidth = Bandwidth::from_bps(8_000_000 / micros_a_byte);
        codel.discipline = Discipline::Codel;
        assert!(
            cross(codel, &packets) == expected,
            "{micros_a_byte}, {limit}"
        );
    }
}

/// The mean queue in seconds and the utilisation that four CUBIC flows give a 10 Mbit/s link, in the
/// minute after the first 20 s.
fn four_flows(discipline: Discipline) -> (f64, f64) {
    let mut narrow = Channel::new(Bandwidth::from_mbps(10), Time::from_millis(20), 1_000);
    narrow.discipline = discipline;
    let wide = |ms| Channel::new(Bandwidth::from_mbps(1_000), Time::from_millis(ms), 10_000);
    let mut links = vec![(0, 1, narrow)];
    links.extend((2..6).map(|node| (node, 0, wide(node.into()))));
    let flow = |from: u32, start, bytes, kind| {
        Flow::new(from.into(), 1.into(), Time::from_millis(start), bytes, kind)
    };
    let bulk = FlowKind::Tcp { bytes: 1 << 40 };
    let (stop, rate) = (Time::from_secs(80), Bandwidth::from_bps(8_000));
    let mut flows = vec![flow(0, 20_000, 50, FlowKind::Udp { stop, rate })];
    flows.extend((2..6).map(|node| flow(node, 100 * u64::from(node), 1_500, bulk)));
    let mut simulation = with_flows(&links, &flows, &tcp(true, Congestion::Cubic, 0));
    let port = PortId {
        link: 0.into(),
        backward: false,
    };
    let [before, after] = [20, 80].map(|seconds| {
        simulation.run_until(Time::from_secs(seconds)).unwrap();
        simulation.port_counters(port).busy
    });
    let probe = flows[0].result(&simulation, PeerId(0)).mean_delay.unwrap();
    let measured = (
        (probe - narrow.delay).secs_f64(),
        (after - before).secs_f64() / 60.0,
    );
    println!("{discipline:?}: queue and utilisation {measured:?}");
    measured
}

#[test]
fn cubic_fills_a_deep_buffer_and_codel_empties_it() {
    assert!(four_flows(Discipline::DropTail).0 > 0.5);
    let (queue, utilisation) = four_flows(Discipline::Codel);
    assert!(queue < 0.02 && utilisation > 0.85);
}

#[test]
fn a_limit_in_bytes_refuses_a_large_packet_and_takes_a_small_one() {
    for discipline in [Discipline::DropTail, Discipline::Codel] {
        let mut limited = channel(0, 1_000, 0.0);
        (limited.queue_bytes, limited.discipline) = (Some(Size::from_bytes(2_000)), discipline);
        let sizes = [1_500, 1_500, 501, 500, 28].map(|bytes| (0, bytes));
        let packets = [&sizes[..], &[(1_499, 100), (1_500, 1_500)]].concat();
        let expected = [(0, 1_500), (1, 3_000), (3, 3_500), (6, 5_000)];
        assert_eq!(cross(limited, &packets), expected);
    }
}

#[test]
fn jitter_is_uniform_and_keeps_the_order() {
    let mut jittery = channel(5, 10, 0.0);
    jittery.jitter = Time::from_millis(10);
    let added = |gap: u64| {
        let packets = Vec::from_iter((0..10_000).map(|number| (number * gap, 100)));
        let arrivals = cross(jittery, &packets);
        assert!(arrivals.iter().map(|arrival| arrival.0).eq(0..10_000));
        let added = arrivals
            .iter()
            .map(|(number, micros)| micros - number * gap - 5_100);
        let mut added = Vec::from_iter(added);
        added.sort();
        assert!(added[9_999] <= 10_000);
        added
    };
    let sparse = added(20_000);
    for rank in [0, 2_500, 5_000, 7_500, 9_999] {
        assert!(sparse[rank].abs_diff(rank as u64) < 150, "{rank}");
    }
    assert!(
        added(100)[5_000] > 8_000,
        "each waits for the slowest before it"
    );
}
