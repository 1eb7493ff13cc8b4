//! Moving content as TCP bytes, one connection for each object.

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use overlaysim_sim::{Context as Host, StreamEvent, StreamOptions};
use overlaysim_units::Time;

use crate::peer::Alarm;
use crate::{Class, ConnectionId, Message, Object, ObjectId, PeerId, Store};

/// Pulls and pushes that one peer runs at a time, so that a long list does not choke its link.
const AT_A_TIME: usize = 4;
/// A fetch that has brought no byte for this long has failed.
const STALL: Time = Time::from_secs(10);
/// About what an HTTP request or response header takes.
const HEADER_BYTES: u64 = 100;

/// The end of a transfer, as its agent hears of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum TransferEvent {
    /// A pull has brought the object, or found it here already.
    Pulled { from: PeerId, object: Object },
    /// The other peer did not hold the object, or did not send it.
    PullFailed { from: PeerId, object: Object },
    /// The other peer has stored the object.
    Pushed { to: PeerId, object: Object },
    /// The other peer did not confirm it.
    PushFailed { to: PeerId, object: Object },
    /// Another peer has pushed an object here.
    Received { from: PeerId, object: Object },
    /// This peer's user has downloaded an object, and keeps it.
    Kept { object: Object },
}

#[derive(Debug)]
enum Exchange {
    Get(Object),
    Data(Object),
    Missing,
    Receipt,
}

impl Message for Exchange {
    fn kind(&self) -> &'static str {
        match self {
            Self::Get(_) => "content-get",
            Self::Data(_) => "content-data",
            Self::Missing => "content-missing",
            Self::Receipt => "content-receipt",
        }
    }

    fn size(&self) -> u64 {
        match self {
            Self::Data(object) => HEADER_BYTES + object.size.bytes(),
            _ => HEADER_BYTES,
        }
    }

    fn class(&self) -> Class {
        Class::Content
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// For the request with this number.
    Download(u32),
    Pull,
    Push,
    /// Another peer's push.
    Receive,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Transfer {
    pub purpose: Purpose,
    pub peer: PeerId,
    pub object: Object,
}

impl Transfer {
    pub fn new(purpose: Purpose, peer: PeerId, object: Object) -> Self {
        Self {
            purpose,
            peer,
            object,
        }
    }
}

/// How a transfer ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Moved,
    AlreadyHere,
    Failed,
}

struct Running {
    transfer: Transfer,
    connection: ConnectionId,
    last_heard: Time,
}

/// The transfers that this host has started.
#[derive(Default)]
pub(crate) struct Transfers {
    /// By their connection's serial number.
    running: BTreeMap<u32, Running>,
    /// Each with whether it is urgent. The urgent ones come first.
    waiting: VecDeque<(Transfer, bool)>,
    pulling: BTreeSet<ObjectId>,
}

impl Transfers {
    pub fn is_idle(&self) -> bool {
        self.running.is_empty() && self.waiting.is_empty()
    }

    pub fn is_pulling(&self, object: ObjectId) -> bool {
        self.pulling.contains(&object)
    }

    pub fn pull(&mut self, host: &mut Host<'_>, peer: PeerId, object: Object, urgent: bool) {
        let transfer = Transfer::new(Purpose::Pull, peer, object);
        let is_new = self.pulling.insert(object.id);
        let is_same = |(other, _): &(Transfer, bool)| {
            other.purpose == Purpose::Pull && other.object == object
        };
        if urgent {
            let overtaken = self
                .waiting
                .iter()
                .position(is_same)
                .and_then(|at| self.waiting.remove(at));
            if is_new || overtaken.is_some() {
                self.waiting.push_front((transfer, true));
            }
        } else if is_new {
            self.waiting.push_back((transfer, false));
        }
        Alarm::NextTransfer.set(host, Time::ZERO);
    }

    pub fn push(&mut self, host: &mut Host<'_>, peer: PeerId, object: Object) {
        let transfer = Transfer::new(Purpose::Push, peer, object);
        self.waiting.push_back((transfer, false));
        Alarm::NextTransfer.set(host, Time::ZERO);
    }

