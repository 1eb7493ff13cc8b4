//! Sending messages of any size, a few at a time, and learning whether each arrived.
//!
//! What fits in a packet is a call. Anything larger has a TCP connection of its own, which the
//! receiver closes once it has the message.

use std::collections::VecDeque;
use std::sync::Arc;

use overlaysim_units::Time;

use super::message::Message;
use super::step::Topic;
use super::{Call, Context, MagicSquareAgent, Timer};
use crate::{ConnectionId, LinkEvent, Message as _, PeerId};

const LARGEST_CALL_BYTES: u64 = 1_400;
/// The bytes that one lane has under way, so that a peer does not overflow its own link's queue.
const WINDOW_BYTES: u64 = 96_000;
/// A shipment counts as at least this much of the window, since queues count packets.
const LEAST_CHARGE_BYTES: u64 = 2_000;
/// TCP would try for much longer, and hold up the lane.
const OPENING_PATIENCE: Time = Time::from_secs(8);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Progress {
    Calling,
    CallingAgain,
    Opening(ConnectionId, Time),
    Open(ConnectionId),
}

#[derive(Debug)]
struct Shipment {
    serial: u32,
    to: PeerId,
    message: Arc<Message>,
    bytes: u64,
    progress: Progress,
}

#[derive(Debug, Default)]
struct Lane {
    waiting: VecDeque<Shipment>,
    bytes_under_way: u64,
}

#[derive(Debug, Default)]
pub struct Outbox {
    /// Entries have a lane of their own, so that answers do not wait behind them.
    lanes: [Lane; 2],
    under_way: Vec<Shipment>,
    last_serial: u32,
}

impl Outbox {
    pub fn has_backlog(&self) -> bool {
        self.lanes.iter().any(|lane| !lane.waiting.is_empty())
    }

    fn lane(&mut self, message: &Message) -> &mut Lane {
        &mut self.lanes[usize::from(message.is_bulk())]
    }

    fn find(&mut self, serial: u32) -> Option<&mut Shipment> {
        let mut under_way = self.under_way.iter_mut();
        under_way.find(|shipment| shipment.serial == serial)
    }

    fn start_waiting(&mut self, context: &mut Context<'_>) {
        for lane in &mut self.lanes {
            while lane.bytes_under_way < WINDOW_BYTES
                && let Some(mut shipment) = lane.waiting.pop_front()
            {
                lane.bytes_under_way += shipment.charge();
                shipment.start(context);
                self.under_way.push(shipment);
            }
            if lane.waiting.is_empty() {
                lane.waiting.shrink_to_fit();
            }
        }
    }
}

impl Shipment {
    fn charge(&self) -> u64 {
        self.bytes.max(LEAST_CHARGE_BYTES)
    }

    fn start(&mut self, context: &mut Context<'_>) {
        if self.to == context.me() {
            context.set_timer(Time::ZERO, Timer::Local(self.serial));
        } else if self.bytes <= LARGEST_CALL_BYTES {
            let message = Message::clone(&self.message);
            context.call(self.to, message, Call::Shipment(self.serial));
        } else {
            let link = context.connect(self.to);
            context.write(link, Arc::clone(&self.message));
            self.progress = Progress::Opening(link, context.now());
        }
    }
}

/// For a leaver, which will not hear how it ends.
pub fn send_last(context: &mut Context<'_>, to: PeerId, message: Message) {
    if message.size() <= LARGEST_CALL_BYTES {
        context.call(to, message, Call::Notice);
    } else {
        let link = context.connect(to);
        context.write(link, message);
    }
}

impl MagicSquareAgent {
    pub(super) fn ship(&mut self, context: &mut Context<'_>, to: PeerId, message: Message) {
        let outbox = &mut self.outbox;
        outbox.last_serial = outbox.last_serial.wrapping_add(1);
        let serial = outbox.last_serial;
        outbox.lane(&message).waiting.push_back(Shipment {
            serial,
            to,
            bytes: message.size(),
            message: Arc::new(message),
            progress: Progress::Calling,
        });
        outbox.start_waiting(context);
    }

    pub(super) fn deliver_locally(&mut self, context: &mut Context<'_>, serial: u32) {
        if let Some(shipment) = self.outbox.find(serial) {
            let (me, message) = (shipment.to, Message::clone(&shipment.message));
            self.receive(context, me, message);
            self.end_shipment(context, serial, true);
        }
    }

    /// Loss can fail one call, so it takes two to give up.
    pub(super) fn on_shipment_unanswered(
        &mut self,
        context: &mut Context<'_>,
        serial: u32,
        refused: bool,
    ) {
        match self.outbox.find(serial) {
            Some(shipment) if !refused && shipment.progress == Progress::Calling => {
                shipment.progress = Progress::CallingAgain;
                shipment.start(context);
            }
            _ => self.end_shipment(context, serial, false),
        }
    }

    pub(super) fn on_shipment_link(
        &mut self,
        context: &mut Context<'_>,
        link: ConnectionId,
        event: &LinkEvent<Message>,
    ) {
        let is_its = |shipment: &&mut Shipment| match shipment.progress {
            Progress::Opening(its, _) | Progress::Open(its) => its == link,
            _ => false,
        };
        let Some(shipment) = self.outbox.under_way.iter_mut().find(is_its) else {
            return;
        };
        let serial = shipment.serial;
        match event {
            LinkEvent::Opened => shipment.progress = Progress::Open(link),
            event => self.end_shipment(context, serial, matches!(event, LinkEvent::Closed)),
        }
    }

    pub(super) fn abandon_unopened(&mut self, context: &mut Context<'_>) {
        let overdue = |shipment: &Shipment| match shipment.progress {
            Progress::Opening(link, since) if since + OPENING_PATIENCE < context.now() => {
                Some((shipment.serial, link))
            }
            _ => None,
        };
        let overdue: Vec<_> = self.outbox.under_way.iter().filter_map(overdue).collect();
        for (serial, link) in overdue {
            context.abort(link);
            self.end_shipment(context, serial, false);
        }
    }

    pub(super) fn end_shipment(&mut self, context: &mut Context<'_>, serial: u32, arrived: bool) {
        let under_way = &mut self.outbox.under_way;
        let Some(place) = under_way.iter().position(|each| each.serial == serial) else {
            return;
        };
        let shipment = under_way.swap_remove(place);
        if under_way.is_empty() {
            under_way.shrink_to_fit();
        }
        self.outbox.lane(&shipment.message).bytes_under_way -= shipment.charge();
        self.outbox.start_waiting(context);
        match &*shipment.message {
            Message::Replica { index, entries } => {
                let arrived = arrived.then_some(&entries[..]);
                self.on_replica_shipped(context, shipment.to, *index, arrived);
            }
            Message::Smooth { index, plan, step } => {
                let topic = Topic {
                    index: *index,
                    plan: *plan,
                };
                self.on_step_shipped(context, shipment.to, topic, step, arrived);
            }
            _ => {}
        }
    }
}
