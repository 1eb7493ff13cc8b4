//! The `broadcast` workload: users publish messages, which every subscriber of their topic should get.
//!
//! A peer should get a message if it subscribes, is online when the message is published, and stays
//! for `workload.timeout`. That depends on the users alone, so it is the same in every overlay.

mod audience;
mod cautions;
mod settings;
mod spread;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::Arc;

use overlaysim_protocols::harness::{self, Command, Record};
use overlaysim_protocols::{BroadcastId, PeerId, Topic, WorkloadKind};
use overlaysim_traces::{Caution, DeliveryRecord, RunWriter};
use overlaysim_units::random::{self, Stream};
use overlaysim_units::{Size, Time};
use rand::RngExt;
use rand::seq::IndexedRandom;

use self::audience::Audience;
use self::cautions::Review;
pub use self::settings::BroadcastSettings;
use self::settings::LARGEST_MESSAGE;
use self::spread::Spread;
use super::{Deed, Footing, Kind, Loaded, Moved, Outline, Plan, Tables, Workload};

pub(super) const KIND: Kind = Kind {
    name: WorkloadKind::Broadcast,
    keys: &["workload.broadcast"],
    warms_up: true,
    has_requests: false,
    memory,
    validate: |tables| {
        let checked = tables.workload.broadcast.validate();
        checked.map_err(|invalid| invalid.inside("workload.broadcast"))
    },
    validate_for: |_, _| Ok(()),
    load: |_| Ok(Loaded::new(Broadcasts::new)),
};

fn memory(tables: Tables<'_>, Footing { peers, fan_out, .. }: Footing) -> f64 {
    /// For each byte of a message and each copy that a peer sends, as packets in flight.
    const IN_FLIGHT: f64 = 0.06;
    /// In a burst, TCP's windows keep the packets of no more messages than this in flight.
    const OVERLAPPING: f64 = 4.0;
    let BroadcastSettings { size, gap, .. } = &tables.workload.broadcast;
    let at_once = gap.mean().secs_f64().recip().clamp(1.0, OVERLAPPING);
    IN_FLIGHT * size.mean().bytes() as f64 * fan_out * at_once * peers
}

/// A copy can come at any time, so messages are followed to the end of the run while they have no
/// more subscribers than this together, at 16 bytes each.
const ROOM: usize = 4_000_000;

pub struct Broadcasts {
    outline: Outline,
    settings: BroadcastSettings,
    seed: u64,
    timeout: Time,
    audiences: Vec<Audience>,
    is_online: Vec<bool>,
    gaps: Stream,
    next_time: Time,
    /// No message is published from this time on.
    end: Time,
    /// The messages of `count` that are still to come.
    to_come: u32,
    next_id: u32,
    /// The messages whose rows are not yet written, in order.
    followed: VecDeque<Spread>,
    /// Their subscribers, added up.
    room_taken: usize,
    room: usize,
    moved: Moved,
    delays: Vec<(Time, Time)>,
    review: Review,
}

impl Broadcasts {
    fn new(plan: &Plan<'_>, writer: &mut RunWriter) -> Self {
        writer.expect_broadcasts();
        let (settings, timeout) = (&plan.workload.broadcast, plan.workload.timeout);
        let (end, expected_end) = match (settings.count, plan.workload.stop) {
            (Some(count), _) => {
                let span = settings.gap.mean().scaled(count.into()).max(Time::SECOND);
                (plan.workload.end(), plan.start + span)
            }
            (None, Some(stop)) => (stop, stop),
            // The last message has time to spread, but the first goes in any case.
            (None, None) => {
                let end = (plan.duration - timeout).max(plan.start + Time::from_picos(1));
                (end, end)
            }
        };
        let usual = Outline::of_requests(plan);
        Self {
            outline: Outline {
                sharers: None,
                free_riders: None,
                has_requests: false,
                measured: usual.measured.start..end.min(expected_end),
                pace_key: "workload.broadcast.gap",
                ..usual
            },
            settings: settings.clone(),
            seed: plan.seed,
            timeout,
            audiences: Audience::of_each_topic(plan),
            is_online: vec![false; plan.peers as usize],
            gaps: random::stream(plan.seed, "broadcast-gaps", 0),
            next_time: plan.start,
            end,
            to_come: settings.count.unwrap_or(u32::MAX),
            next_id: 0,
            followed: VecDeque::new(),
            room_taken: 0,
            room: ROOM,
            moved: Moved::default(),
            delays: Vec::new(),
            review: Review::new(plan),
        }
    }

    /// A stream for one property of the next message, so that a sweep of another leaves it alone.
    fn random(&self, purpose: &str) -> Stream {
        random::stream(self.seed, purpose, self.next_id.into())
    }

