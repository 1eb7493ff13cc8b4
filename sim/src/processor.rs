//! A host that takes time over each message, and the queue that forms before it.

use std::collections::VecDeque;
use std::sync::Arc;

use overlaysim_units::random::Stream;
use overlaysim_units::{Distribution, Time};

use crate::packet::Packet;
use crate::{ConnectionId, Message, PeerId, ProcessingCounters, StreamEvent};

/// With this many datagrams in the queue, their socket is full.
const MOST_DATAGRAMS: usize = 1_000;
/// The same for the events of all connections. TCP then sends again what is dropped.
const MOST_STREAM_EVENTS: usize = 10_000;

/// Something to tell an application.
pub(crate) enum Input {
    Datagram(Box<dyn Message>),
    Message(ConnectionId, Arc<dyn Message>),
    /// It takes no time, but keeps its turn.
    Event(ConnectionId, StreamEvent<'static>),
}

impl Input {
    pub fn connection(&self) -> Option<ConnectionId> {
        match *self {
            Self::Datagram(_) => None,
            Self::Message(id, _) | Self::Event(id, _) => Some(id),
        }
    }
}

struct Job {
    arrived: Time,
    from: PeerId,
    /// `None` once the application has closed its connection.
    input: Option<Input>,
}

pub(crate) struct Processor {
    cost: Distribution<Time>,
    random: Stream,
    jobs: VecDeque<Job>,
    datagrams: usize,
    /// When work on the first job began, if it has.
    began: Option<Time>,
    counters: ProcessingCounters,
}

impl Processor {
    pub fn new(cost: Distribution<Time>, random: Stream) -> Self {
        Self {
            cost,
            random,
            jobs: VecDeque::new(),
            datagrams: 0,
            began: None,
            counters: ProcessingCounters::default(),
        }
    }

    /// Whether there is room for what a packet carries. It counts a refusal.
    pub fn admits(&mut self, packet: &Packet) -> bool {
        let is_full = match packet {
            Packet::Datagram { .. } => self.datagrams >= MOST_DATAGRAMS,
            Packet::Segment(segment) if segment.length > 0 && !segment.options.bulk => {
                self.jobs.len() - self.datagrams >= MOST_STREAM_EVENTS
            }
            _ => false,
        };
        self.counters.drops += u64::from(is_full);
        !is_full
    }

    pub fn push(&mut self, now: Time, from: PeerId, input: Input) {
        // The segments of one long message need not fill the queue.
        if let Input::Event(id, StreamEvent::Bytes(more)) = input {
            let mut inputs = self
                .jobs
                .iter_mut()
                .rev()
                .map_while(|job| match &mut job.input {
                    Some(Input::Event(other, StreamEvent::Bytes(bytes))) => Some((*other, bytes)),
                    _ => None,
                });
            if let Some((_, bytes)) = inputs.find(|(other, _)| *other == id) {
                *bytes += more;
                return;
            }
        }
        self.datagrams += usize::from(input.connection().is_none());
        self.jobs.push_back(Job {
            arrived: now,
            from,
            input: Some(input),
        });
    }

    /// What the application can be told without further work.
    pub fn take_ready(&mut self) -> Option<(PeerId, Input)> {
        while self.began.is_none() {
            let is_free = |job: &mut Job| matches!(job.input, None | Some(Input::Event(..)));
            let job = self.jobs.pop_front_if(is_free)?;
            if let Some(input) = job.input {
                return Some((job.from, input));
            }
        }
        None
    }

    /// If it is idle and a message waits, starts on it, and returns when it will be done.
    pub fn begin(&mut self, now: Time) -> Option<Time> {
        let job = self.jobs.front().filter(|_| self.began.is_none())?;
        self.counters.longest_wait = self.counters.longest_wait.max(now - job.arrived);
        self.began = Some(now);
        Some(now + self.cost.sample(&mut self.random))
    }

    /// Ends the work that was begun, and gives its message.
    pub fn finish(&mut self, now: Time) -> Option<(PeerId, Input)> {
        self.stop(now);
        self.counters.messages += 1;
        let job = self.jobs.pop_front()?;
        let input = job.input?;
        self.datagrams -= usize::from(input.connection().is_none());
        Some((job.from, input))
    }

    fn stop(&mut self, now: Time) {
        self.counters = self.counters(now);
        self.began = None;
    }

    /// Discards what waits to be told of a connection.
    pub fn forget(&mut self, id: ConnectionId) {
        for job in &mut self.jobs {
            job.input.take_if(|input| input.connection() == Some(id));
        }
    }

    pub fn power_off(&mut self, now: Time) {
        self.stop(now);
        (self.jobs, self.datagrams) = (VecDeque::new(), 0);
    }

    pub fn counters(&self, now: Time) -> ProcessingCounters {
        let waiting = self.jobs.get(1).map_or(Time::ZERO, |job| now - job.arrived);
        ProcessingCounters {
            busy: self.counters.busy + self.began.map_or(Time::ZERO, |began| now - began),
            longest_wait: self.counters.longest_wait.max(waiting),
            ..self.counters
        }
    }
}
