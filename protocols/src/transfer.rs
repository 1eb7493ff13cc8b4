//! Moving content as TCP bytes, one connection for each object.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use overlaysim_sim::{Context as Host, StreamEvent, StreamOptions};
use overlaysim_units::Time;

use crate::peer::Alarm;
use crate::{Class, ConnectionId, Message, Object, ObjectId, PeerId, Store};

/// Pulls and pushes that one peer runs at a time, so that a long list does not choke its link.
const AT_A_TIME: usize = 4;
/// A fetch that has brought no byte for this long has failed.
pub(crate) const STALL: Time = Time::from_secs(10);
/// About what an HTTP request or response header takes.
const HEADER_BYTES: u64 = 100;
/// No connection has a serial number this high. A download whose holder calls back has the key of
/// this plus its request's number.
const CALLED_BACK: u32 = 1 << 31;

/// The end of a transfer, as its agent hears of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum TransferEvent {
    /// A pull has brought the object, or found it here already.
    Pulled { from: PeerId, object: Object },
    /// The other peer did not hold the object, or did not send it.
    PullFailed { from: PeerId, object: Object },
    /// The other peer has got the object, and has stored it if it had room.
    Pushed { to: PeerId, object: Object },
    /// The other peer did not confirm it.
    PushFailed { to: PeerId, object: Object },
    /// Another peer has pushed an object here.
    Received { from: PeerId, object: Object },
    /// This peer's user has downloaded an object, and keeps it.
    Kept { object: Object },
    /// This peer's bounded store has no [room](Store::has_room_for) for a pull, or for another
    /// peer's push. Trying again is of no use until there is.
    Refused { from: PeerId, object: Object },
    /// A copy has been given up to make room for another.
    Evicted { object: Object },
}

#[derive(Debug)]
enum Exchange {
    /// A holder that has called back is ready for the `Get`.
    Give(ObjectId),
    Get(Object),
    Data(Object),
    Missing,
    Receipt,
}

impl Message for Exchange {
    fn kind(&self) -> &'static str {
        match self {
            Self::Give(_) => "content-give",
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
    /// When this peer opened its connection, if it has.
    pub began: Option<Time>,
    /// Users are asking for it, so it may evict copies that the overlay relies on.
    pub displaces: bool,
}

impl Transfer {
    pub fn new(purpose: Purpose, peer: PeerId, object: Object) -> Self {
        Self {
            purpose,
            peer,
            object,
            began: None,
            displaces: false,
        }
    }

    fn fetches(&self, object: Object) -> bool {
        self.object == object && self.purpose != Purpose::Push
    }
}

/// How a transfer ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Moved,
    AlreadyHere,
    NoRoom,
    Failed,
}

struct Running {
    transfer: Transfer,
    /// Unless its holder has yet to call back.
    connection: Option<ConnectionId>,
    last_heard: Time,
    /// What waited behind a gap at the last look. Repairing many gaps can outlast a [`STALL`].
    selected_bytes: u64,
}

impl Running {
    fn abort(&self, host: &mut Host<'_>) {
        if let Some(connection) = self.connection {
            host.abort(connection);
        }
    }
}

/// The transfers that this host has started.
#[derive(Default)]
pub(crate) struct Transfers {
    /// By their connection's serial number, or from [`CALLED_BACK`] up.
    running: BTreeMap<u32, Running>,
    /// Each with whether it is urgent. The urgent ones come first.
    waiting: VecDeque<(Transfer, bool)>,
    /// The source of each pull, running or waiting.
    pulling: BTreeMap<ObjectId, PeerId>,
}

/// [`Transfers`] that take no room until the first is started.
#[derive(Default)]
pub(crate) struct LazyTransfers(Option<Box<Transfers>>);

impl Deref for LazyTransfers {
    type Target = Transfers;

    fn deref(&self) -> &Transfers {
        static NONE: Transfers = Transfers {
            running: BTreeMap::new(),
            waiting: VecDeque::new(),
            pulling: BTreeMap::new(),
        };
        self.0.as_deref().unwrap_or(&NONE)
    }
}

impl DerefMut for LazyTransfers {
    fn deref_mut(&mut self) -> &mut Transfers {
        self.0.get_or_insert_default()
    }
}

impl Transfers {
    pub fn is_idle(&self) -> bool {
        self.running.is_empty() && self.waiting.is_empty()
    }

    /// The objects of the pulls and pushes, running or waiting.
    pub fn in_background(&self) -> impl Iterator<Item = Object> {
        let running = self.running.values().map(|running| &running.transfer);
        let all = running.chain(self.waiting.iter().map(|(transfer, _)| transfer));
        let background = all.filter(|transfer| !matches!(transfer.purpose, Purpose::Download(_)));
        background.map(|transfer| transfer.object)
    }

    pub fn is_pulling(&self, object: ObjectId) -> bool {
        self.pulling.contains_key(&object)
    }

    pub fn source_of_pull(&self, object: ObjectId) -> Option<PeerId> {
        self.pulling.get(&object).copied()
    }

