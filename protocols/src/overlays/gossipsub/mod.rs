//! GossipSub 1.2, as rust-libp2p runs it, without scoring.
//!
//! Each message is pushed along a mesh of a few neighbours for each topic (`mesh`, `relay`), and
//! advertised to some of the others, which ask for what they lack (`gossip`).
//!
//! This folder uses only the public API, so a copy of it builds in another crate.

mod config;
mod frame;
mod gossip;
mod graph;
mod mesh;
mod neighbours;
mod queue;
mod relay;

use std::collections::BTreeMap;
use std::sync::Arc;

use overlaysim_units::Time;

use crate::{
    Agent, Broadcast, BroadcastId, ConnectionId, Delivery, Description, LinkEvent, PeerId, Request,
    Setup, Topic,
};
pub(crate) use config::{GossipSubConfig, MOST_NEIGHBOURS};
pub use frame::Frame;
use gossip::Gossip;
pub(crate) use graph::Graph;
use mesh::{Fanout, Mesh};
pub(crate) use neighbours::{Neighbours, News, addresses};
use queue::Queue;
use relay::Holders;

/// The peers of a converged start dial within this time, since real ones do not start in step.
pub(crate) const DIALLING_WINDOW: Time = Time::SECOND;
const CANCELLED: &str = "cancelled_copies_per_s";
const EXPIRED: &str = "expired_copies_per_s";
const WITHHOLDER: &str = "withholder";

type Context<'a> = crate::Context<'a, GossipSubAgent>;

/// What a GossipSub peer waits for.
#[derive(Debug)]
#[non_exhaustive]
pub enum Timer {
    /// Time to dial the addresses of a converged start.
    Dial,
    /// Time to mend the meshes and to gossip.
    Heartbeat,
}

/// A GossipSub peer.
pub struct GossipSubAgent {
    config: Arc<GossipSubConfig>,
    withholds: bool,
    neighbours: Neighbours,
    meshes: BTreeMap<Topic, Mesh>,
    fanouts: BTreeMap<Topic, Fanout>,
    /// The neighbours that are known to have a recent message.
    holders: BTreeMap<BroadcastId, Holders>,
    /// The copies that wait for a busy connection.
    queues: BTreeMap<PeerId, Queue>,
    gossip: Gossip,
}

impl GossipSubAgent {
    fn new(config: Arc<GossipSubConfig>, setup: &Setup, addresses: Vec<PeerId>) -> Self {
        Self {
            withholds: setup.id.fraction() < config.withhold_share,
            neighbours: Neighbours::new(config.dials, addresses),
            meshes: BTreeMap::new(),
            fanouts: BTreeMap::new(),
            holders: BTreeMap::new(),
            queues: BTreeMap::new(),
            gossip: Gossip::default(),
            config,
        }
    }

    fn on_frame(&mut self, context: &mut Context<'_>, from: PeerId, frame: Frame) {
        match frame {
            Frame::Subscribe(topic) => {
                self.on_subscription(context, from, topic);
                for broadcast in self.neighbours.release(topic) {
                    self.publish(context, broadcast);
                }
            }
            Frame::Data(broadcast, hops) => self.on_data(context, from, broadcast, hops),
            Frame::Graft(topic) => self.on_graft(context, from, topic),
            Frame::Prune(topic) => self.back_off(context, from, topic),
            Frame::IHave(topic, ids) => self.on_ihave(context, from, topic, &ids),
            Frame::IWant(ids) => self.on_iwant(context, from, &ids),
            Frame::IDontWant(id) => self.on_idontwant(context, from, id),
        }
    }

    fn heartbeat(&mut self, context: &mut Context<'_>) {
        for topic in Vec::from_iter(self.meshes.keys().copied()) {
            self.mend_mesh(context, topic);
        }
        self.mend_fanouts(context);
        self.advertise(context);
        self.age_holders();
        context.set_timer(self.config.heartbeat, Timer::Heartbeat);
    }
}

impl Agent for GossipSubAgent {
    type Message = Frame;
    type Timer = Timer;
    type Call = ();

    fn on_start(&mut self, context: &mut Context<'_>) {
        context.set_timer_within(self.config.heartbeat, Timer::Heartbeat);
        if context.has_joined() {
            context.set_timer_within(DIALLING_WINDOW, Timer::Dial);
        }
    }

    fn on_contacts(&mut self, context: &mut Context<'_>, contacts: &[PeerId]) {
        self.neighbours.on_contacts(context, contacts);
    }

    fn on_timer(&mut self, context: &mut Context<'_>, timer: Timer) {
        match timer {
            Timer::Dial => self.neighbours.dial_given(context),
            Timer::Heartbeat => self.heartbeat(context),
        }
    }

    fn on_link(
        &mut self,
        context: &mut Context<'_>,
        link: ConnectionId,
        peer: PeerId,
        event: LinkEvent<Frame>,
    ) {
        match self.neighbours.on_link(context, link, peer, event) {
            Some(News::Frame(frame)) => self.on_frame(context, peer, frame),
            Some(News::Lost) => {
                self.queues.remove(&peer);
                self.leave_meshes(peer);
            }
            None => {}
        }
    }

    fn on_sent(&mut self, context: &mut Context<'_>, _: ConnectionId, peer: PeerId) {
        self.flush(context, peer);
    }

    fn on_subscribe(&mut self, context: &mut Context<'_>, topic: Topic) {
        self.neighbours.subscribe(context, topic);
        self.join_mesh(context, topic);
    }

    fn on_broadcast(&mut self, context: &mut Context<'_>, broadcast: Broadcast) {
        self.publish(context, broadcast);
    }

    fn on_validated(&mut self, context: &mut Context<'_>, delivery: Delivery) {
        self.forward(context, delivery);
    }

    fn on_leave(&mut self, context: &mut Context<'_>) {
        self.neighbours.close(context);
    }

    fn on_message(&mut self, _: &mut Context<'_>, _: PeerId, _: Frame) {}

    fn on_request(&mut self, _: &mut Context<'_>, _: Request) {}

    #[allow(
        clippy::field_reassign_with_default,
        reason = "another crate has no other way"
    )]
    fn describe(&self) -> Description {
        let mut description = Description::default();
        description.role = self.withholds.then_some(WITHHOLDER);
        description
    }
}
