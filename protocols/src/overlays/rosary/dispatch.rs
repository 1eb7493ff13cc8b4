//! Which procedure takes each message, reply and failure.

use super::message::RosaryMessage;
use super::payload::{Errand, IntraPayload};
use super::pulls::via;
use super::term::Term;
use super::{Context, RosaryAgent};
use crate::pastry::ring::RingCall;
use crate::{Answer, NoReply, PeerId, Reply};

/// What the agent remembers about a call. A number is the serial of the ring, join or election
/// that made it.
#[derive(Debug, Clone, Copy)]
pub enum Call {
    Intra(u32, RingCall),
    Inter(u32, RingCall),
    Join(u32),
    /// To the root of this term.
    Report(Term),
    Election(u32),
    Roots,
    Neighbour,
    /// The message itself says what to do if it fails.
    Notice,
}

impl RosaryAgent {
    /// Sends a message that needs no reply, to a peer that may be this one.
    pub(super) fn post(&mut self, context: &mut Context<'_>, to: PeerId, message: RosaryMessage) {
        if to != context.me() {
            context.call(to, message, Call::Notice);
        } else if self.can_take(&message) {
            self.receive(context, to, message);
        } else {
            self.on_undelivered(context, to, message);
        }
    }

    /// Whether this peer has the role that a message is meant for.
    pub(super) fn can_take(&self, message: &RosaryMessage) -> bool {
        use RosaryMessage::{Absent, Lacking, Miss, News, Publish, Restore, Search, Spread};
        match message {
            Publish(_) | News(_) | Lacking(_) | Restore(..) | Miss(_) | Search(_) | Absent(_) => {
                self.is_root()
            }
            Spread(_) => self.group.is_some(),
            _ => true,
        }
    }

    pub(super) fn receive(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        message: RosaryMessage,
    ) {
        use RosaryMessage as M;
        match message {
            M::Intra(group, message) => self.on_intra(context, from, group, message),
            M::Inter(addressee, message) => self.on_inter(context, from, addressee, message),
            M::AskRoots => self.on_ask_roots(context),
            M::Probe(prober) => self.on_probe(context, prober),
            M::Handshake(newcomer) => self.on_handshake(context, newcomer),
            M::Report(report) => self.on_report(context, &report),
            M::CacheList(list) => self.on_cache_list(context, list),
            M::Goodbye => self.drop_leaf(from),
            M::Succeed(silent) => self.on_succeed(context, silent),
            M::NewRoot(term) => self.learn_term(context, term),
            M::NewNeighbour(root, pass_on) => self.on_new_neighbour(context, root, pass_on),
            M::Disband(into) => {
                if self.term().is_some_and(|term| term.address() == from) {
                    self.look_for_group(context, Some(into));
                }
            }
            M::Publish(object) => self.on_published(context, object),
            M::News(object) => self.on_news(context, from, object),
            M::Spread(spread) => self.on_spread(context, from, *spread),
            M::Listing(listing) => self.on_listing(context, from, &listing),
            M::Lacking(object) => self.on_lacking(context, from, object),
            M::Restore(object, leaf) => {
                self.search_group(context, IntraPayload::Locate(object, leaf, Errand::Restore));
            }
            M::Supply(object, source, errand) => self.on_supply(context, object, source, errand),
            M::Requested(object, _) => self.on_requested(context, object),
            M::Miss(wish) => self.on_miss(context, from, wish),
            M::Search(branch) => self.on_search(context, *branch),
            M::Absent(branch) => self.flood(context, *branch),
            M::Found(query, hops) => self.on_found(context, from, query, hops),
            M::Exhausted(query, credit) => self.on_exhausted(context, query, credit),
            M::Copying(query, holder, hops) => {
                let via = via(context, holder);
                context.located(query, Answer::new(holder, via, hops));
            }
            M::Answer(query, via, hops) => {
                let holder = from;
                context.answer(query, Answer::new(holder, via, hops));
            }
            M::NotFound(query) => context.not_found(query),
            M::Register(_) | M::Reserve(..) | M::Reserved(_) | M::Roots(_) | M::Landmark(_) => {}
        }
    }

    pub(super) fn receive_reply(
        &mut self,
        context: &mut Context<'_>,
        reply: Reply<RosaryMessage, Call>,
    ) {
        let (from, round_trip) = (reply.from, reply.round_trip);
        match (reply.call, reply.message) {
            (Call::Intra(serial, call), message) => {
                let message = message.and_then(RosaryMessage::into_intra);
                if let Some(ring) = self.intra_numbered(serial) {
                    ring.on_reply(context, from, call, message, round_trip);
                }
            }
            (Call::Inter(serial, call), message) => {
                let message = message.and_then(RosaryMessage::into_inter);
                if let Some(ring) = self.inter_numbered(serial) {
                    ring.on_reply(context, from, call, message, round_trip);
                }
            }
            (Call::Join(serial), message) => {
                let reply = message.map(|message| (message, round_trip));
                self.on_join_step(context, serial, reply);
            }
            (Call::Roots, Some(RosaryMessage::Roots(roots))) => {
                self.on_roots(context, from, Some(roots));
            }
            (Call::Neighbour, Some(RosaryMessage::Landmark(landmark))) => {
                self.on_landmark(context, &landmark, round_trip);
            }
            (call, message) => {
                match call {
                    Call::Report(term) => self.on_report_answered(term),
                    Call::Election(serial) => self.on_heir_asked(context, serial, true),
                    _ => {}
                }
                if let Some(message) = message {
                    self.receive(context, from, message);
                }
            }
        }
    }

    pub(super) fn receive_failure(
        &mut self,
        context: &mut Context<'_>,
        failure: NoReply<RosaryMessage, Call>,
    ) {
        let (to, refused) = (failure.to, failure.refused);
        match (failure.call, failure.message) {
            (Call::Intra(serial, call), RosaryMessage::Intra(_, message)) => {
                if let Some(ring) = self.intra_numbered(serial) {
                    ring.on_no_reply(context, to, call, message, refused);
                }
            }
            (Call::Inter(serial, call), RosaryMessage::Inter(_, message)) => {
                if let Some(ring) = self.inter_numbered(serial) {
                    ring.on_no_reply(context, to, call, message, refused);
                }
            }
            (Call::Join(serial), _) => self.on_join_step(context, serial, None),
            (Call::Report(term), _) => self.on_report_failed(context, term, refused),
            (Call::Election(serial), _) => self.on_heir_asked(context, serial, false),
            (Call::Roots, _) => self.on_roots(context, to, None),
            (Call::Neighbour, _) => self.drop_neighbour(to),
            (_, message) => self.on_undelivered(context, to, message),
        }
    }

    fn on_undelivered(&mut self, context: &mut Context<'_>, to: PeerId, message: RosaryMessage) {
        match message {
            RosaryMessage::Publish(object) => self.holdings.unpublished.push(object),
            RosaryMessage::Spread(spread) => self.spread(context, &spread),
            RosaryMessage::Miss(wish) => {
                self.turn_to_origin(context, wish, context.me());
                self.doubt_root(context);
            }
            RosaryMessage::Search(branch) | RosaryMessage::Absent(branch) => {
                self.drop_neighbour(to);
                self.end_branch(context, *branch);
            }
            RosaryMessage::Restore(..) => self.drop_neighbour(to),
            // The leaf that was to serve the request has gone, so the asker takes its place.
            RosaryMessage::Supply(.., Errand::Request(query, _)) if to != query.peer => {
                self.post(context, query.peer, message);
            }
            _ => {}
        }
    }
}
