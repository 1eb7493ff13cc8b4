//! From a packet that reaches its host, or a timer of the transport, to the application.

use std::sync::Arc;

use crate::event::{Event, Kind};
use crate::packet::Packet;
use crate::processor::Input;
use crate::tcp::{Connection, Contents, News, Segment, Wire};
use crate::{Application, ConnectionId, Context, DropCause, Message, PeerId, StreamEvent};

/// A host and its application, while they handle one event.
pub(crate) struct Delivery<'a> {
    pub context: Context<'a>,
    pub application: &'a mut dyn Application,
}

impl Delivery<'_> {
    #[inline(always)]
    pub fn on_packet(&mut self, event: Event) {
        let Context { network, host } = &mut self.context;
        if let Some(cause) = host.refusal(&event, network.packets.get(event.slot)) {
            network.totals.unreachable_drops += u64::from(cause == DropCause::Unreachable);
            return network.drop_packet(event, None, cause);
        }
        let mut packet = network.packets.remove(event.slot);
        network.totals.packets_delivered += 1;
        host.counters.bytes_received += u64::from(event.size);
        if let Some(tap) = &mut network.tap {
            tap.deliver(&event, &packet);
        }
        let from = event.origin();
        match packet {
            Packet::Stamp(sent) => self.application.on_stamp(&mut self.context, sent),
            Packet::Part { number } => host.receive_part(from, number),
            Packet::Datagram {
                message,
                number,
                parts,
            } => {
                if host.completes(from, number, parts) {
                    self.pass(from, Input::Datagram(message));
                }
            }
            Packet::Segment(ref mut segment) => self.on_segment(from, segment, event.hint),
        }
    }

    #[inline(always)]
    fn on_segment(&mut self, from: PeerId, segment: &mut Segment, hint: u8) {
        let (id, connections) = (segment.connection, &mut self.context.host.connections);
        let place = connections.place_near(id, hint);
        let Some(place) = place.filter(|&place| connections.at(place).expects(segment)) else {
            return self.on_unexpected_segment(from, segment);
        };
        self.context.with_connection_at(place, |connection, wire| {
            connection.receive_expected(wire, segment)
        });
        if segment.length == 0 {
            return;
        }
        let power_cycle = self.context.host.power_cycle;
        self.pass(
            from,
            Input::Event(id, StreamEvent::Bytes(segment.length.into())),
        );
        if let Contents::Message((end, message)) =
            std::mem::replace(&mut segment.contents, Contents::Nothing)
            && end == segment.sequence + u64::from(segment.length)
        {
            self.pass_message(power_cycle, from, id, message);
        }
    }

    #[inline(never)]
    fn on_unexpected_segment(&mut self, from: PeerId, segment: &mut Segment) {
        let (id, context) = (segment.connection, &mut self.context);
        if from == context.me() {
            if context.host.connections.remove(id) {
                self.pass(from, Input::Event(id, StreamEvent::Failed));
            }
            return;
        }
        if segment.opens() && context.host.connections.get(id).is_none() {
            let accepted = Connection::new(id, from, segment.options, &context.network.tcp);
            context.host.connections.insert(accepted);
        }
        let mut news = News::default();
        let receive = |connection: &mut Connection, wire: &mut Wire| {
            connection.receive(wire, segment, &mut news)
        };
        if context.with_connection(id, receive).is_none() {
            if let Some(reset) = segment.reset_in_reply() {
                context.send_segment(from, reset);
            }
            return;
        }
        // The application may power off between two pieces of news.
        let power_cycle = context.host.power_cycle;
        let is_on = |delivery: &Self| delivery.context.host.power_cycle == power_cycle;
        if news.opened {
            self.pass(from, Input::Event(id, StreamEvent::Opened));
        }
        if news.bytes > 0 && is_on(self) {
            self.pass(from, Input::Event(id, StreamEvent::Bytes(news.bytes)));
        }
        for message in news.messages {
            self.pass_message(power_cycle, from, id, message);
        }
        if let Some(ending) = news.ending.filter(|_| is_on(self)) {
            self.pass(from, Input::Event(id, ending));
        }
    }

    /// A message that arrived in `power_cycle` counts, even if that has ended since.
    #[inline(always)]
    fn pass_message(
        &mut self,
        power_cycle: u16,
        from: PeerId,
        id: ConnectionId,
        message: Arc<dyn Message>,
    ) {
        if self.context.host.power_cycle == power_cycle {
            self.pass(from, Input::Message(id, message));
        } else {
            self.context.count_delivered(from, &*message);
        }
    }

    pub fn on_connection_timer(&mut self, kind: Kind, id: ConnectionId) {
        let act = match kind {
            Kind::Retransmit => Connection::on_retransmit_timer,
            Kind::KeepAlive => Connection::on_keep_alive_timer,
            Kind::Acknowledge => Connection::on_acknowledgement_timer,
            _ => Connection::on_sent_timer,
        };
        let told = self.context.with_connection(id, |connection, wire| {
            act(connection, wire).then(|| connection.peer())
        });
        match told.flatten() {
            // Sending does not wait for the messages that have come in.
            Some(peer) if kind == Kind::Sent => {
                self.tell(peer, Input::Event(id, StreamEvent::Sent))
            }
            Some(peer) => self.pass(peer, Input::Event(id, StreamEvent::Failed)),
            None => {}
        }
    }

    /// The host has done with the message that it was processing.
    pub fn on_processed(&mut self) {
        let (now, processor) = (self.context.now(), &mut self.context.host.processor);
        if let Some((from, input)) = processor.as_mut().and_then(|p| p.finish(now)) {
            self.tell(from, input);
        }
        self.process();
    }

    /// Tells the application at once, or in its turn if the host takes time over messages.
    #[inline(always)]
    fn pass(&mut self, from: PeerId, input: Input) {
        match &mut self.context.host.processor {
            Some(processor) if !input.connection().is_some_and(ConnectionId::is_bulk) => {
                processor.push(self.context.network.now, from, input);
                self.process();
            }
            _ => self.tell(from, input),
        }
    }

    #[inline(never)]
    fn process(&mut self) {
        while let Some(processor) = &mut self.context.host.processor {
            let Some((from, input)) = processor.take_ready() else {
                if let Some(done) = processor.begin(self.context.network.now) {
                    self.context.schedule(done, Kind::Processed, 0);
                }
                return;
            };
            self.tell(from, input);
        }
    }

    #[inline(always)]
    fn tell(&mut self, from: PeerId, input: Input) {
        let (context, application) = (&mut self.context, &mut *self.application);
        match input {
            Input::Datagram(message) => {
                context.count_delivered(from, &*message);
                application.on_datagram(context, from, message);
            }
            Input::Message(id, message) => {
                context.count_delivered(from, &*message);
                application.on_stream(context, id, from, StreamEvent::Message(&*message));
            }
            Input::Event(id, event) => application.on_stream(context, id, from, event),
        }
    }
}
