//! The protocol on one peer.

use std::fmt::Debug;
use std::sync::Arc;

use crate::range::{Item, RangeQuery};
use crate::{
    Broadcast, ConnectionId, Context, Delivery, Id, Message, NoReply, Object, PeerId, QueryId,
    Reply, Topic, TransferEvent, Via,
};

/// Something that the peer's user wants to find.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Request {
    /// Names the request in [`Context::answer`].
    pub query: QueryId,
    /// With neither `object` nor `range`, the answer is this key's owner.
    pub key: Id,
    /// The answer is a peer that can serve this object. The user then downloads it.
    pub object: Option<Object>,
    /// The answer is the items that match.
    pub range: Option<Arc<RangeQuery>>,
}

/// Where to find what was asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// The key's owner, or a peer that is ready to serve the object.
    pub holder: PeerId,
    /// How it was found.
    pub via: Via,
    /// Forwards up to the peer that answered.
    pub hops: u32,
    /// The holder cannot be reached, and has been asked to open the connection itself.
    pub(crate) calls_back: bool,
}

impl Answer {
    /// An answer that names `holder`, found in the way `via` after `hops` forwards.
    pub fn new(holder: PeerId, via: Via, hops: u32) -> Self {
        Self {
            holder,
            via,
            hops,
            calls_back: false,
        }
    }

    /// An answer found through the overlay.
    pub fn overlay(holder: PeerId, hops: u32) -> Self {
        Self::new(holder, Via::Overlay, hops)
    }

    /// The same from a holder that has been asked to [call back](Context::call_back). It serves
    /// only as a request's first answer.
    pub(crate) fn called_back(self) -> Self {
        Self {
            calls_back: true,
            ..self
        }
    }
}

/// What happens on a TCP connection between two agents.
#[derive(Debug)]
#[non_exhaustive]
pub enum LinkEvent<M> {
    /// The handshake is complete. Both ends are told.
    Opened,
    /// A message has arrived.
    Message(M),
    /// The other end closed it.
    Closed,
    /// It was reset, or timed out.
    Failed,
}

/// A peer's row of `peers.csv`. Faults can choose peers by `role`.
///
/// ```
/// let mut description = overlaysim_protocols::Description::default();
/// description.role = Some("hub");
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Description {
    /// Its id in hexadecimal, if that is not [`Setup::id`](crate::Setup::id).
    pub overlay_id: Option<String>,
    /// Its role.
    pub role: Option<&'static str>,
    /// The group that it belongs to.
    pub group: Option<String>,
    /// The primary index entries that it holds.
    pub entries: Option<u64>,
}

/// A state machine with no I/O, which knows only what messages have told it.
///
/// A peer gets a new agent each time it comes online. Only its [`Store`](crate::Store) survives.
#[allow(unused_variables)]
pub trait Agent: Sized + Send + 'static {
    /// What agents send each other.
    type Message: Message + Clone;
    /// What a timer brings back.
    type Timer: Debug + Send;
    /// What to remember about a call until it is answered or fails.
    type Call: Send;

    /// The peer has come online. After a converged start it [has joined](Context::has_joined)
    /// already; otherwise the bootstrap server is being asked for contacts.
    fn on_start(&mut self, context: &mut Context<'_, Self>) {}

    /// The bootstrap server has named some peers that were members lately.
    ///
    /// Before joining, join through them; if there are none, start the overlay alone. After joining
    /// this is called now and then: check that a contact is in the same overlay, and merge if not.
    fn on_contacts(&mut self, context: &mut Context<'_, Self>, contacts: &[PeerId]);

    /// A datagram or a call has arrived. A call is handled once, however often it was sent, and is
    /// acknowledged unless this [replies](Context::reply) or [refuses](Context::refuse).
    fn on_message(&mut self, context: &mut Context<'_, Self>, from: PeerId, message: Self::Message);

    /// A call was answered.
    fn on_reply(
        &mut self,
        context: &mut Context<'_, Self>,
        reply: Reply<Self::Message, Self::Call>,
    ) {
    }

    /// A call was refused, or every attempt timed out. Loss can cause this too.
    fn on_no_reply(
        &mut self,
        context: &mut Context<'_, Self>,
        failure: NoReply<Self::Message, Self::Call>,
    ) {
    }

    /// A timer has expired.
    fn on_timer(&mut self, context: &mut Context<'_, Self>, timer: Self::Timer) {}

    /// The user wants something that this peer does not hold. Requests wait until the peer has joined.
    fn on_request(&mut self, context: &mut Context<'_, Self>, request: Request);

    /// The origin offers a new object to this member, which sees that it gets to where it belongs.
    /// Returning false makes the origin offer it to another.
    fn on_publish(&mut self, context: &mut Context<'_, Self>, object: Object) -> bool {
        false
    }

    /// The user wants these items to be found by range searches. They are given again at every join.
    fn on_items(&mut self, context: &mut Context<'_, Self>, items: Vec<Arc<Item>>) {}

    /// The user wants the broadcasts of `topic`. It says so each time the peer comes online.
    fn on_subscribe(&mut self, context: &mut Context<'_, Self>, topic: Topic) {}

    /// The user publishes a message, perhaps on a topic that it does not subscribe to. Broadcasts
    /// wait until the peer has joined.
    fn on_broadcast(&mut self, context: &mut Context<'_, Self>, broadcast: Broadcast) {}

    /// The user has validated a [delivered](Context::deliver) broadcast, which may now be passed on.
    fn on_validated(&mut self, context: &mut Context<'_, Self>, delivery: Delivery) {}

    /// A transfer of content has ended.
    fn on_transfer(&mut self, context: &mut Context<'_, Self>, event: TransferEvent) {}

    /// Something has happened on a connection with `peer`.
    fn on_link(
        &mut self,
        context: &mut Context<'_, Self>,
        link: ConnectionId,
        peer: PeerId,
        event: LinkEvent<Self::Message>,
    ) {
    }

    /// All that was written to the connection with `peer` has gone out, and the agent
    /// [asked](Context::notify_when_sent) to hear so.
    fn on_sent(&mut self, context: &mut Context<'_, Self>, link: ConnectionId, peer: PeerId) {}

    /// The peer is leaving gracefully, and this is the agent's last event. The host stays a few
    /// seconds to finish its calls and transfers, and to serve pulls.
    fn on_leave(&mut self, context: &mut Context<'_, Self>) {}

    /// What the traces say about this peer.
    fn describe(&self) -> Description {
        Description::default()
    }
}
