//! The end of a user's request: finding, among the holders that a lookup named, one that can serve it.

use super::message::{Call, ChordMessage, Confirmation, Found};
use super::{ChordAgent, Context};
use crate::{Answer, ObjectId, PeerId, QueryId};

/// Whether this peer can serve a request for `object`, or else for a key.
pub(super) fn can_serve(context: &Context<'_>, object: Option<ObjectId>) -> bool {
    object.is_none_or(|object| context.store().holds(object))
}

impl Confirmation {
    pub(super) fn succeed(&self, context: &mut Context<'_>, holder: PeerId) {
        context.answer(self.query, Answer::overlay(holder, self.hops));
    }

    pub(super) fn ask_next(mut self: Box<Self>, context: &mut Context<'_>) {
        while context.is_searching(self.query) {
            match self.holders.pop().map(|holder| holder.address) {
                None => return context.not_found(self.query),
                Some(holder) if holder != context.me() => {
                    let message = ChordMessage::Confirm(self.query, self.object);
                    return context.call(holder, message, Call::Confirm(self));
                }
                Some(me) if can_serve(context, self.object) => self.succeed(context, me),
                Some(_) => {}
            }
        }
    }
}

impl ChordAgent {
    pub(super) fn on_holders(
        &self,
        context: &mut Context<'_>,
        query: QueryId,
        object: Option<ObjectId>,
        found: Found,
    ) {
        let (hops, mut holders) = (found.hops, found.holders);
        if object.is_none() && !self.config.confirm {
            return context.answer(query, Answer::overlay(holders[0].address, hops));
        }
        holders.reverse();
        let confirmation = Confirmation {
            query,
            object,
            hops,
            holders,
        };
        Box::new(confirmation).ask_next(context);
    }
}
