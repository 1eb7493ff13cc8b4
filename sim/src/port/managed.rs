//! A port with CoDel, a limit in bytes or jitter. Other ports pay nothing for these.

use std::collections::VecDeque;

use overlaysim_underlay::{Channel, Discipline};
use overlaysim_units::Time;
use overlaysim_units::random::Stream;
use rand::RngExt;
use smallvec::SmallVec;

use super::codel::Codel;
use super::{Passage, Port, Ties};
use crate::DropCause;
use crate::event::Event;

/// What becomes of a packet that a queue has accepted.
pub(crate) enum Admission {
    /// It is sure to be sent, so [`Port::send_managed`] can be called at once.
    Booked,
    /// It waits for [`Port::dequeue`].
    Held { is_first: bool },
}

struct Jitter {
    most: Time,
    random: Stream,
    last_arrival: Time,
}

pub(super) struct Managed {
    most_packets: usize,
    most_bytes: u64,
    /// When each booked packet starts to be sent, and its size. Some may have started.
    booked: VecDeque<(Time, u16)>,
    booked_bytes: u64,
    codel: Option<Box<Codel>>,
    jitter: Option<Jitter>,
}

impl Managed {
    /// `None` for a channel that needs none.
    pub fn new(channel: &Channel, random: impl FnOnce() -> Stream) -> Option<Box<Self>> {
        let has_codel = channel.discipline == Discipline::Codel;
        let has_jitter = channel.jitter > Time::ZERO;
        (has_codel || has_jitter || channel.queue_bytes.is_some()).then(|| {
            Box::new(Self {
                most_packets: channel.queue as usize,
                most_bytes: channel.queue_bytes.map_or(u64::MAX, |size| size.bytes()),
                booked: VecDeque::new(),
                booked_bytes: 0,
                codel: has_codel.then(Box::default),
                jitter: has_jitter.then(|| Jitter {
                    most: channel.jitter,
                    random: random(),
                    last_arrival: Time::ZERO,
                }),
            })
        })
    }

    /// Whether a packet fits that finds the wire busy for `wait`.
    fn has_room(&mut self, freed_by: Time, wait: Time, size: u16) -> bool {
        while let Some((_, size)) = self.booked.pop_front_if(|(start, _)| *start <= freed_by) {
            self.booked_bytes -= u64::from(size);
        }
        let (mut packets, mut bytes) = (self.booked.len(), self.booked_bytes);
        match self.codel.as_ref().and_then(|c| Some((c, c.held.front()?))) {
            Some((codel, first)) => {
                // If the wire is free, the first leaves in this instant.
                let leaves = wait == Time::ZERO;
                packets += codel.held.len() - usize::from(leaves);
                bytes += codel.held_bytes - u64::from(leaves) * u64::from(first.event.size);
            }
            None if wait == Time::ZERO => return true,
            None => {}
        }
        packets < self.most_packets && bytes + u64::from(size) <= self.most_bytes
    }
}

impl Port {
    fn managed(&mut self) -> &mut Managed {
        let managed = self.backlog().managed.as_deref_mut();
        managed.expect("the port is managed")
    }

    pub fn enqueue(&mut self, passage: Passage, ties: Ties) -> Result<Admission, DropCause> {
        let (now, size) = (passage.event.time, passage.event.size);
        let wait = self.wait(now);
        if self.backlog().down {
            return Err(DropCause::LinkDown);
        } else if !self.managed().has_room(ties.freed_by(now), wait, size) {
            self.backlog().queue_drops += 1;
            return Err(DropCause::Queue);
        }
        let managed = self.managed();
        if let Some(codel) = &mut managed.codel
            && codel.hold(passage, wait)
        {
            let is_first = codel.held.len() == 1;
            return Ok(Admission::Held { is_first });
        }
        if wait > Time::ZERO {
            managed.booked.push_back((now + wait, size));
            managed.booked_bytes += u64::from(size);
        }
        Ok(Admission::Booked)
    }

    /// When [`Self::dequeue`] must be called next, and the order of the packet that waits for it.
    pub fn next_dequeue(&mut self) -> Option<(Time, u64)> {
        let order = self.managed().codel.as_ref()?.held.front()?.event.order;
        Some((self.busy_until, order))
    }

    /// The events of the packets that it holds.
    pub fn held_mut(&mut self) -> impl Iterator<Item = &mut Event> {
        let managed = self
            .backlog
            .as_mut()
            .and_then(|backlog| backlog.managed.as_mut());
        let codel = managed.and_then(|managed| managed.codel.as_mut());
        codel
            .into_iter()
            .flat_map(|codel| &mut codel.held)
            .map(|passage| &mut passage.event)
    }

    /// The held packet to send now, and those that are dropped before it.
    pub fn dequeue(&mut self, now: Time) -> (Passage, SmallVec<[Passage; 1]>) {
        let codel = self.managed().codel.as_mut();
        let (passage, dropped) = codel.expect("only CoDel holds packets").dequeue(now);
        self.backlog().queue_drops += dropped.len() as u64;
        (passage, dropped)
    }

    /// Sends a packet as soon as the wire is free, and returns when it reaches the far end.
    pub fn send_managed(&mut self, now: Time, bytes: u16) -> Result<Time, DropCause> {
        let arrival = self.send(now, bytes)?;
        let Some(jitter) = &mut self.managed().jitter else {
            return Ok(arrival);
        };
        let drawn = Time::from_picos(jitter.random.random_range(0..=jitter.most.picos()));
        // Events of one instant are not handled in the order of their sending.
        let behind = jitter.last_arrival + Time::from_picos(1);
        jitter.last_arrival = behind.max(arrival + drawn);
        Ok(jitter.last_arrival)
    }
}
