//! Small networks, and a host that does what a test tells it and reports what it hears.

use std::any::Any;
use std::sync::Arc;

use overlaysim_sim::{
    Application, Congestion, ConnectionId, Context, Endpoint, Flow, Message, Options, PeerId,
    Simulation, StreamEvent,
};
use overlaysim_underlay::{Channel, Link, Node, NodeId, NodeKind, Routes, Underlay};
use overlaysim_units::{Bandwidth, Time};

pub const A: PeerId = PeerId(0);
pub const B: PeerId = PeerId(1);

/// A link on which a byte takes a microsecond.
pub fn channel(delay_ms: u64, queue: u32, loss: f64) -> Channel {
    let delay = Time::from_millis(delay_ms);
    let mut channel = Channel::new(Bandwidth::from_mbps(8), delay, queue);
    channel.loss = loss;
    channel
}

pub fn routes(links: &[(u32, u32, Channel)]) -> Arc<Routes> {
    let mut underlay = Underlay::default();
    for _ in 0..=links.iter().map(|link| link.0.max(link.1)).max().unwrap() {
        underlay.graph.add_node(Node::new(NodeKind::Router));
    }
    for &(a, b, channel) in links {
        underlay
            .graph
            .add_edge(a.into(), b.into(), Link::symmetric(channel));
    }
    Arc::new(Routes::new(Arc::new(underlay)))
}

/// A puppet on every node, whose address is the node's number.
pub fn puppets(links: &[(u32, u32, Channel)]) -> Simulation {
    puppets_with(links, &Options::default(), |b| b)
}

/// The same, with `change` made to [`B`].
pub fn puppets_with(
    links: &[(u32, u32, Channel)],
    options: &Options,
    change: impl Fn(Endpoint) -> Endpoint,
) -> Simulation {
    let routes = routes(links);
    let nodes: Vec<NodeId> = routes.underlay().graph.node_indices().collect();
    let endpoints = nodes.into_iter().map(|node| {
        let puppet = Endpoint::new(node, Box::new(Puppet));
        if node.index() == B.index() {
            change(puppet)
        } else {
            puppet
        }
    });
    Simulation::new(routes, endpoints, options)
}

/// The flows take their addresses in order, two each.
pub fn with_flows(links: &[(u32, u32, Channel)], flows: &[Flow], options: &Options) -> Simulation {
    let endpoints = flows
        .iter()
        .zip(0..)
        .flat_map(|(flow, number)| flow.endpoints(PeerId(2 * number)));
    Simulation::new(routes(links), endpoints, options)
}

pub fn tcp(sack: bool, congestion: Congestion, delayed_ack_ms: u64) -> Options {
    let mut options = Options::default();
    options.tcp.sack = sack;
    options.tcp.congestion = congestion;
    options.tcp.delayed_ack = Time::from_millis(delayed_ack_ms);
    options
}

pub fn send_at(simulation: &mut Simulation, time: Time, [from, to]: [PeerId; 2], note: Note) {
    at(simulation, time, from, move |host| {
        host.send(to, Box::new(note))
    });
}

pub fn events(heard: Vec<(Time, Heard)>) -> Vec<Heard> {
    heard.into_iter().map(|(_, event)| event).collect()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Note {
    pub number: u64,
    pub size: u64,
}

impl Message for Note {
    fn kind(&self) -> &'static str {
        "note"
    }

    fn size(&self) -> u64 {
        self.size
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Heard {
    Timer(u64),
    Note(u64),
    Opened,
    Closed,
    Failed,
    Sent,
}

type Script = Box<dyn FnOnce(&mut Context<'_>) + Send>;

pub fn at(
    simulation: &mut Simulation,
    time: Time,
    peer: PeerId,
    act: impl FnOnce(&mut Context<'_>) + Send + 'static,
) {
    simulation.schedule(time, peer, Box::new(act) as Script);
}

/// Runs for `seconds` from the start, and returns what `peer` heard.
pub fn heard(simulation: &mut Simulation, seconds: u64, peer: PeerId) -> Vec<(Time, Heard)> {
    simulation.run_until(Time::from_secs(seconds)).unwrap();
    let reports = simulation
        .take_reports()
        .into_iter()
        .filter(|report| report.peer == peer);
    reports
        .map(|report| (report.time, *report.record.downcast().unwrap()))
        .collect()
}

fn note(message: &dyn Message) -> Heard {
    Heard::Note((message as &dyn Any).downcast_ref::<Note>().unwrap().number)
}

pub struct Puppet;

impl Application for Puppet {
    fn on_command(&mut self, context: &mut Context<'_>, command: Box<dyn Any + Send>) {
        command.downcast::<Script>().unwrap()(context);
    }

    fn on_timer(&mut self, context: &mut Context<'_>, token: u64) {
        context.report(Heard::Timer(token));
    }

    fn on_datagram(&mut self, context: &mut Context<'_>, _: PeerId, message: Box<dyn Message>) {
        context.report(note(&*message));
    }

    fn on_stream(
        &mut self,
        context: &mut Context<'_>,
        _: ConnectionId,
        _: PeerId,
        event: StreamEvent<'_>,
    ) {
        context.report(match event {
            StreamEvent::Opened => Heard::Opened,
            StreamEvent::Message(message) => note(message),
            StreamEvent::Closed => Heard::Closed,
            StreamEvent::Failed => Heard::Failed,
            StreamEvent::Sent => Heard::Sent,
            _ => return,
        });
    }
}
