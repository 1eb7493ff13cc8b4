//! Piecing the messages from one host to another together from the rows of `debug.csv`.
//!
//! A row about a packet names its type, but not its message. A packet that leaves as a message is
//! sent is that message's, and packets keep their order on a route, which tells them apart.

use overlaysim_traces::StepRecord;
use overlaysim_units::Time;

use crate::sequence::Arrow;

type Link = (String, String);

/// A link drops packets for these causes without having accepted them.
const REFUSALS: [&str; 2] = ["queue", "link-down"];
/// Where no link is named, these strike a packet as it is sent, and others one that is on its way.
const AT_SOURCE: [&str; 2] = ["loss", "partition"];
/// The fate of a message that the trace loses sight of, as when the run ends.
const NOT_RECEIVED: &str = "not received";

/// A message that has been sent, and not yet received.
struct Message {
    row: usize,
    words: String,
    sent: Time,
    /// Known if a packet left with it at once.
    kind: Option<String>,
    has_lost_a_packet: bool,
}

/// A packet on its way.
struct Packet {
    /// The row of the message that it left with, or else its own first one.
    row: usize,
    /// Whether TCP held it back or sent it again, so that its message is not known.
    is_late: bool,
    kind: String,
    start: Time,
    links: Vec<Link>,
    queued: Time,
    /// When it leaves its latest queue, unless that has yet to say.
    leaves: Option<Time>,
}

#[derive(Default)]
pub(super) struct Route {
    ends: (u32, u32),
    /// The row that is being taken.
    row: usize,
    first_link: Option<Link>,
    /// Those of a logged peer stay for good, since the other end is not logged.
    messages: Vec<Message>,
    packets: Vec<Packet>,
    /// The type of the latest message that arrived.
    last_kind: String,
    /// Each with the row at which it was sent.
    arrows: Vec<(usize, Arrow)>,
}

impl Message {
    fn may_be_in(&self, packet: &Packet) -> bool {
        let is_alike = self.kind.as_ref().is_none_or(|kind| *kind == packet.kind);
        packet.row == self.row || (packet.is_late && packet.row > self.row && is_alike)
    }
}

impl Packet {
    fn is_at(&self, link: &Link) -> bool {
        self.links.last() == Some(link)
    }
}

impl Route {
    pub fn between(ends: (u32, u32)) -> Self {
        Self {
            ends,
            ..Self::default()
        }
    }

    /// Takes `step`, which is the next of this route and the `row`-th of all.
    pub fn take(&mut self, row: usize, step: &StepRecord<'_>) {
        self.row = row;
        let link = (step.link.0.to_owned(), step.link.1.to_owned());
        match step.event {
            "send" => self.messages.push(Message {
                row,
                words: step.detail.to_owned(),
                sent: step.time,
                kind: None,
                has_lost_a_packet: false,
            }),
            "enqueue" | "dequeue" => self.wait(step, link),
            "drop" => {
                if let Some((kind, cause)) = step.detail.rsplit_once(": ") {
                    self.lose(step.time, kind, cause, link);
                }
            }
            "receive" => self.receive(step),
            _ => {}
        }
    }

    /// Its messages and its lost packets, each with the row at which it was sent.
    pub fn arrows(mut self) -> Vec<(usize, Arrow)> {
        for message in std::mem::take(&mut self.messages) {
            if let (Some(kind), false) = (message.kind, message.has_lost_a_packet) {
                let fate = Err(NOT_RECEIVED.to_owned());
                self.add(message.row, kind, message.sent, fate, None);
            }
        }
        self.arrows
    }

    fn add(
        &mut self,
        row: usize,
        kind: String,
        sent: Time,
        arrival: Result<Time, String>,
        queued: Option<Time>,
    ) {
        let (from, to) = self.ends;
        let arrow = Arrow {
            from,
            to,
            kind,
            sent,
            arrival,
            queued,
        };
        self.arrows.push((row, arrow));
    }

