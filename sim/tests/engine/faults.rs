//! Crashes, partitions, links that go down, and panics.

use overlaysim_sim::{Partition, PeerId, Simulation};
use overlaysim_units::Time;

use crate::network::{A, B, Heard, Note, at, channel, heard, puppets};

/// A packet that takes a tenth of a millisecond to send.
const NOTE: Note = Note {
    number: 7,
    size: 72,
};

/// How long a packet sent now takes, if it arrives.
fn delay(simulation: &mut Simulation, from: PeerId, to: PeerId) -> Option<Time> {
    let now = simulation.now();
    at(simulation, now, from, move |host| {
        host.send(to, Box::new(NOTE))
    });
    heard(simulation, now.secs() + 1, to)
        .first()
        .map(|arrival| arrival.0 - now)
}

#[test]
fn a_crashed_hosts_packets_go_on_and_its_timers_die() {
    let run = |peer| {
        let mut simulation = puppets(&[(0, 1, channel(10, 5, 0.0))]);
        at(&mut simulation, Time::ZERO, A, |a| {
            a.send(B, Box::new(NOTE));
            a.set_timer(Time::from_secs(2), 1);
            a.power_off();
        });
        at(&mut simulation, Time::ZERO, B, |b| {
            b.send(A, Box::new(NOTE))
        });
        at(&mut simulation, Time::SECOND, A, |a| {
            a.power_on();
            a.set_timer(Time::from_secs(2), u64::MAX);
        });
        heard(&mut simulation, 5, peer)
    };
    assert_eq!(run(A), [(Time::from_secs(3), Heard::Timer(u64::MAX))]);
    assert_eq!(run(B), [(Time::from_micros(10_100), Heard::Note(7))]);
}

#[test]
fn routes_avoid_a_link_while_it_is_down() {
    let link = |a, b, delay| (a, b, channel(delay, 5, 0.0));
    let mut simulation = puppets(&[link(0, 1, 10), link(0, 2, 20), link(2, 1, 30)]);
    assert_eq!(
        delay(&mut simulation, A, B),
        Some(Time::from_micros(10_100))
    );
    simulation.set_links_down(vec![0.into()]);
    assert_eq!(
        delay(&mut simulation, A, B),
        Some(Time::from_micros(50_200))
    );
    simulation.set_links_down(vec![0.into(), 1.into()]);
    assert_eq!(delay(&mut simulation, A, B), None);
    simulation.set_links_down(Vec::new());
    assert_eq!(
        delay(&mut simulation, B, A),
        Some(Time::from_micros(10_100))
    );
}

#[test]
fn a_partition_drops_one_direction_or_both_until_it_heals() {
    let mut simulation = puppets(&[(0, 1, channel(10, 5, 0.0))]);
    for (one_way, expected) in [
        (Some(false), [false, false]),
        (Some(true), [false, true]),
        (None, [true, true]),
    ] {
        let partition = one_way.map(|one_way| Partition::new([A], one_way));
        simulation.set_partitions(partition.into_iter().collect());
        assert_eq!(
            [(A, B), (B, A)].map(|(from, to)| delay(&mut simulation, from, to).is_some()),
            expected
        );
    }
}

#[test]
fn a_panic_names_its_peer_and_time() {
    let mut simulation = puppets(&[(0, 1, channel(10, 5, 0.0))]);
    at(&mut simulation, Time::from_millis(1_500), B, |_| {
        panic!("no {}", "successor")
    });
    let panic = simulation.run_until(Time::from_secs(2)).unwrap_err();
    assert_eq!(
        panic.to_string(),
        "peer 1 panicked at 1.5s of simulated time: no successor"
    );
}
