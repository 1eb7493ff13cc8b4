//! Opening, closing and giving up on a connection.

use std::sync::Arc;

use overlaysim_units::Time;

use super::receiver::{News, Receiver};
use super::sender::Sender;
use super::{ConnectionId, Contents, Flags, Marks, Segment, StreamOptions, TcpSettings, Wire};
use crate::{Class, Message, PeerId, StreamEvent, TCP_HEADER_BYTES};

/// A timeout this long after the last progress ends the connection.
const PATIENCE: Time = Time::from_secs(30);
/// A connection that has heard nothing for a whole period sends a probe.
const KEEP_ALIVE_PERIOD: Time = Time::from_secs(60);
const KEEP_ALIVE_RETRY: Time = Time::from_secs(5);
const KEEP_ALIVE_PROBES: u8 = 5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Listening,
    SynSent,
    SynReceived,
    Established,
    Finished,
}

/// Whether the application waits for a [`StreamEvent::Sent`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Notice {
    Unwanted,
    Wanted,
    Scheduled,
}

/// Data that acknowledges nothing new needs only its first two cache lines.
#[derive(Debug)]
#[repr(C, align(64))]
pub(crate) struct Connection {
    id: ConnectionId,
    peer: PeerId,
    options: StreamOptions,
    receiver: Receiver,
    /// When the earliest retransmission event fires. Events cannot be moved, so one that fires
    /// before the deadline sets another.
    timer: Time,
    /// When a delayed acknowledgement must go, or [`Time::MAX`] if none is owed.
    acknowledge_by: Time,
    /// Whether an event is set for that. Like the retransmission event, it may fire early.
    has_acknowledgement_timer: bool,
    /// With delayed acknowledgements, whether the last data to arrive was upkeep.
    heard_upkeep: bool,
    state: State,
    /// Keep-alive timers that have fired since anything was heard.
    silences: u8,
    notice: Notice,
    sender: Sender,
}

const _: () = assert!(
    size_of::<Connection>() <= 5 * 64,
    "each line is fetched for each acknowledgement"
);

impl Connection {
    pub fn new(id: ConnectionId, peer: PeerId, options: StreamOptions, tcp: &TcpSettings) -> Self {
        Self {
            id,
            peer,
            options,
            state: State::Listening,
            sender: Sender::new(options.segment_bytes, tcp.congestion),
            receiver: Receiver::default(),
            timer: Time::MAX,
            silences: 0,
            notice: Notice::Unwanted,
            acknowledge_by: Time::MAX,
            has_acknowledgement_timer: false,
            heard_upkeep: false,
        }
    }

    pub fn id(&self) -> ConnectionId {
        self.id
    }

    #[inline]
    pub fn oldest_message(&self) -> Option<&Arc<dyn Message>> {
        self.sender.oldest_message()
    }

    pub fn peer(&self) -> PeerId {
        self.peer
    }

    pub fn segment_bytes(&self) -> u64 {
        self.options.segment_bytes.into()
    }

    pub fn is_writable(&self) -> bool {
        !self.sender.is_closed()
    }

    pub fn is_sending(&self) -> bool {
        self.sender.has_data()
    }

    pub fn unsent(&self) -> u64 {
        self.sender.unsent()
    }

    pub fn selected_bytes(&self) -> u64 {
        self.receiver.selected_bytes()
    }

    pub fn notify_when_sent(&mut self) {
        if self.notice == Notice::Unwanted {
            self.notice = Notice::Wanted;
        }
    }

    /// Whether an event must now be set for [`Self::on_sent_timer`].
    pub fn notice_to_set(&mut self) -> bool {
        let is_due = self.notice == Notice::Wanted && self.unsent() == 0;
        if is_due {
            self.notice = Notice::Scheduled;
        }
        is_due
    }

    /// Returns whether the application must be told. It may have written more in the same instant.
    pub fn on_sent_timer(&mut self, _: &mut Wire) -> bool {
        if self.unsent() > 0 {
            self.notice = Notice::Wanted;
            return false;
        }
        self.notice = Notice::Unwanted;
        self.is_writable()
    }

    /// There is no TIME-WAIT: a FIN that is sent again meets a reset, which ends that side too.
    pub fn is_finished(&self) -> bool {
        self.state == State::Finished || (self.sender.is_finished() && self.receiver.finished)
    }

    /// When a new retransmission event must fire, or [`Time::MAX`] if none is needed.
    pub fn timer_to_set(&mut self) -> Time {
        if self.sender.deadline >= self.timer {
            return Time::MAX;
        }
        self.timer = self.sender.deadline;
        self.timer
    }