    fn start(&mut self, time: Time, kind: &str) -> usize {
        let message = self.messages.last_mut().filter(|last| last.sent == time);
        let row = message.and_then(|message| {
            let known = message.kind.get_or_insert_with(|| kind.to_owned());
            (known == kind).then_some(message.row)
        });
        self.packets.push(Packet {
            row: row.unwrap_or(self.row),
            is_late: row.is_none(),
            kind: kind.to_owned(),
            start: time,
            links: Vec::new(),
            queued: Time::ZERO,
            leaves: Some(time),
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
        let is_held = |packet: &Packet| packet.leaves.is_none() && packet.is_at(link);
        self.packets.iter().position(is_held)
    }

    fn wait(&mut self, step: &StepRecord<'_>, link: Link) {
        let (place, leaves) = match step.event {
            "dequeue" => (self.held_at(&link), Some(step.time)),
            _ => (
                Some(self.next_at(step.time, step.detail, &link)),
                step.queue_delay.map(|wait| step.time + wait),
            ),
        };
        if let Some(packet) = place.map(|place| &mut self.packets[place]) {
            packet.queued += step.queue_delay.unwrap_or_default();
            packet.leaves = leaves;
            packet.links.push(link);
        }
    }

    fn lose(&mut self, time: Time, kind: &str, cause: &str, link: Link) {
        let is_alike = |packet: &Packet| packet.kind == kind;
        let place = if link.0.is_empty() {
            let next = self.packets.iter().position(is_alike);
            next.filter(|_| !AT_SOURCE.contains(&cause))
        } else if REFUSALS.contains(&cause) {
            Some(self.next_at(time, kind, &link))
        } else if cause == "codel" {
            self.held_at(&link)
        } else {
            let is_on_the_wire = |packet: &Packet| packet.leaves.is_some() && packet.is_at(&link);
            self.packets.iter().rposition(is_on_the_wire)
        };
        let place = place.unwrap_or_else(|| self.start(time, kind));
        let packet = self.packets.remove(place);
        let own = |message: &&mut Message| message.row == packet.row;
        if let Some(message) = self.messages.iter_mut().find(own) {
            message.has_lost_a_packet = true;
        }
        let (fate, queued) = (Err(cause.to_owned()), Some(packet.queued));
        self.add(packet.row, packet.kind, packet.start, fate, queued);
    }

    fn receive(&mut self, step: &StepRecord<'_>) {
        let places = 0..self.messages.len();
        let attempts = places.filter(|&place| self.messages[place].words == step.detail);
        // Of a call's attempts, the earlier ones may have been lost.
        let Some(place) = attempts.min_by_key(|&place| self.messages[place].has_lost_a_packet)
        else {
            return;
        };
        let message = self.messages.remove(place);
        let mut carriers = self.carriers(&message, step.time);
        let is_disputed = |&place: &usize| {
            let mut others = self.messages.iter();
            others.any(|other| other.may_be_in(&self.packets[place]))
        };
        // The last packet completes the message, unless some of them are another's.
        let is_clear = carriers.len() == 1 || !carriers.iter().any(is_disputed);
        let last = carriers.last().filter(|_| is_clear);
        let queued = last.map(|&place| self.packets[place].queued);
        let first = carriers.first().map(|&at| self.packets[at].kind.clone());
        if let Some(kind) = message.kind.or(first) {
            self.last_kind = kind;
        }
        carriers.truncate(if is_clear { carriers.len() } else { 1 });
        for place in carriers.into_iter().rev() {
            self.packets.remove(place);
        }
        let kind = self.last_kind.clone();
        self.add(message.row, kind, message.sent, Ok(step.time), queued);
    }

    /// The places of the packets that may have brought `message` by `time`. There is none if it
    /// shared another's packet.
    fn carriers(&self, message: &Message, time: Time) -> Vec<usize> {
        let may_have = |(_, packet): &(usize, &Packet)| {
            message.may_be_in(packet) && packet.leaves.is_some_and(|leaves| leaves <= time)
        };
        let mut packets = self.packets.iter().enumerate().filter(may_have).peekable();
        let Some(&(_, first)) = packets.peek() else {
            return Vec::new();
        };
        let is_through = |packet: &Packet| {
            packet.kind == first.kind && packet.links.last() == first.links.last()
        };
        let through = packets.filter(|(_, packet)| is_through(packet));
        through.map(|(place, _)| place).collect()
    }
}

#[cfg(test)]
mod tests;
