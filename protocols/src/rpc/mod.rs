//! Calls over datagrams: measured timeouts, retries with back-off, and handling at most once.

mod answered;
mod envelope;
mod losses;
mod round_trips;
mod settings;

use overlaysim_sim::{Context as Host, prefetch};
use overlaysim_units::Time;
use thin_vec::ThinVec;

use crate::peer::Alarm;
use crate::{Message, PeerId};
use answered::{Answered, Ticket};
pub(crate) use envelope::{Envelope, Response};
use losses::Losses;
use round_trips::RoundTrips;
use settings::MOST_ATTEMPTS;
pub use settings::RpcSettings;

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

struct Pending<M, C> {
    number: u32,
    to: PeerId,
    message: M,
    call: C,
    first_sent: Time,
    timeout: Time,
    attempts_left: u8,
}

/// The calls of one message type, in both directions.
pub(crate) struct Calls<M, C> {
    alarm: fn(u32) -> Alarm,
    last_number: u32,
    pending: ThinVec<Pending<M, C>>,
    answered: Answered<M>,
    round_trips: RoundTrips,
    losses: Losses,
}

pub(crate) fn notify<M: Message>(host: &mut Host<'_>, to: PeerId, message: M) {
    host.send(to, Box::new(Envelope::Notice(message)));
}

impl<M: Message + Clone, C> Calls<M, C> {
    pub fn new(alarm: fn(u32) -> Alarm) -> Self {
        Self {
            alarm,
            last_number: 0,
            pending: ThinVec::new(),
            answered: Answered::new(),
            round_trips: RoundTrips::default(),
            losses: Losses::default(),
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

    /// The calls that await an answer.
    pub fn open(&self) -> usize {
        self.pending.len()
    }

    pub fn is_loss_heavy(&self) -> bool {
        self.losses.is_heavy()
    }

    pub fn open_calls(&self) -> impl Iterator<Item = &C> {
        self.pending.iter().map(|pending| &pending.call)
    }

    /// Starts to fetch what a call or a reply will need.
    pub fn expect_datagram(&self) {
        self.pending.iter().take(1).for_each(prefetch);
        self.answered.prefetch();
        self.round_trips.prefetch();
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
            first_sent: host.now(),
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
        let pending = self.take(number)?;
        // The path may have slowed for good, in which case the old estimate would never be mended.
        self.round_trips.forget(pending.to);
        Some(pending.failure(false))
    }

    fn take(&mut self, number: u32) -> Option<Pending<M, C>> {
        let index = self
            .pending
            .iter()
            .position(|pending| pending.number == number)?;
        let pending = self.pending.swap_remove(index);
        if self.pending.is_empty() {
            // Most peers await nothing at most times, and a fresh block is likelier to be in the cache.
            self.pending = ThinVec::new();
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
                let ticket = Ticket {
                    caller: from,
                    number,
                    sent,
                    remember_until: host.now() + lasts,
                    class: message.class(),
                    query: message.query(),
                };
                if is_retry && self.answered.respond_again(host, &ticket) {
                    return Incoming::Nothing;
                }
                self.losses.record(is_retry);
                Incoming::Message(message, Some(ticket))
            }
            Envelope::Response {
                response,
                number,
                sent,
                ..
            } => self.on_response(from, number, response, sent, host.now()),
        }
    }

    fn on_response(
        &mut self,
        from: PeerId,
        number: u32,
        response: Response<M>,
        sent: Time,
        now: Time,
    ) -> Incoming<M, C> {
        let Some(pending) = self.take(number) else {
            return Incoming::Nothing;
        };
        let round_trip = now - sent;
        self.round_trips.record(from, round_trip);
        self.losses.record(sent > pending.first_sent);
        match response {
            Response::Refusal => Incoming::Refused(pending.failure(true)),
            response => Incoming::Reply(Reply {
                from,
                call: pending.call,
                message: response.message(),
                round_trip,
            }),
        }
    }

    pub fn respond(&mut self, host: &mut Host<'_>, ticket: Option<Ticket>, response: Response<M>) {
        if let Some(ticket) = ticket {
            self.answered.respond(host, &ticket, response);
        }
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

    fn failure(self, refused: bool) -> NoReply<M, C> {
        NoReply {
            to: self.to,
            call: self.call,
            message: self.message,
            refused,
        }
    }
}
