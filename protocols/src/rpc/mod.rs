//! Calls over datagrams: measured timeouts, retries with back-off, and handling at most once.

mod envelope;
mod round_trips;

use std::collections::VecDeque;

use overlaysim_sim::Context as Host;
use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use crate::peer::Alarm;
use crate::{Class, Message, PeerId, QueryId};
pub(crate) use envelope::{Envelope, Response};
use round_trips::RoundTrips;

/// The `[rpc]` table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RpcSettings {
    /// How often a call is sent before it fails. The timeout doubles each time.
    pub attempts: u8,
    /// The timeout for a peer whose round trip has not been measured.
    pub initial_timeout: Time,
    /// The least by which a timeout exceeds the smoothed round trip.
    pub margin: Time,
}

impl Default for RpcSettings {
    fn default() -> Self {
        Self {
            attempts: 3,
            initial_timeout: Time::from_millis(500),
            margin: Time::from_millis(100),
        }
    }
}

impl RpcSettings {
    /// Checks the values.
    pub fn validate(&self) -> Result<(), Invalid> {
        let (least, most) = (Time::from_millis(1), Time::from_secs(60));
        Invalid::unless_within("attempts", self.attempts, 1, MOST_ATTEMPTS)?;
        Invalid::unless_within("initial_timeout", self.initial_timeout, least, most)?;
        Invalid::unless_within("margin", self.margin, least, most)
    }
}

const MOST_ATTEMPTS: u8 = 10;
/// Lists keep room for this many entries when a burst has passed.
const SPARE_CAPACITY: usize = 2;

/// A call that was answered.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reply<M, C> {
    /// The peer that was called.
    pub from: PeerId,
    /// What the caller asked to have remembered.
    pub call: C,
    /// The reply, or `None` for a bare acknowledgement.
    pub message: Option<M>,
    /// From the sending of the attempt that was answered until now.
    pub round_trip: Time,
}

/// A call that failed.
#[derive(Debug)]
#[non_exhaustive]
pub struct NoReply<M, C> {
    /// The peer that was called.
    pub to: PeerId,
    /// What the caller asked to have remembered.
    pub call: C,
    /// What was sent, so that it can be sent elsewhere.
    pub message: M,
    /// Whether the peer refused it, or is leaving, rather than stayed silent.
    pub refused: bool,
}

/// What a received envelope amounts to.
pub(crate) enum Incoming<M, C> {
    /// To be handled, and then, if there is a ticket, passed to [`Calls::respond`].
    Message(M, Option<Ticket>),
    Reply(Reply<M, C>),
    Refused(NoReply<M, C>),
    /// A repeated call, now answered again, or a late reply.
    Nothing,
}

/// What is needed to answer a call.
pub(crate) struct Ticket {
    caller: PeerId,
    number: u32,
    sent: Time,
    remember_until: Time,
    class: Class,
    query: Option<QueryId>,
}

struct Pending<M, C> {
    number: u32,
    to: PeerId,
    message: M,
    call: C,
    timeout: Time,
    attempts_left: u8,
}

struct Answered<M> {
    caller: PeerId,
    number: u32,
    until: Time,
    response: Response<Box<M>>,
}

/// The calls of one message type, in both directions.
pub(crate) struct Calls<M, C> {
    alarm: fn(u32) -> Alarm,
    last_number: u32,
    pending: Vec<Pending<M, C>>,
    answered: VecDeque<Answered<M>>,
    round_trips: RoundTrips,
}

pub(crate) fn notify<M: Message>(host: &mut Host<'_>, to: PeerId, message: M) {
    host.send(to, Box::new(Envelope::Notice(message)));
}

impl<M: Message + Clone, C> Calls<M, C> {
    pub fn new(alarm: fn(u32) -> Alarm) -> Self {
        Self {
            alarm,
            last_number: 0,
            pending: Vec::new(),
            answered: VecDeque::new(),
            round_trips: RoundTrips::default(),
        }
    }

    /// Forgets everything but the numbering, so that a new call is never taken for an old one.
    pub fn reset(&mut self) {
        *self = Self {
            last_number: self.last_number,
            ..Self::new(self.alarm)
        };
    }

    pub fn is_idle(&self) -> bool {
        self.pending.is_empty()
    }

    pub fn round_trip(&self, peer: PeerId) -> Option<Time> {
        self.round_trips
            .get(peer)
            .map(|estimate| estimate.smoothed())
    }

    pub fn timeout_for(&self, peer: PeerId, settings: &RpcSettings) -> Time {
        let measured = self.round_trips.get(peer);
        measured.map_or(settings.initial_timeout, |estimate| {
            estimate.timeout(settings.margin)
        })
    }