    pub fn open(&mut self, wire: &mut Wire) {
        self.state = State::SynSent;
        self.transmit(wire);
    }

    #[inline(always)]
    pub fn write(&mut self, wire: &mut Wire, size: u64, message: Arc<dyn Message>) {
        self.sender.write(size, message);
        self.send_data(wire);
    }

    pub fn close(&mut self, wire: &mut Wire) {
        self.sender.close();
        self.send_data(wire);
    }

    pub fn abort(&mut self, wire: &mut Wire) {
        wire.send(|| self.bare(Flags::Reset));
        self.state = State::Finished;
    }

    /// Whether it is open, and `segment` is a bare acknowledgement or the next data, with at most one
    /// message.
    #[inline(always)]
    pub fn expects(&self, segment: &Segment) -> bool {
        let is_usual = segment.length == 0 || self.receiver.is_next(segment);
        let has_several = matches!(segment.contents, Contents::Messages(_));
        self.state == State::Established
            && self.is_writable()
            && segment.flags == Flags::Ack
            && is_usual
            && !has_several
    }

    /// A short way through [`Self::receive`] for what it [`expects`](Self::expects). All its data is
    /// news, and nothing else is.
    #[inline(always)]
    pub fn receive_expected(&mut self, wire: &mut Wire, segment: &Segment) {
        self.silences = 0;
        self.sender.on_acknowledgement(wire, segment);
        if segment.length > 0 {
            self.receiver.receive_next(segment);
            match wire.tcp.delays_acknowledgements() {
                true => self.owe_acknowledgement(wire, segment),
                false => self.acknowledge(wire),
            }
        }
        self.send_data(wire);
        self.acknowledge_if_due(wire);
    }

    #[inline]
    pub fn receive(&mut self, wire: &mut Wire, segment: &mut Segment, news: &mut News) {
        let is_heard = self.is_writable();
        self.silences = 0;
        match (self.state, segment.flags) {
            (_, Flags::Reset) => {
                self.state = State::Finished;
                news.ending = Some(StreamEvent::Failed);
            }
            (State::Listening, _) => {
                self.state = State::SynReceived;
                self.transmit(wire);
            }
            (State::SynReceived, Flags::Syn) => self.send_handshake(wire, Flags::SynAck),
            (_, Flags::Syn) => {}
            _ => self.receive_synchronised(wire, segment, news),
        }
        if !is_heard {
            *news = News::default();
        }
    }

    #[inline]
    fn receive_synchronised(&mut self, wire: &mut Wire, segment: &mut Segment, news: &mut News) {
        if self.state != State::Established {
            self.state = State::Established;
            self.sender.on_handshake_done(wire);
            news.opened = true;
            if !self.options.patient {
                wire.keep_alive = wire.now + KEEP_ALIVE_PERIOD;
            }
        }
        self.sender.on_acknowledgement(wire, segment);
        // RFC 5681, 4.2: what leaves or fills a gap is acknowledged at once.
        let may_wait = wire.tcp.delays_acknowledgements() && self.receiver.is_next(segment);
        let is_bare = segment.is_bare();
        if may_wait {
            self.owe_acknowledgement(wire, segment);
        }
        if segment.length > 0 || segment.flags == Flags::Fin {
            self.receiver.receive(segment, wire.tcp.sack, news);
        }
        if !is_bare && !may_wait {
            self.acknowledge(wire);
        }
        if self.receiver.finished && self.is_writable() {
            news.ending = Some(StreamEvent::Closed);
            self.sender.close();
        }
        self.send_data(wire);
        self.acknowledge_if_due(wire);
    }

    /// The first segment starts the wait, and the second ends it.
    fn owe_acknowledgement(&mut self, wire: &Wire, segment: &Segment) {
        self.acknowledge_by = match self.acknowledge_by {
            Time::MAX => wire.now + wire.tcp.delayed_ack,
            _ => wire.now,
        };
        let last = segment.messages().last();
        self.heard_upkeep = last.is_some_and(|(_, message)| message.class() == Class::Upkeep);
    }

    #[inline(always)]
    fn acknowledge_if_due(&mut self, wire: &mut Wire) {
        if self.acknowledge_by != Time::MAX {
            self.acknowledge_or_wait(wire);
        }
    }