    /// Starts the transfers whose turn has come, until one ends without needing the network.
    pub fn start_waiting(
        &mut self,
        host: &mut Host<'_>,
        store: &Store,
    ) -> Option<(Transfer, Ending)> {
        while let Some(&(transfer, urgent)) = self.waiting.front() {
            if !urgent && self.running.len() >= AT_A_TIME {
                break;
            }
            self.waiting.pop_front();
            match (transfer.purpose, store.holds(transfer.object.id)) {
                (Purpose::Pull, true) => {
                    return Some(self.end(host, transfer, Ending::AlreadyHere));
                }
                (Purpose::Push, false) => return Some(self.end(host, transfer, Ending::Failed)),
                _ => self.start(host, transfer),
            }
        }
        None
    }

    pub fn start(&mut self, host: &mut Host<'_>, transfer: Transfer) {
        let connection = host.connect(transfer.peer, StreamOptions::CONTENT);
        let first = match transfer.purpose {
            Purpose::Push => Exchange::Data(transfer.object),
            _ => Exchange::Get(transfer.object),
        };
        host.write(connection, Arc::new(first));
        self.running.insert(
            connection.serial(),
            Running {
                transfer,
                connection,
                last_heard: host.now(),
            },
        );
        Alarm::Stall(connection.serial()).set(host, STALL);
    }

    fn end(
        &mut self,
        host: &mut Host<'_>,
        transfer: Transfer,
        ending: Ending,
    ) -> (Transfer, Ending) {
        if transfer.purpose == Purpose::Pull {
            self.pulling.remove(&transfer.object.id);
        }
        if !self.waiting.is_empty() {
            Alarm::NextTransfer.set(host, Time::ZERO);
        }
        (transfer, ending)
    }

    /// A push hears nothing until its receipt, so once it is open TCP alone decides when it has failed.
    pub fn on_stall_alarm(
        &mut self,
        host: &mut Host<'_>,
        serial: u32,
    ) -> Option<(Transfer, Ending)> {
        let last_heard = self.running.get(&serial)?.last_heard;
        if host.now() < last_heard + STALL {
            Alarm::Stall(serial).set(host, (last_heard + STALL - host.now()).min(STALL));
            return None;
        }
        let Running {
            transfer,
            connection,
            ..
        } = self.running.remove(&serial)?;
        host.abort(connection);
        Some(self.end(host, transfer, Ending::Failed))
    }

    /// Follows a connection that this host opened.
    pub fn on_stream(
        &mut self,
        host: &mut Host<'_>,
        connection: ConnectionId,
        event: StreamEvent<'_>,
    ) -> Option<(Transfer, Ending)> {
        let running = self.running.get_mut(&connection.serial())?;
        let ending = match (event, exchange(event)) {
            (_, Some(Exchange::Data(_) | Exchange::Receipt)) => Ending::Moved,
            (StreamEvent::Opened | StreamEvent::Bytes(_), _) => {
                let is_push = running.transfer.purpose == Purpose::Push;
                running.last_heard = if is_push { Time::MAX } else { host.now() };
                return None;
            }
            _ => Ending::Failed,
        };
        let transfer = self.running.remove(&connection.serial())?.transfer;
        Some(self.end(host, transfer, ending))
    }
}

fn exchange<'a>(event: StreamEvent<'a>) -> Option<&'a Exchange> {
    match event {
        StreamEvent::Message(message) => (message as &dyn Any).downcast_ref(),
        _ => None,
    }
}

/// Serves a connection that another host opened. Returns an object that was pushed here.
pub(crate) fn serve(
    host: &mut Host<'_>,
    connection: ConnectionId,
    event: StreamEvent<'_>,
    holds: impl FnOnce(ObjectId) -> bool,
    accepts_pushes: bool,
) -> Option<Object> {
    let (reply, pushed) = match *exchange(event)? {
        Exchange::Get(object) if holds(object.id) => (Exchange::Data(object), None),
        Exchange::Data(object) if accepts_pushes => (Exchange::Receipt, Some(object)),
        _ => (Exchange::Missing, None),
    };
    host.write(connection, Arc::new(reply));
    host.close(connection);
    pushed
}
