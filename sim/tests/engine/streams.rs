//! TCP connections that carry messages.

use std::sync::Arc;

use overlaysim_sim::StreamOptions;
use overlaysim_units::Time;

use crate::network::{A, B, Heard, Note, at, channel, events, heard, puppets};

#[test]
fn messages_arrive_once_and_in_order_over_a_lossy_congested_link() {
    for (queue, loss) in [(1_000, 0.0), (2, 0.0), (5, 0.03), (50, 0.08)] {
        let mut simulation = puppets(&[(0, 1, channel(10, queue, loss))]);
        at(&mut simulation, Time::ZERO, A, |a| {
            let connection = a.connect(B, StreamOptions::MESSAGES);
            for number in 0..600 {
                a.write(
                    connection,
                    Arc::new(Note {
                        number,
                        size: 1 + number * number % 4_001,
                    }),
                );
            }
            a.close(connection);
        });
        let notes = (0..600).map(Heard::Note);
        let expected: Vec<Heard> = [Heard::Opened]
            .into_iter()
            .chain(notes)
            .chain([Heard::Closed])
            .collect();
        assert_eq!(
            events(heard(&mut simulation, 500, B)),
            expected,
            "loss {loss}"
        );
        let sent = simulation.totals().packets_sent;
        simulation.run_until(Time::from_secs(1_000)).unwrap();
        assert_eq!(
            simulation.totals().packets_sent,
            sent,
            "a closed connection is silent"
        );
    }
}

#[test]
fn a_crash_is_found_only_by_timeout() {
    for writes in [true, false] {
        let mut simulation = puppets(&[(0, 1, channel(10, 50, 0.0))]);
        at(&mut simulation, Time::ZERO, A, |a| {
            _ = a.connect(B, StreamOptions::MESSAGES)
        });
        at(&mut simulation, Time::from_secs(300), B, |b| b.power_off());
        if writes {
            at(&mut simulation, Time::from_secs(301), A, |a| {
                let connection = a.connect(B, StreamOptions::MESSAGES);
                a.write(
                    connection,
                    Arc::new(Note {
                        number: 0,
                        size: 10,
                    }),
                );
            });
        }
        let heard = heard(&mut simulation, 600, A);
        assert_eq!(heard.len(), 2 + usize::from(writes), "{heard:?}");
        for &(time, event) in &heard[1..] {
            assert_eq!(event, Heard::Failed);
            assert!(
                (Time::from_secs(320)..Time::from_secs(450)).contains(&time),
                "{time}"
            );
        }
    }
}

#[test]
fn a_host_that_has_restarted_resets_its_old_connections() {
    let mut simulation = puppets(&[(0, 1, channel(10, 50, 0.0))]);
    at(&mut simulation, Time::ZERO, A, |a| {
        let connection = a.connect(B, StreamOptions::CONTENT);
        a.write(
            connection,
            Arc::new(Note {
                number: 0,
                size: 5_000_000,
            }),
        );
    });
    at(&mut simulation, Time::SECOND, B, |b| {
        b.power_off();
        b.power_on();
    });
    assert_eq!(
        events(heard(&mut simulation, 2, A)),
        [Heard::Opened, Heard::Failed]
    );
}

#[test]
fn a_writer_hears_once_that_all_has_been_sent() {
    let mut simulation = puppets(&[(0, 1, channel(10, 50, 0.0))]);
    at(&mut simulation, Time::ZERO, A, |a| {
        let idle = a.connect(B, StreamOptions::MESSAGES);
        a.notify_when_sent(idle);
        let busy = a.connect(B, StreamOptions::MESSAGES);
        a.notify_when_sent(busy);
        let size = 11 * 1_460;
        a.write(busy, Arc::new(Note { number: 0, size }));
        a.notify_when_sent(busy);
        assert_eq!((a.unsent(idle), a.unsent(busy)), (0, size));
    });
    let mut heard = heard(&mut simulation, 9, A);
    heard.retain(|(_, event)| *event == Heard::Sent);
    // The eleventh segment leaves when the first is acknowledged: after two round trips, one full
    // packet, and five bare ones.
    let last = Time::from_micros(40_000 + 1_500 + 5 * 40);
    assert_eq!(heard, [(Time::ZERO, Heard::Sent), (last, Heard::Sent)]);
}