    #[inline(never)]
    fn acknowledge_or_wait(&mut self, wire: &mut Wire) {
        if self.acknowledge_by <= wire.now {
            self.acknowledge(wire);
            wire.upkeep_bytes += TCP_HEADER_BYTES * u16::from(self.heard_upkeep);
        } else if !self.has_acknowledgement_timer {
            self.has_acknowledgement_timer = true;
            wire.acknowledge = self.acknowledge_by;
        }
    }

    #[inline(always)]
    fn acknowledge(&mut self, wire: &mut Wire) {
        match self.receiver.blocks() {
            Some(blocks) => wire.send(|| self.segment(Flags::Ack, blocks)),
            None => wire.send(|| self.bare(Flags::Ack)),
        }
        self.acknowledge_by = Time::MAX;
    }

    /// Like the other timers, it returns whether the application must be told, which is never.
    pub fn on_acknowledgement_timer(&mut self, wire: &mut Wire) -> bool {
        self.has_acknowledgement_timer = false;
        self.acknowledge_if_due(wire);
        false
    }

    /// Returns whether the application must be told that the connection has failed.
    pub fn on_retransmit_timer(&mut self, wire: &mut Wire) -> bool {
        if wire.now != self.timer {
            return false;
        }
        self.timer = Time::MAX;
        if wire.now < self.sender.deadline {
            return false;
        }
        if !self.options.patient && wire.now - self.sender.last_progress >= PATIENCE {
            return self.give_up();
        }
        self.sender.on_timeout(wire);
        self.transmit(wire);
        false
    }

    /// Returns whether the application must be told that the connection has failed.
    pub fn on_keep_alive_timer(&mut self, wire: &mut Wire) -> bool {
        self.silences += 1;
        if self.silences == 1 {
            wire.keep_alive = wire.now + KEEP_ALIVE_PERIOD;
        } else if self.silences <= 1 + KEEP_ALIVE_PROBES {
            wire.send(|| self.bare(Flags::KeepAlive));
            wire.keep_alive = wire.now + KEEP_ALIVE_RETRY;
        } else {
            return self.give_up();
        }
        false
    }

    fn give_up(&mut self) -> bool {
        let is_known = self.is_writable() && self.state != State::SynReceived;
        self.state = State::Finished;
        is_known
    }

    fn transmit(&mut self, wire: &mut Wire) {
        let flags = match self.state {
            State::SynSent => Flags::Syn,
            State::SynReceived => Flags::SynAck,
            _ => return self.send_data(wire),
        };
        self.send_handshake(wire, flags);
        self.sender.on_handshake_sent(wire.now);
    }

    fn send_handshake(&self, wire: &mut Wire, flags: Flags) {
        let sack = wire.tcp.sack;
        wire.send(|| match sack {
            true => self.segment(flags, Contents::SackPermitted),
            false => self.bare(flags),
        });
    }

    #[inline(always)]
    fn send_data(&mut self, wire: &mut Wire) {
        if self.state == State::Established && !self.sender.has_sent_all() {
            self.send_segments(wire);
        }
    }

    #[inline(never)]
    fn send_segments(&mut self, wire: &mut Wire) {
        let sent = self.sender.highest_sent();
        while let Some(range) = self.sender.poll(wire) {
            let marks = Marks::new(range.start < sent, self.receiver.last_was_resent);
            let segment = |flags, length, contents| {
                let mut segment = self.segment(flags, contents);
                (segment.sequence, segment.length, segment.marks) = (range.start, length, marks);
                segment
            };
            let data = |contents| segment(Flags::Ack, (range.end - range.start) as u16, contents);
            match self.sender.messages().holding(&range) {
                // Sharing a message costs two atomic operations.
                Some(framed) if framed.0 > range.end && !wire.shows_all => {
                    wire.send(|| data(Contents::Nothing))
                }
                Some(framed) => wire.send(|| data(Contents::Message(framed.clone()))),
                None if self.sender.is_fin(&range) => {
                    wire.send(|| segment(Flags::Fin, 0, Contents::Nothing))
                }
                None => {
                    wire.send(|| data(Contents::Messages(self.sender.messages().within(&range))))
                }
            }
            self.acknowledge_by = Time::MAX;
        }
    }

    #[inline(always)]
    fn bare(&self, flags: Flags) -> Segment {
        self.segment(flags, Contents::Nothing)
    }

    #[inline(always)]
    fn segment(&self, flags: Flags, contents: Contents) -> Segment {
        Segment {
            connection: self.id,
            options: self.options,
            flags,
            marks: Marks::new(false, self.receiver.last_was_resent),
            length: 0,
            sequence: self.sender.highest_sent(),
            acknowledged: self.receiver.expected,
            contents,
        }
    }
}
