//! The rendezvous point: it lists the roots that have reported lately, and keeps Inter ids apart.

use std::collections::BTreeMap;
use std::sync::Arc;

use overlaysim_units::Time;
use rand::seq::IteratorRandom;

use super::RosaryConfig;
use super::message::RosaryMessage;
use super::term::{Candidate, Term, neighbouring_id};
use crate::{Agent, Context, Id, PeerId, Request};

/// A list of this many roots fits in a packet.
const LISTED: usize = 32;

/// It keeps nothing on disk: after a crash, the roots' reports fill it again.
pub(super) struct Rendezvous {
    config: Arc<RosaryConfig>,
    /// The best claim to each group, and when it was last made.
    groups: BTreeMap<Id, (Term, Time)>,
}

impl Rendezvous {
    pub fn new(config: &Arc<RosaryConfig>) -> Self {
        Self {
            config: Arc::clone(config),
            groups: BTreeMap::new(),
        }
    }

    fn sample(&self, context: &mut Context<'_, Self>) -> Vec<Term> {
        let terms = self.groups.values().map(|&(term, _)| term);
        terms.sample(context.random(), LISTED)
    }

    /// A root that is not the best claimant to its group finds that one in the answer.
    fn register(&mut self, context: &mut Context<'_, Self>, term: Term) -> Vec<Term> {
        let entry = self.groups.entry(term.group).or_insert((term, Time::ZERO));
        if term >= entry.0 {
            *entry = (term, context.now());
        }
        let best = entry.0;
        let mut roots = self.sample(context);
        roots.retain(|other| other.group != term.group);
        roots.extend((best != term).then_some(best));
        roots
    }

    fn reserve(
        &mut self,
        context: &mut Context<'_, Self>,
        near: Id,
        root: Candidate,
    ) -> Option<Id> {
        let bits = self.config.neighbourhood_bits;
        let is_taken = |id| self.groups.contains_key(&id);
        let id = neighbouring_id(near, bits, is_taken, context.random())?;
        self.groups
            .insert(id, (Term::first(id, root), context.now()));
        Some(id)
    }
}

impl Agent for Rendezvous {
    type Message = RosaryMessage;
    type Timer = ();
    type Call = ();

    fn on_start(&mut self, context: &mut Context<'_, Self>) {
        context.set_timer(self.config.report_interval, ());
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, (): ()) {
        context.set_timer(self.config.report_interval, ());
        let oldest = context.now() - self.config.report_lifetime();
        self.groups.retain(|_, &mut (_, heard)| heard >= oldest);
    }

    fn on_message(
        &mut self,
        context: &mut Context<'_, Self>,
        from: PeerId,
        message: RosaryMessage,
    ) {
        let reply = match message {
            RosaryMessage::AskRoots => Some(RosaryMessage::Roots(self.sample(context))),
            RosaryMessage::Register(term) => {
                Some(RosaryMessage::Roots(self.register(context, term)))
            }
            RosaryMessage::Reserve(near, root) => self
                .reserve(context, near, root)
                .map(RosaryMessage::Reserved),
            RosaryMessage::Goodbye => {
                return self.groups.retain(|_, (term, _)| term.address() != from);
            }
            _ => None,
        };
        match reply {
            Some(reply) => context.reply(reply),
            None => context.refuse(),
        }
    }

    fn on_contacts(&mut self, _: &mut Context<'_, Self>, _: &[PeerId]) {}

    fn on_request(&mut self, _: &mut Context<'_, Self>, _: Request) {}
}
