//! All that an agent can see and do.

use std::sync::Arc;

use overlaysim_sim::StreamOptions;
use overlaysim_units::random::Stream;
use overlaysim_units::{Size, Time};
use rand::RngExt;

use crate::peer::{Alarm, Core, Mailbox};
use crate::range::RangeResult;
use crate::record::Record;
use crate::rpc::Response;
use crate::{
    Agent, Answer, Broadcast, BroadcastId, ConnectionId, Delivery, Object, ObjectId, PeerId,
    QueryId, Setup, Store,
};

/// An agent's own peer. It offers no topology, no list of live peers and no other agent's state.
pub struct Context<'a, A: Agent> {
    pub(crate) host: overlaysim_sim::Context<'a>,
    pub(crate) core: &'a mut Core,
    pub(crate) mailbox: &'a mut Mailbox<A>,
    /// What the call being handled will get back.
    pub(crate) response: Response<A::Message>,
}

/// The peer itself.
impl<A: Agent> Context<'_, A> {
    /// The simulated time.
    pub fn now(&self) -> Time {
        self.host.now()
    }

    /// This peer's address.
    pub fn me(&self) -> PeerId {
        self.host.me()
    }

    /// This peer's properties.
    pub fn setup(&self) -> &Setup {
        &self.core.setup
    }

    /// This peer's own random stream.
    pub fn random(&mut self) -> &mut Stream {
        &mut self.core.random
    }

    /// Has [`Agent::on_timer`] called after `delay`. A timer cannot be cancelled, but dies with its agent.
    pub fn set_timer(&mut self, delay: Time, timer: A::Timer) {
        let key = self.mailbox.timers.insert(timer);
        Alarm::Agent(key as u32).set(&mut self.host, delay);
    }

    /// Sets a timer at a random point within `period`, so that peers do not act in step.
    pub fn set_timer_within(&mut self, period: Time, timer: A::Timer) {
        let delay = period.scaled(self.random().random());
        self.set_timer(delay, timer);
    }

    /// Adds to one of the overlay's [counters](crate::Overlay::COUNTERS), in `metrics.csv`.
    pub fn count(&mut self, counter: &'static str, amount: u64) {
        self.host.report(Record::Counted(counter, amount));
    }
}

/// Membership.
impl<A: Agent> Context<'_, A> {
    /// Declares that this peer is a member. From now on the judge counts it as the owner of its
    /// keys, the bootstrap server names it to others, and its user's requests are passed on.
    pub fn joined(&mut self) {
        self.core.join(&mut self.host);
    }

    /// Whether [`joined`](Self::joined) has been called.
    pub fn has_joined(&self) -> bool {
        self.core.has_joined()
    }

    /// Has [`Agent::on_contacts`] called again. The server is asked at most once a second.
    pub fn ask_for_contacts(&mut self) {
        self.core.ask_for_contacts(&mut self.host);
    }

    /// Tells the bootstrap server, when next it is asked, that a contact did not answer.
    pub fn report_dead_contact(&mut self, contact: PeerId) {
        self.core.report_dead_contact(contact);
    }
}

/// Datagrams and calls.
impl<A: Agent> Context<'_, A> {
    /// Sends a datagram, which may be lost.
    pub fn send(&mut self, to: PeerId, message: A::Message) {
        crate::rpc::notify(&mut self.host, to, message);
    }

    /// Sends a datagram until it is answered, with a timeout that follows the measured round trip.
    /// It ends in exactly one [`Agent::on_reply`] or [`Agent::on_no_reply`].
    pub fn call(&mut self, to: PeerId, message: A::Message, call: A::Call) {
        let attempts = self.core.setup.environment.rpc.attempts;
        self.call_with_attempts(to, message, call, attempts);
    }

    /// A [`call`](Self::call) that is sent at most `attempts` times.
    pub fn call_with_attempts(
        &mut self,
        to: PeerId,
        message: A::Message,
        call: A::Call,
        attempts: u8,
    ) {
        let timeout = self.timeout_for(to);
        self.mailbox
            .calls
            .call(&mut self.host, to, message, call, timeout, attempts);
    }

    /// Answers the call that [`Agent::on_message`] is handling. Elsewhere it does nothing.
    pub fn reply(&mut self, message: A::Message) {
        self.response = Response::Message(message);
    }

    /// Makes the call that [`Agent::on_message`] is handling fail at once at its caller.
    pub fn refuse(&mut self) {
        self.response = Response::Refusal;
    }

    /// The smoothed round trip of this peer's calls to `peer`, if it has made any lately.
    pub fn round_trip(&self, peer: PeerId) -> Option<Time> {
        self.mailbox.calls.round_trip(peer)
    }

    /// How long the first attempt of a call to `peer` waits.
    pub fn timeout_for(&self, peer: PeerId) -> Time {
        self.mailbox
            .calls
            .timeout_for(peer, &self.core.setup.environment.rpc)
    }
}

