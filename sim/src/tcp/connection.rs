//! Opening, closing and giving up on a connection.

use std::sync::Arc;

use overlaysim_units::Time;
use smallvec::SmallVec;

use super::receiver::{News, Receiver};
use super::sender::Sender;
use super::{ConnectionId, Flags, Segment, StreamOptions, Wire};
use crate::{Message, PeerId, StreamEvent};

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

#[derive(Debug)]
pub(crate) struct Connection {
    id: ConnectionId,
    peer: PeerId,
    options: StreamOptions,
    state: State,
    sender: Sender,
    receiver: Receiver,
    /// When the earliest retransmission event fires. Events cannot be moved, so one that fires
    /// before the deadline sets another.
    timer: Time,
    /// Keep-alive timers that have fired since anything was heard.
    silences: u8,
    notice: Notice,
}

impl Connection {
    pub fn new(id: ConnectionId, peer: PeerId, options: StreamOptions) -> Self {
        Self {
            id,
            peer,
            options,
            state: State::Listening,
            sender: Sender::new(options.segment_bytes.into()),
            receiver: Receiver::default(),
            timer: Time::MAX,
            silences: 0,
            notice: Notice::Unwanted,
        }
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

    pub fn write(&mut self, wire: &mut Wire, size: u64, message: Arc<dyn Message>) {
        self.sender.write(size, message);
        self.send_data(wire);
    }

    pub fn close(&mut self, wire: &mut Wire) {
        self.sender.close();
        self.send_data(wire);
    }

    pub fn abort(&mut self, wire: &mut Wire) {
        wire.segments.push(self.bare(Flags::Reset));
        self.state = State::Finished;
    }

    pub fn receive(&mut self, wire: &mut Wire, segment: Segment) -> News {
        let mut news = News::default();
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
            (State::SynReceived, Flags::Syn) => wire.segments.push(self.bare(Flags::SynAck)),
            (_, Flags::Syn) => {}
            _ => self.receive_synchronised(wire, segment, &mut news),
        }
        if is_heard { news } else { News::default() }
    }

    fn receive_synchronised(&mut self, wire: &mut Wire, segment: Segment, news: &mut News) {
        if self.state != State::Established {
            self.state = State::Established;
            self.sender.on_handshake_done(wire.now);
            news.opened = true;
            if !self.options.patient {
                wire.keep_alive = wire.now + KEEP_ALIVE_PERIOD;
            }
        }
        let is_bare = segment.flags == Flags::Ack && segment.length == 0;
        self.sender
            .on_acknowledgement(wire.now, segment.acknowledged, is_bare);
        if segment.length > 0 || segment.flags == Flags::Fin {
            self.receiver.receive(segment, news);
        }
        if !is_bare {
            wire.segments.push(self.bare(Flags::Ack));
        }
        if self.receiver.finished && self.is_writable() {
            news.ending = Some(StreamEvent::Closed);
            self.sender.close();
        }
        self.send_data(wire);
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
        self.sender.on_timeout();
        self.transmit(wire);
        false
    }

    /// Returns whether the application must be told that the connection has failed.
    pub fn on_keep_alive_timer(&mut self, wire: &mut Wire) -> bool {
        self.silences += 1;
        if self.silences == 1 {
            wire.keep_alive = wire.now + KEEP_ALIVE_PERIOD;
        } else if self.silences <= 1 + KEEP_ALIVE_PROBES {
            wire.segments.push(self.bare(Flags::KeepAlive));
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
        wire.segments.push(self.bare(flags));
        self.sender.on_handshake_sent(wire.now);
    }

    fn send_data(&mut self, wire: &mut Wire) {
        if self.state != State::Established {
            return;
        }
        while let Some(range) = self.sender.poll(wire.now) {
            let mut segment = self.bare(Flags::Fin);
            segment.sequence = range.start;
            if !self.sender.is_fin(&range) {
                segment.flags = Flags::Ack;
                segment.length = (range.end - range.start) as u16;
                segment.messages = self.sender.messages_in(&range);
            }
            wire.segments.push(segment);
        }
    }

    fn bare(&self, flags: Flags) -> Segment {
        Segment {
            connection: self.id,
            options: self.options,
            flags,
            length: 0,
            sequence: self.sender.highest_sent(),
            acknowledged: self.receiver.expected,
            messages: SmallVec::new(),
        }
    }
}
