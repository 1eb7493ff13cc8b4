//! Fetching what the catalogues say that a member should hold, and it lacks. This serves a new
//! group, a new root and a dead leaf alike.

use rand::seq::{IteratorRandom, SliceRandom};

use super::group::Group;
use super::message::RosaryMessage;
use super::payload::Errand;
use super::{Context, Push, RosaryAgent};
use crate::pastry::ring::Span;
use crate::{Object, PeerId};

/// Missing objects that a peer asks for at a time.
const RESTORES_AT_A_TIME: usize = 4;

impl RosaryAgent {
    /// What this member should hold.
    fn duties<'a>(&'a self, group: &'a Group) -> impl Iterator<Item = Object> + 'a {
        let is_for_group = |object: &Object| {
            let holds_key = |span: Span| span.contains(object.key);
            self.config.push != Push::Home || group.list.span.is_some_and(holds_key)
        };
        let published = self.holdings.published.within(self.concern(group));
        published
            .filter(is_for_group)
            .chain(group.popular.within(Span::ALL))
    }

    /// Starts to fetch what was also missing at the last look.
    pub(super) fn restore_missing(&mut self, context: &mut Context<'_>) {
        let Some(group) = self.settled_group() else {
            return;
        };
        let duties = self.duties(group);
        let mut missing: Vec<Object> = duties.filter(|&object| lacks(context, object)).collect();
        if let Some(&large) = missing
            .iter()
            .find(|&&one| !context.store().has_room_for(one))
        {
            // Asking counts the refusal, and marks the store as overflowed.
            context.accepts(large);
            missing.retain(|&object| context.store().has_room_for(object));
        }
        let holdings = &mut self.holdings;
        let ids = missing.iter().map(|object| object.id).collect();
        let missing_before = std::mem::replace(&mut holdings.missing, ids);
        missing.retain(|object| missing_before.contains(&object.id));
        // Objects that cannot be had must not always be first in line.
        missing.shuffle(context.random());
        holdings.overdue = missing;
        let running = holdings.pulls.values().filter(|pull| pull.is_restore);
        for _ in running.count()..RESTORES_AT_A_TIME {
            self.restore_next(context);
        }
    }

    pub(super) fn restore_next(&mut self, context: &mut Context<'_>) {
        let mut overdue = std::iter::from_fn(|| self.holdings.overdue.pop());
        let next = overdue.find(|&one| lacks(context, one) && context.store().has_room_for(one));
        let (Some(object), Some(group)) = (next, &self.group) else {
            return;
        };
        let is_everywhere = self.config.push == Push::Leaves || group.popular.contains(object);
        let fellow = group.intra.leaves().choose(context.random());
        let source = match fellow {
            // The user's own copy will do, and no bytes move.
            _ if context.store().holds(object.id) => context.me(),
            Some(fellow) if is_everywhere => fellow.address,
            _ => {
                let root = group.term.address();
                return self.post(context, root, RosaryMessage::Lacking(object));
            }
        };
        self.on_supply(context, object, source, Errand::Restore);
    }

    /// A root finds a source for its leaf through one of its neighbours, or else names the origin.
    pub(super) fn on_lacking(&mut self, context: &mut Context<'_>, leaf: PeerId, object: Object) {
        let neighbour = self.neighbours().choose(context.random());
        match neighbour {
            Some(neighbour) => self.post(context, neighbour, RosaryMessage::Restore(object, leaf)),
            None => {
                let origin = context.setup().origin();
                let supply = RosaryMessage::Supply(object, origin, Errand::Restore);
                self.post(context, leaf, supply);
            }
        }
    }
}

fn lacks(context: &Context<'_>, object: Object) -> bool {
    !context.store().is_placed(object.id) && !context.is_pulling(object.id)
}