    /// Starts to follow the next message. Returns the command that has `publisher` send it.
    fn publish_on(&mut self, time: Time, topic: Topic, publisher: PeerId) -> Command {
        let size = self
            .settings
            .size
            .sample(&mut self.random("broadcast-size"));
        let size = size.clamp(Size::from_bytes(1), LARGEST_MESSAGE);
        let broadcast = harness::broadcast(BroadcastId(self.next_id), topic, size, publisher);
        self.next_id += 1;
        let subscribers = Arc::clone(&self.audiences[topic.0 as usize].subscribers);
        let spread = Spread::new(broadcast, time, subscribers, &self.is_online);
        self.moved.wanted += spread.due() * size.bytes();
        self.room_taken += spread.subscribers();
        self.followed.push_back(spread);
        Command::Broadcast(broadcast)
    }

    fn topics_of(&self, peer: PeerId) -> impl Iterator<Item = Topic> {
        let topics = (0..).map(Topic).zip(&self.audiences);
        topics.filter_map(move |(topic, audience)| audience.includes(peer.0).then_some(topic))
    }

    fn place(&self, message: BroadcastId) -> Option<usize> {
        let id = |spread: &Spread| spread.broadcast.id;
        self.followed.binary_search_by_key(&message, id).ok()
    }

    /// `end` is that of the run, if the message was followed so far.
    fn write(&mut self, writer: &mut RunWriter, spread: &Spread, end: Option<Time>) {
        let deliveries = spread.deliveries();
        let row = spread.row(&deliveries);
        writer.broadcast(&row, &deliveries);
        self.review.add(spread, &row, &deliveries, end);
        self.delays
            .extend(row.delay_mean.map(|mean| (row.time, mean)));
        self.room_taken -= spread.subscribers();
    }
}

/// What tests can do.
impl Broadcasts {
    /// Adds a message on the peer's first topic, unless it is offline or has none.
    pub fn publish_from(&mut self, time: Time, peer: PeerId) -> Option<(BroadcastId, Command)> {
        let (id, topic) = (BroadcastId(self.next_id), self.topics_of(peer).next()?);
        self.is_online[peer.index()].then(|| (id, self.publish_on(time, topic, peer)))
    }

    /// The rows of a message as they stand, if it is still followed.
    pub fn deliveries(&self, message: BroadcastId) -> Option<Vec<DeliveryRecord>> {
        Some(self.followed[self.place(message)?].deliveries())
    }
}

impl Workload for Broadcasts {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn on_presence(&mut self, time: Time, peer: PeerId, is_online: bool) -> Option<Command> {
        self.is_online[peer.index()] = is_online;
        if is_online {
            return Some(Command::Subscribe {
                topics: self.topics_of(peer).collect(),
                validation: self.settings.validation,
            });
        }
        let newest_first = self.followed.iter_mut().rev();
        for spread in newest_first.take_while(|spread| time < spread.published + self.timeout) {
            spread.excuse(peer);
        }
        None
    }

    fn next_time(&self) -> Option<Time> {
        (self.to_come > 0 && self.next_time < self.end).then_some(self.next_time)
    }

    fn act(&mut self, time: Time) -> Option<Deed> {
        self.to_come -= 1;
        self.next_time = time + self.settings.gap.sample(&mut self.gaps);
        let topics = 0..self.audiences.len() as u32;
        let topic = Topic(self.random("broadcast-topic").random_range(topics));
        let mut publishers = self.audiences[topic.0 as usize].publishers.clone();
        publishers.retain(|&peer| self.is_online[peer as usize]);
        let Some(&peer) = publishers.choose(&mut self.random("broadcast-publisher")) else {
            self.next_id += 1;
            self.review.skipped += 1;
            return None;
        };
        let publisher = PeerId(peer);
        Some(Deed::Tell(
            publisher,
            self.publish_on(time, topic, publisher),
        ))
    }

    fn hear(&mut self, time: Time, peer: PeerId, record: &Record) {
        let &Record::Delivered { message, hops } = record else {
            return;
        };
        let Some(place) = self.place(message) else {
            return self.review.arrive_late(message, peer);
        };
        let spread = &mut self.followed[place];
        match spread.arrive(time, peer, hops) {
            true => self.moved.delivered += spread.broadcast.size.bytes(),
            false => self.moved.distributed += spread.broadcast.size.bytes(),
        }
    }

    fn on_step(&mut self, writer: &mut RunWriter, now: Time, _: Time) {
        let timeout = self.timeout;
        let is_at_rest = |spread: &mut Spread| now >= spread.stirred + timeout;
        while self.room_taken > self.room
            && let Some(spread) = self.followed.pop_front_if(is_at_rest)
        {
            self.write(writer, &spread, None);
        }
    }

    fn take_moved(&mut self) -> Moved {
        std::mem::take(&mut self.moved)
    }

    fn take_delays(&mut self) -> Vec<(Time, Time)> {
        std::mem::take(&mut self.delays)
    }

    fn finish(&mut self, writer: &mut RunWriter, now: Time) -> Vec<Caution> {
        while let Some(spread) = self.followed.pop_front() {
            self.write(writer, &spread, Some(now));
        }
        let unsent = self.settings.count.map_or(0, |_| self.to_come);
        self.review.cautions(unsent)
    }
}