    pub fn pull(&mut self, host: &mut Host<'_>, peer: PeerId, object: Object, urgent: bool) {
        let transfer = Transfer::new(Purpose::Pull, peer, object);
        let is_new = !self.is_pulling(object.id);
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
                self.pulling.insert(object.id, peer);
                self.waiting.push_front((transfer, true));
            }
        } else if is_new {
            self.pulling.insert(object.id, peer);
            self.waiting.push_back((transfer, false));
        }
        Alarm::NextTransfer.set(host, Time::ZERO);
    }

    /// Lets the pull of the object, running or waiting, evict copies that the overlay relies on.
    pub fn let_displace(&mut self, object: ObjectId) {
        let running = self
            .running
            .values_mut()
            .map(|running| &mut running.transfer);
        let mut all = running.chain(self.waiting.iter_mut().map(|(transfer, _)| transfer));
        if let Some(pull) = all.find(|it| it.purpose == Purpose::Pull && it.object.id == object) {
            pull.displaces = true;
        }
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
        store: &mut Store,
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
                (Purpose::Pull, false)
                    if !store.accepts(host, transfer.object, transfer.displaces) =>
                {
                    return Some(self.end(host, transfer, Ending::NoRoom));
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
        self.run(host, connection.serial(), transfer, Some(connection));
    }

    /// Starts the download of the request `number` from a holder that will [`call_back`].
    pub fn await_call(&mut self, host: &mut Host<'_>, number: u32, download: Transfer) {
        self.run(host, CALLED_BACK | number, download, None);
    }

    fn run(
        &mut self,
        host: &mut Host<'_>,
        key: u32,
        mut transfer: Transfer,
        connection: Option<ConnectionId>,
    ) {
        let last_heard = host.now();
        transfer.began = Some(last_heard);
        self.running.insert(
            key,
            Running {
                transfer,
                connection,
                last_heard,
                selected_bytes: 0,
            },
        );
        Alarm::Stall(key).set(host, STALL);
    }

    /// Ends every fetch of an object that has just arrived. Returns the pull among them, if any.
    pub fn abort_fetches(&mut self, host: &mut Host<'_>, object: Object) -> Option<Transfer> {
        let is_needless = |_: &u32, running: &mut Running| running.transfer.fetches(object);
        let mut fetches = Vec::new();
        for (_, running) in self.running.extract_if(.., is_needless) {
            running.abort(host);
            fetches.push(running.transfer);
        }
        if self.is_pulling(object.id) {
            let place = self.waiting.iter().position(|(t, _)| t.fetches(object));
            let waiting = place.and_then(|place| self.waiting.remove(place));
            fetches.extend(waiting.map(|(transfer, _)| transfer));
        }
        for &transfer in &fetches {
            self.end(host, transfer, Ending::AlreadyHere);
        }
        fetches.into_iter().find(|t| t.purpose == Purpose::Pull)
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
        let running = self.running.get_mut(&serial)?;
        let selected = running.connection.map_or(0, |id| host.selected_bytes(id));
        if std::mem::replace(&mut running.selected_bytes, selected) < selected {
            running.last_heard = running.last_heard.max(host.now());
        }
        let last_heard = running.last_heard;
        if host.now() < last_heard + STALL {
            Alarm::Stall(serial).set(host, (last_heard + STALL - host.now()).min(STALL));
            return None;
        }
        let running = self.running.remove(&serial)?;
        running.abort(host);
        Some(self.end(host, running.transfer, Ending::Failed))
    }

    /// The key of the transfer that a connection carries, if it is one of this host's. A holder's
    /// call goes to the download that awaits it.
    #[inline]
    pub fn claim(
        &mut self,
        host: &mut Host<'_>,
        connection: ConnectionId,
        event: StreamEvent<'_>,
    ) -> Option<u32> {
        if connection.opener() == host.me() {
            return Some(connection.serial()).filter(|key| self.running.contains_key(key));
        }
        let offered = match exchange(event) {
            Some(&Exchange::Give(object)) => Some((connection.opener(), object)),
            _ => None,
        };
        let is_it = |(_, running): &(&u32, &mut Running)| match running.connection {
            Some(own) => own == connection,
            None => offered == Some((running.transfer.peer, running.transfer.object.id)),
        };
        let (&key, running) = self.running.range_mut(CALLED_BACK..).find(is_it)?;
        if running.connection.replace(connection).is_none() {
            host.write(connection, Arc::new(Exchange::Get(running.transfer.object)));
        }
        Some(key)
    }

    /// Follows the connection of the transfer with this key.
    pub fn on_stream(
        &mut self,
        host: &mut Host<'_>,
        key: u32,
        event: StreamEvent<'_>,
    ) -> Option<(Transfer, Ending)> {
        let running = self.running.get_mut(&key)?;
        let ending = match (event, exchange(event)) {
            (_, Some(Exchange::Data(_) | Exchange::Receipt)) => Ending::Moved,
            (StreamEvent::Opened | StreamEvent::Bytes(_), _) | (_, Some(Exchange::Give(_))) => {
                let is_push = running.transfer.purpose == Purpose::Push;
                running.last_heard = if is_push { Time::MAX } else { host.now() };
                return None;
            }
            _ => Ending::Failed,
        };
        let transfer = self.running.remove(&key)?.transfer;
        Some(self.end(host, transfer, ending))
    }
}

fn exchange<'a>(event: StreamEvent<'a>) -> Option<&'a Exchange> {
    match event {
        StreamEvent::Message(message) => (message as &dyn Any).downcast_ref(),
        _ => None,
    }
}

/// Opens the connection for another peer's download, which is then [served](serve) like any other.
pub(crate) fn call_back(host: &mut Host<'_>, asker: PeerId, object: ObjectId) {
    let connection = host.connect(asker, StreamOptions::CONTENT);
    host.write(connection, Arc::new(Exchange::Give(object)));
}

/// Serves another host's transfer. Returns an object that was pushed here.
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
        Exchange::Missing | Exchange::Receipt => return None,
        _ => (Exchange::Missing, None),
    };
    host.write(connection, Arc::new(reply));
    host.close(connection);
    pushed
}