    pub fn call(
        &mut self,
        host: &mut Host<'_>,
        to: PeerId,
        message: M,
        call: C,
        timeout: Time,
        attempts: u8,
    ) {
        self.last_number = self.last_number.wrapping_add(1);
        let (number, attempts_left) = (self.last_number, attempts.clamp(1, MOST_ATTEMPTS));
        let mut pending = Pending {
            number,
            to,
            message,
            call,
            timeout,
            attempts_left,
        };
        pending.attempt(host, self.alarm, false);
        if self.pending.is_empty() {
            self.pending.reserve_exact(1);
        }
        self.pending.push(pending);
    }

    /// Tries again, or gives up and returns the call.
    pub fn on_timeout(&mut self, host: &mut Host<'_>, number: u32) -> Option<NoReply<M, C>> {
        let pending = self
            .pending
            .iter_mut()
            .find(|pending| pending.number == number)?;
        if pending.attempts_left > 0 {
            pending.timeout = pending.timeout * 2;
            pending.attempt(host, self.alarm, true);
            return None;
        }
        let Pending {
            to, call, message, ..
        } = self.take(number)?;
        // The path may have slowed for good, in which case the old estimate would never be mended.
        self.round_trips.forget(to);
        Some(NoReply {
            to,
            call,
            message,
            refused: false,
        })
    }

    fn take(&mut self, number: u32) -> Option<Pending<M, C>> {
        let index = self
            .pending
            .iter()
            .position(|pending| pending.number == number)?;
        let pending = self.pending.swap_remove(index);
        if self.pending.is_empty() {
            self.pending.shrink_to(SPARE_CAPACITY);
        }
        Some(pending)
    }

    pub fn receive(
        &mut self,
        host: &mut Host<'_>,
        from: PeerId,
        envelope: Envelope<M>,
    ) -> Incoming<M, C> {
        match envelope {
            Envelope::Notice(message) => Incoming::Message(message, None),
            Envelope::Call {
                message,
                number,
                sent,
                lasts,
                is_retry,
            } => {
                let (class, query) = (message.class(), message.query());
                let remember_until = host.now() + lasts;
                let ticket = Ticket {
                    caller: from,
                    number,
                    sent,
                    remember_until,
                    class,
                    query,
                };
                let is_same =
                    |answered: &&Answered<M>| (answered.caller, answered.number) == (from, number);
                match is_retry
                    .then(|| self.answered.iter().rev().find(is_same))
                    .flatten()
                {
                    Some(answered) => {
                        ticket.send(
                            host,
                            answered.response.as_ref().map(|message| M::clone(message)),
                        );
                        Incoming::Nothing
                    }
                    None => Incoming::Message(message, Some(ticket)),
                }
            }
            Envelope::Response {
                response,
                number,
                sent,
                ..
            } => {
                let Some(Pending {
                    to, call, message, ..
                }) = self.take(number)
                else {
                    return Incoming::Nothing;
                };
                let round_trip = host.now() - sent;
                self.round_trips.record(from, round_trip);
                match response {
                    Response::Refusal => Incoming::Refused(NoReply {
                        to,
                        call,
                        message,
                        refused: true,
                    }),
                    response => Incoming::Reply(Reply {
                        from,
                        call,
                        message: response.message(),
                        round_trip,
                    }),
                }
            }
        }
    }

    pub fn respond(&mut self, host: &mut Host<'_>, ticket: Option<Ticket>, response: Response<M>) {
        let Some(ticket) = ticket else {
            return;
        };
        while self
            .answered
            .front()
            .is_some_and(|answered| answered.until < host.now())
        {
            self.answered.pop_front();
        }
        if self.answered.len() < self.answered.capacity() / 8 {
            self.answered.shrink_to(self.answered.capacity() / 2);
        }
        if ticket.remember_until > host.now() {
            self.answered.push_back(Answered {
                caller: ticket.caller,
                number: ticket.number,
                until: ticket.remember_until,
                response: response.as_ref().map(|message| Box::new(message.clone())),
            });
        }
        ticket.send(host, response);
    }
}

impl<M: Message + Clone, C> Pending<M, C> {
    fn attempt(&mut self, host: &mut Host<'_>, alarm: fn(u32) -> Alarm, is_retry: bool) {
        self.attempts_left -= 1;
        // Twice the time until the last attempt is sent, to allow for its delay.
        let lasts = self.timeout * (2 * ((1 << self.attempts_left) - 1));
        let (message, number, sent) = (self.message.clone(), self.number, host.now());
        host.send(
            self.to,
            Box::new(Envelope::Call {
                message,
                number,
                sent,
                lasts,
                is_retry,
            }),
        );
        alarm(number).set(host, self.timeout);
    }
}

impl Ticket {
    fn send<M: Message>(&self, host: &mut Host<'_>, response: Response<M>) {
        let Self {
            number,
            sent,
            class,
            query,
            ..
        } = *self;
        host.send(
            self.caller,
            Box::new(Envelope::Response {
                response,
                number,
                sent,
                class,
                query,
            }),
        );
    }
}
