//! FloodSub: every peer passes every message to all its subscribed neighbours but the sender.
//!
//! It has GossipSub's connections and frames, so the two differ only in whom they send to.

use std::sync::Arc;

use overlaysim_units::Invalid;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use super::gossipsub::{self, DIALLING_WINDOW, Frame, Graph, MOST_NEIGHBOURS, Neighbours, News};
use crate::{
    Agent, Broadcast, Caution, ConnectionId, Context, Delivery, LinkEvent, Members, Oracle,
    Overlay, PeerId, Request, Setup, Topic, WorkloadKind,
};

/// The `[[overlay]]` table of kind `floodsub`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FloodSubConfig {
    /// The connections that a peer makes.
    dials: usize,
}

impl Default for FloodSubConfig {
    fn default() -> Self {
        Self { dials: 10 }
    }
}

impl FloodSubConfig {
    fn agent_with(&self, addresses: Vec<PeerId>) -> FloodSubAgent {
        FloodSubAgent {
            neighbours: Neighbours::new(self.dials, addresses),
        }
    }
}

fn graph<'a>(members: &Members<'a, FloodSubAgent>) -> Graph<'a> {
    Graph::new(members, |agent| &agent.neighbours)
}

impl Overlay for FloodSubConfig {
    const KIND: &'static str = "floodsub";
    const SUMMARY: &'static str = "FloodSub: every message to every subscribed neighbour";
    const WORKLOADS: &'static [WorkloadKind] = &[WorkloadKind::Broadcast];
    const CONVERGES: bool = true;
    const HANDLES_NAT: bool = true;

    type Agent = FloodSubAgent;

    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("dials", self.dials, 1, MOST_NEIGHBOURS)
    }

    fn agent(self: &Arc<Self>, _: &Setup) -> FloodSubAgent {
        self.agent_with(Vec::new())
    }

    fn converge(self: &Arc<Self>, oracle: &Oracle<'_>) -> Vec<FloodSubAgent> {
        let books = gossipsub::addresses(oracle, self.dials).into_iter();
        books.map(|addresses| self.agent_with(addresses)).collect()
    }

    fn check(&self, members: &Members<'_, FloodSubAgent>) -> Result<(), String> {
        graph(members).check()
    }

    fn observe(&self, members: &Members<'_, FloodSubAgent>) -> Vec<(&'static str, f64)> {
        vec![("links", graph(members).links() as f64)]
    }

    fn cautions(&self, members: &Members<'_, FloodSubAgent>) -> Vec<Caution> {
        Vec::from_iter(graph(members).caution())
    }
}

/// A FloodSub peer.
pub struct FloodSubAgent {
    neighbours: Neighbours,
}

impl FloodSubAgent {
    fn flood(
        &self,
        context: &mut Context<'_, Self>,
        broadcast: Broadcast,
        from: PeerId,
        hops: u32,
    ) {
        let frame = Arc::new(Frame::Data(broadcast, hops + 1));
        let subscribers = self.neighbours.subscribers(broadcast.topic);
        let mut receivers = Vec::from_iter(subscribers.filter(|&peer| peer != from));
        receivers.shuffle(context.random());
        for peer in receivers {
            self.neighbours.write(context, peer, Arc::clone(&frame));
        }
    }
}

impl Agent for FloodSubAgent {
    type Message = Frame;
    type Timer = ();
    type Call = ();

    fn on_start(&mut self, context: &mut Context<'_, Self>) {
        if context.has_joined() {
            context.set_timer_within(DIALLING_WINDOW, ());
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, (): ()) {
        self.neighbours.dial_given(context);
    }

    fn on_contacts(&mut self, context: &mut Context<'_, Self>, contacts: &[PeerId]) {
        self.neighbours.on_contacts(context, contacts);
    }

    fn on_link(
        &mut self,
        context: &mut Context<'_, Self>,
        link: ConnectionId,
        peer: PeerId,
        event: LinkEvent<Frame>,
    ) {
        match self.neighbours.on_link(context, link, peer, event) {
            Some(News::Frame(Frame::Data(broadcast, hops))) => {
                context.deliver(broadcast, peer, hops);
            }
            Some(News::Frame(Frame::Subscribe(topic))) => {
                for broadcast in self.neighbours.release(topic) {
                    self.on_broadcast(context, broadcast);
                }
            }
            _ => {}
        }
    }

    fn on_subscribe(&mut self, context: &mut Context<'_, Self>, topic: Topic) {
        self.neighbours.subscribe(context, topic);
    }

    fn on_broadcast(&mut self, context: &mut Context<'_, Self>, broadcast: Broadcast) {
        if !self.neighbours.hold_if_alone(broadcast) {
            self.flood(context, broadcast, broadcast.publisher, 0);
        }
    }

    fn on_validated(&mut self, context: &mut Context<'_, Self>, delivery: Delivery) {
        self.flood(context, delivery.broadcast, delivery.from, delivery.hops);
    }

    fn on_leave(&mut self, context: &mut Context<'_, Self>) {
        self.neighbours.close(context);
    }

    fn on_message(&mut self, _: &mut Context<'_, Self>, _: PeerId, _: Frame) {}

    fn on_request(&mut self, _: &mut Context<'_, Self>, _: Request) {}
}
