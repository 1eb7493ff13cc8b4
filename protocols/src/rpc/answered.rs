//! Answering calls, and remembering the answers for as long as a retry may arrive.

use std::collections::VecDeque;

use overlaysim_sim::{Context as Host, prefetch};
use overlaysim_units::Time;

use super::{Envelope, Response};
use crate::{Class, Message, PeerId, QueryId};

/// What is needed to answer a call.
pub(crate) struct Ticket {
    pub(super) caller: PeerId,
    pub(super) number: u32,
    pub(super) sent: Time,
    pub(super) remember_until: Time,
    pub(super) class: Class,
    pub(super) query: Option<QueryId>,
}

impl Ticket {
    fn send<M: Message>(&self, host: &mut Host<'_>, response: Response<M>) {
        let envelope = Envelope::Response {
            response,
            number: self.number,
            sent: self.sent,
            class: self.class,
            query: self.query,
        };
        host.send(self.caller, Box::new(envelope));
    }
}

struct Entry<M> {
    caller: PeerId,
    number: u32,
    until: Time,
    /// Unless it was a bare acknowledgement.
    response: Option<Box<Response<M>>>,
}

/// The calls answered lately, oldest first.
pub(super) struct Answered<M>(VecDeque<Entry<M>>);

impl<M: Message + Clone> Answered<M> {
    pub fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn respond(&mut self, host: &mut Host<'_>, ticket: &Ticket, response: Response<M>) {
        self.expire(host.now());
        if ticket.remember_until > host.now() {
            if self.0.len() == self.0.capacity() {
                self.0.reserve_exact(1 + self.0.len() / 2);
            }
            self.0.push_back(Entry {
                caller: ticket.caller,
                number: ticket.number,
                until: ticket.remember_until,
                response: (!matches!(response, Response::Acknowledgement))
                    .then(|| Box::new(response.clone())),
            });
        }
        ticket.send(host, response);
    }

    /// Sends a retry what an earlier attempt got. Returns whether there was one.
    pub fn respond_again(&self, host: &mut Host<'_>, ticket: &Ticket) -> bool {
        let is_same =
            |entry: &&Entry<M>| (entry.caller, entry.number) == (ticket.caller, ticket.number);
        let Some(entry) = self.0.iter().rev().find(is_same) else {
            return false;
        };
        let response = entry.response.as_deref().cloned();
        ticket.send(host, response.unwrap_or(Response::Acknowledgement));
        true
    }

    pub fn prefetch(&self) {
        self.0
            .front()
            .into_iter()
            .chain(self.0.back())
            .for_each(prefetch);
    }

    fn expire(&mut self, now: Time) {
        while self.0.front().is_some_and(|entry| entry.until < now) {
            self.0.pop_front();
        }
        // Gives back the room that a burst took, as a whole block.
        if self.0.len() < self.0.capacity() / 8 {
            let mut smaller = VecDeque::with_capacity(self.0.len() * 2);
            smaller.append(&mut self.0);
            self.0 = smaller;
        }
    }
}
