//! Piecing the messages from one host to another together from the rows of `debug.csv`.
//!
//! A row about a packet names its type, but not its message. Packets keep their order on a route,
//! which tells them apart.

use std::collections::BTreeMap;

use overlaysim_traces::StepRecord;
use overlaysim_units::Time;

use crate::sequence::Arrow;

type Link = (String, String);

/// A link drops packets for these causes without having accepted them.
const REFUSALS: [&str; 2] = ["queue", "link-down"];

/// A packet on its way.
struct Packet {
    kind: String,
    start: Time,
    links: Vec<Link>,
    queued: Time,
    /// Whether a queue holds it that has yet to say for how long.
    is_held: bool,
}

#[derive(Default)]
pub(super) struct Route {
    first_link: Option<Link>,
    /// When each message was sent that has not arrived, by its words. Those of a logged peer never
    /// do, since the other end is not logged.
    sent: BTreeMap<String, Vec<Time>>,
    last_sent: Option<Time>,
    packets: Vec<Packet>,
    /// The type of the latest packet that arrived.
    last_kind: String,
}

impl Route {
    /// Takes the next row. Returns a message that has arrived or been lost with it.
    pub fn take(&mut self, step: &StepRecord<'_>, from: u32, to: u32) -> Option<Arrow> {
        let link = (step.link.0.to_owned(), step.link.1.to_owned());
        let (kind, sent, arrival, queued) = match step.event {
            "send" => {
                self.sent
                    .entry(step.detail.to_owned())
                    .or_default()
                    .push(step.time);
                self.last_sent = Some(step.time);
                return None;
            }
            "enqueue" | "dequeue" => {
                self.wait(step, link);
                return None;
            }
            "drop" => {
                let (kind, cause) = step.detail.rsplit_once(": ")?;
                let packet = self.lose(step.time, kind, cause, link);
                (
                    packet.kind,
                    packet.start,
                    Err(cause.to_owned()),
                    Some(packet.queued),
                )
            }
            "receive" => {
                let (sent, queued) = self.receive(step.detail)?;
                (self.last_kind.clone(), sent, Ok(step.time), queued)
            }
            _ => return None,
        };
        Some(Arrow {
            from,
            to,
            kind,
            sent,
            arrival,
            queued,
        })
    }

    fn start(&mut self, time: Time, kind: &str) -> usize {
        self.packets.push(Packet {
            kind: kind.to_owned(),
            start: time,
            links: Vec::new(),
            queued: Time::ZERO,
            is_held: false,
        });
        self.packets.len() - 1
    }

    /// The packet that is offered to `link`.
    fn next_at(&mut self, time: Time, kind: &str, link: &Link) -> usize {
        let is_first = self.first_link.get_or_insert_with(|| link.clone()) == link;
        let is_next = |packet: &Packet| packet.kind == kind && !packet.links.contains(link);
        let known = self.packets.iter().position(is_next).filter(|_| !is_first);
        known.unwrap_or_else(|| self.start(time, kind))
    }

    fn held_at(&self, link: &Link) -> Option<usize> {
        let is_held = |packet: &Packet| packet.is_held && packet.links.last() == Some(link);
        self.packets.iter().position(is_held)
    }

    fn wait(&mut self, step: &StepRecord<'_>, link: Link) {
        let place = match step.event {
            "dequeue" => self.held_at(&link),
            _ => Some(self.next_at(step.time, step.detail, &link)),
        };
        if let Some(packet) = place.map(|place| &mut self.packets[place]) {
            packet.queued += step.queue_delay.unwrap_or_default();
            packet.is_held = step.queue_delay.is_none();
            packet.links.push(link);
        }
    }

    fn lose(&mut self, time: Time, kind: &str, cause: &str, link: Link) -> Packet {
        let is_alike = |packet: &Packet| packet.kind == kind;
        let place = if link.0.is_empty() {
            // It never left, or else was the next to arrive.
            let has_left = self.last_sent != Some(time);
            self.packets.iter().position(is_alike).filter(|_| has_left)
        } else if REFUSALS.contains(&cause) {
            Some(self.next_at(time, kind, &link))
        } else {
            let is_there = |packet: &Packet| is_alike(packet) && packet.links.last() == Some(&link);
            let accepted = self.packets.iter().rposition(is_there);
            self.held_at(&link).or(accepted)
        };
        let place = place.unwrap_or_else(|| self.start(time, kind));
        self.packets.remove(place)
    }

    /// When the message was sent, and how long it was queued unless it shared another's packet.
    fn receive(&mut self, words: &str) -> Option<(Time, Option<Time>)> {
        let times = self.sent.get_mut(words)?;
        let earliest = *times.first()?;
        // An older packet is one that TCP sent again needlessly.
        let place = self
            .packets
            .iter()
            .position(|packet| packet.start >= earliest);
        let Some(packet) = place.map(|place| self.packets.remove(place)) else {
            return Some((times.remove(0), None));
        };
        // Of a call's attempts, the earlier ones may have been lost.
        let attempt = times.iter().position(|&time| time == packet.start);
        self.last_kind = packet.kind;
        Some((times.remove(attempt.unwrap_or(0)), Some(packet.queued)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rows as their millisecond, event, link, milliseconds in its queue, and detail.
    fn arrows(rows: &[(u64, &str, &str, Option<u64>, &str)]) -> Vec<String> {
        let mut route = Route::default();
        let take = |&(time, event, link, wait, detail): &(u64, &str, &str, Option<u64>, &str)| {
            let step = StepRecord {
                time: Time::from_millis(time),
                event,
                link: (link, link),
                queue_delay: wait.map(Time::from_millis),
                detail,
                ..StepRecord::default()
            };
            let Arrow {
                kind,
                sent,
                arrival,
                queued,
                ..
            } = route.take(&step, 0, 1)?;
            let end = arrival.map_or_else(|cause| cause, |time| time.to_string());
            Some(format!("{kind} {sent} {end} {}", queued.unwrap()))
        };
        rows.iter().filter_map(take).collect()
    }

    #[test]
    fn packets_on_one_route_keep_their_own_waits_and_fates() {
        let found = arrows(&[
            (1, "send", "", None, "again"),
            (1, "enqueue", "up", Some(1), "ask"),
            (2, "send", "", None, "only logged"),
            (3, "send", "", None, "again"),
            (3, "enqueue", "up", Some(2), "ask"),
            (4, "send", "", None, "other"),
            (4, "enqueue", "up", Some(4), "tell"),
            (5, "drop", "down", None, "ask: queue"),
            (6, "enqueue", "down", None, "ask"),
            (9, "enqueue", "down", None, "tell"),
            (16, "dequeue", "down", Some(10), "ask"),
            (17, "receive", "", None, "again"),
            (18, "receive", "", None, "only logged here"),
            (29, "dequeue", "down", Some(20), "tell"),
            (30, "receive", "", None, "other"),
        ]);
        assert_eq!(
            found,
            [
                "ask 1ms queue 1ms",
                "ask 3ms 17ms 12ms",
                "tell 4ms 30ms 24ms"
            ]
        );
    }
}