/// TCP connections between agents.
impl<A: Agent> Context<'_, A> {
    /// Opens a connection. Messages may be written to it at once.
    pub fn connect(&mut self, to: PeerId) -> ConnectionId {
        self.host.connect(to, StreamOptions::MESSAGES)
    }

    /// Writes a message. An `Arc` lets one message go to many links without being copied.
    pub fn write(&mut self, link: ConnectionId, message: impl Into<Arc<A::Message>>) {
        self.host.write(link, message.into());
    }

    /// The bytes written to a connection that TCP has not yet sent even once. What has been written
    /// cannot be overtaken or taken back, so an agent that wants either keeps its own queue.
    pub fn unsent(&self, link: ConnectionId) -> u64 {
        self.host.unsent(link)
    }

    /// Asks for one [`Agent::on_sent`], when next nothing is [`unsent`](Self::unsent).
    pub fn notify_when_sent(&mut self, link: ConnectionId) {
        self.host.notify_when_sent(link);
    }

    /// Closes a connection once all that was written has been sent.
    pub fn close(&mut self, link: ConnectionId) {
        self.host.close(link);
    }

    /// Resets a connection.
    pub fn abort(&mut self, link: ConnectionId) {
        self.host.abort(link);
    }
}

/// Requests.
impl<A: Agent> Context<'_, A> {
    /// Answers a request of this peer's user. For an object, later answers are kept in case the
    /// download fails. An answer to a request that has ended is ignored.
    pub fn answer(&mut self, query: QueryId, answer: Answer) {
        self.core.answer(&mut self.host, query, answer, None);
    }

    /// Says that `answer.holder` has the object, and that the overlay is copying it for this request
    /// before it [answers](Self::answer). That stops the search's timeout. Say so again every few
    /// seconds while the copy lasts: after 10 s of silence the user gives up.
    pub(crate) fn located(&mut self, query: QueryId, answer: Answer) {
        self.core.located(&mut self.host, query, answer);
    }

    /// Tells the judge of an answer that came `wait` after its search began, when this agent had
    /// given up on the asker's behalf.
    pub(crate) fn answered_late(&mut self, wait: Time) {
        self.host.report(Record::AnsweredLate(wait));
    }

    /// Answers a range search.
    pub fn answer_range(&mut self, query: QueryId, answer: Answer, result: RangeResult) {
        self.core
            .answer(&mut self.host, query, answer, Some(Box::new(result)));
    }

    /// Says that the overlay cannot answer, so that the origin is tried without waiting.
    pub fn not_found(&mut self, query: QueryId) {
        self.core.not_found(&mut self.host, query);
    }

    /// Whether the user is still waiting for a first answer.
    pub fn is_searching(&self, query: QueryId) -> bool {
        self.core.is_searching(query)
    }
}

/// Broadcast.
impl<A: Agent> Context<'_, A> {
    /// Hands the user a whole copy that came from `from` over `hops` overlay links. Do so for every
    /// copy, since duplicates are counted. Returns whether it is the first, in which case
    /// [`Agent::on_validated`] follows.
    pub fn deliver(&mut self, broadcast: Broadcast, from: PeerId, hops: u32) -> bool {
        let (message, seed) = (broadcast.id, self.core.setup.environment.seed);
        self.host.report(Record::Delivered { message, hops });
        let subscriber = self.core.subscriber();
        let is_first = subscriber.see(message);
        if is_first {
            let delivery = Delivery {
                broadcast,
                from,
                hops,
            };
            subscriber.validate(&mut self.host, seed, delivery);
        }
        is_first
    }

    /// Whether this peer has published or received the broadcast since it came online.
    pub fn has_seen(&self, broadcast: BroadcastId) -> bool {
        self.core.has_seen(broadcast)
    }
}

