//! A one-hop DHT in the style of Dynamo: gossip gives every peer the whole membership, so a
//! request goes straight to the key's successor. An object stays where it was first placed.

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::sync::Arc;

use overlaysim::protocols::*;
use overlaysim::units::random::rand::seq::IteratorRandom;
use overlaysim::units::{Invalid, Time};
use serde::{Deserialize, Serialize};

/// A member whose heartbeat is this many periods old is taken for dead.
const LIFETIME_IN_PERIODS: u64 = 20;

#[derive(Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct OneHop {
    gossip_period: Time,
}

impl Default for OneHop {
    fn default() -> Self {
        Self {
            gossip_period: Time::from_secs(5),
        }
    }
}

/// Each member's address and the time of its latest heartbeat. Clocks are taken to agree.
type View = BTreeMap<Id, (PeerId, Time)>;

#[derive(Debug, Clone)]
enum Wire {
    Gossip(View),
    Lookup(Request),
    Found(bool),
    Keep(Object),
}

impl Message for Wire {
    fn kind(&self) -> &'static str {
        match self {
            Self::Gossip(_) => "gossip",
            Self::Lookup(_) => "lookup",
            Self::Found(_) => "found",
            Self::Keep(_) => "keep",
        }
    }

    fn size(&self) -> u64 {
        match self {
            Self::Gossip(view) => 30 * view.len() as u64,
            Self::Lookup(_) | Self::Keep(_) => Object::WIRE_BYTES,
            Self::Found(_) => 1,
        }
    }

    fn class(&self) -> Class {
        match self {
            Self::Lookup(_) => Class::Query,
            _ => Class::Upkeep,
        }
    }

    fn query(&self) -> Option<QueryId> {
        match self {
            Self::Lookup(request) => Some(request.query),
            _ => None,
        }
    }
}

struct Node {
    period: Time,
    view: View,
}

impl Node {
    fn owner(&self, key: Id) -> PeerId {
        let mut clockwise = self.view.range(key..).chain(&self.view);
        clockwise.next().expect("a peer knows itself").1.0
    }

    fn merge(&mut self, other: View, now: Time) {
        for (id, entry) in other {
            let known = self.view.entry(id).or_insert(entry);
            *known = entry.max(*known);
        }
        let lifetime = self.period * LIFETIME_IN_PERIODS;
        self.view.retain(|_, (_, beat)| now - *beat < lifetime);
    }
}

impl Agent for Node {
    type Message = Wire;
    type Timer = ();
    type Call = Option<QueryId>;

    fn on_start(&mut self, context: &mut Context<'_, Self>) {
        self.view
            .insert(context.setup().id, (context.me(), context.now()));
        context.set_timer_within(self.period, ());
    }

    fn on_contacts(&mut self, context: &mut Context<'_, Self>, contacts: &[PeerId]) {
        match contacts.first() {
            Some(&contact) => context.call(contact, Wire::Gossip(self.view.clone()), None),
            None => context.joined(),
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, (): ()) {
        let (me, now) = (context.me(), context.now());
        self.merge(View::from([(context.setup().id, (me, now))]), now);
        let others = self.view.values().filter(|(peer, _)| *peer != me);
        if let Some(&(peer, _)) = others.choose(context.random()) {
            context.call(peer, Wire::Gossip(self.view.clone()), None);
        }
        context.set_timer(self.period, ());
    }

    fn on_request(&mut self, context: &mut Context<'_, Self>, request: Request) {
        let query = request.query;
        context.call(self.owner(request.key), Wire::Lookup(request), Some(query));
    }

    fn on_publish(&mut self, context: &mut Context<'_, Self>, object: Object) -> bool {
        context.call(self.owner(object.key), Wire::Keep(object), None);
        true
    }

    fn on_message(&mut self, context: &mut Context<'_, Self>, _: PeerId, message: Wire) {
        match message {
            _ if !context.has_joined() => context.refuse(),
            Wire::Gossip(view) => {
                context.reply(Wire::Gossip(self.view.clone()));
                self.merge(view, context.now());
            }
            Wire::Lookup(request) => context.reply(Wire::Found(match request.object {
                Some(object) => context.store().holds(object.id),
                None => self.owner(request.key) == context.me(),
            })),
            Wire::Keep(object) => context.pull(context.setup().origin(), object),
            Wire::Found(_) => {}
        }
    }

    fn on_reply(&mut self, context: &mut Context<'_, Self>, reply: Reply<Wire, Self::Call>) {
        let hops = u32::from(reply.from != context.me());
        match (reply.message, reply.call) {
            (Some(Wire::Found(true)), Some(query)) => {
                context.answer(query, Answer::overlay(reply.from, hops))
            }
            (_, Some(query)) => context.not_found(query),
            (Some(Wire::Gossip(view)), _) => {
                self.merge(view, context.now());
                context.joined();
            }
            _ => {}
        }
    }

    fn on_no_reply(&mut self, context: &mut Context<'_, Self>, failure: NoReply<Wire, Self::Call>) {
        if let Some(query) = failure.call {
            context.not_found(query);
        } else if !context.has_joined() {
            context.report_dead_contact(failure.to);
            context.ask_for_contacts();
        }
    }
}

impl Overlay for OneHop {
    const KIND: &'static str = "one-hop";
    const SUMMARY: &'static str = "Full membership by gossip; every lookup takes one hop";
    const WORKLOADS: &'static [WorkloadKind] =
        &[WorkloadKind::PeerBehaviour, WorkloadKind::Lookups];
    type Agent = Node;

    fn validate(&self) -> Result<(), Invalid> {
        let (least, most) = (Time::from_millis(100), Time::from_secs(600));
        Invalid::unless_within("gossip_period", self.gossip_period, least, most)
    }

    fn agent(self: &Arc<Self>, _: &Setup) -> Node {
        Node {
            period: self.gossip_period,
            view: View::new(),
        }
    }

    fn check(&self, members: &Members<'_, Node>) -> Result<(), String> {
        let ids: Vec<Id> = members
            .ring()
            .iter()
            .map(|member| member.setup.id)
            .collect();
        match members
            .iter()
            .find(|member| !member.agent.view.keys().eq(&ids))
        {
            Some(member) => Err(format!("peer {} has a wrong view", member.setup.address)),
            None => Ok(()),
        }
    }
}

fn main() -> ExitCode {
    overlaysim::cli::main(Registry::default().with::<OneHop>())
}

#[test]
fn survives_random_failures() {
    let chaos = overlaysim::testing::Chaos::new([r#"kind = "one-hop""#]);
    chaos
        .registry(Registry::default().with::<OneHop>())
        .check(0..20);
}