/// Content. Transfers are real TCP bytes, and each ends in one [`Agent::on_transfer`].
impl<A: Agent> Context<'_, A> {
    /// What this peer holds. Any other peer may download or pull it.
    pub fn store(&self) -> &Store {
        &self.core.store
    }

    /// Fetches a copy, in turn: a peer runs a few pulls and pushes at a time. No bytes move if the
    /// object is here when its turn comes, and pulls of one object at one time share one event.
    pub fn pull(&mut self, from: PeerId, object: Object) {
        self.core
            .transfers
            .pull(&mut self.host, from, object, false);
    }

    /// A [`pull`](Self::pull) that a request is waiting for, and that does not wait its turn.
    /// In a full store it may also evict copies that the overlay relies on.
    pub fn pull_now(&mut self, from: PeerId, object: Object) {
        self.core.transfers.pull(&mut self.host, from, object, true);
        self.let_displace(object.id);
    }

    /// Lets the pull of the object evict what that of [`pull_now`](Self::pull_now) may. This is for
    /// copies that are fetched once. If repair used it, two copies could evict each other for ever.
    pub(crate) fn let_displace(&mut self, object: ObjectId) {
        if self.core.setup.storage.is_some() {
            self.core.transfers.let_displace(object);
        }
    }

    /// Whether a [`pull`](Self::pull) of the object would find [room](Store::has_room_for). If not,
    /// the copy counts as refused.
    pub fn accepts(&mut self, object: Object) -> bool {
        self.core.store.accepts(&mut self.host, object, false)
    }

    /// Whether it [`accepts`](Self::accepts) the object on top of all that it is fetching.
    pub(crate) fn accepts_after_pulls(&mut self, object: Object) -> bool {
        self.core.setup.storage.is_none() || {
            let coming = self.core.transfers.in_background().chain([object]);
            let size = Size::from_bytes(coming.map(|object| object.size.bytes()).sum());
            self.accepts(Object { size, ..object })
        }
    }

    /// Connects to a peer that cannot reach this one, for it to download the object.
    pub(crate) fn call_back(&mut self, asker: PeerId, object: ObjectId) {
        crate::transfer::call_back(&mut self.host, asker, object);
    }

    /// Says whether the overlay only caches its copy of the object. A full store evicts such copies
    /// like the user's own. A copy is relied on from each time that a pull or push brings it.
    pub fn set_cached(&mut self, object: ObjectId, is_cached: bool) {
        self.core.store.set_cached(object, is_cached);
    }

    /// Sends a copy, in turn. It fails if the object is not here when its turn comes.
    pub fn push(&mut self, to: PeerId, object: Object) {
        self.core.transfers.push(&mut self.host, to, object);
    }

    /// Whether a pull of the object is waiting or running.
    pub fn is_pulling(&self, object: ObjectId) -> bool {
        self.core.transfers.is_pulling(object)
    }

    /// Where the pull of the object fetches it from, if one is waiting or running.
    pub(crate) fn source_of_pull(&self, object: ObjectId) -> Option<PeerId> {
        self.core.transfers.source_of_pull(object)
    }

    /// Gives up the overlay's copy. A copy that the user keeps stays.
    pub fn discard(&mut self, object: ObjectId) {
        self.core.store.discard(&mut self.host, object);
    }
}

/// What an agent's calls tell it of the strain that it is under.
impl<A: Agent> Context<'_, A> {
    /// Whether so many packets are being lost, about a quarter or more, that silence says little.
    pub(crate) fn is_loss_heavy(&self) -> bool {
        self.mailbox.calls.is_loss_heavy()
    }

    /// The calls that await an answer.
    pub(crate) fn open_calls(&self) -> impl Iterator<Item = &A::Call> {
        self.mailbox.calls.open_calls()
    }
}
