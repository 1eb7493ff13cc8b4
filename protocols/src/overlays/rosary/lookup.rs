//! A request for an object: in the asker's own group first, and at the origin last. In between,
//! its root [searches](super::search) the other groups.

use super::message::RosaryMessage;
use super::payload::{Branch, Errand, IntraPayload, Wish};
use super::{Context, RosaryAgent};
use crate::{PeerId, Via};

impl RosaryAgent {
    pub(super) fn look_up(&mut self, context: &mut Context<'_>, wish: Wish) {
        let Some(root) = self.settled_group().map(|group| group.term.address()) else {
            self.waiting
                .retain(|other| context.is_searching(other.query));
            return self.waiting.push(wish);
        };
        self.search_group(context, IntraPayload::Find(wish));
        match (self.config.popular_replication, root == context.me()) {
            (false, _) => {}
            (true, true) => self.on_requested(context, wish.object),
            (true, false) => context.send(root, RosaryMessage::Requested(wish.object, wish.query)),
        }
    }

    /// A search of the group has ended here, at a holder or at the key's owner, after `hops`.
    pub(super) fn resolve(&mut self, context: &mut Context<'_>, payload: &IntraPayload, hops: u32) {
        let is_held = context.store().holds(payload.object().id);
        let Some(root) = self.term().map(|term| term.address()) else {
            return;
        };
        let (to, message) = match (payload.clone(), is_held) {
            (IntraPayload::Find(Wish { query, .. }), true) => {
                (query.peer, RosaryMessage::Answer(query, Via::Group, hops))
            }
            (IntraPayload::Find(wish), false) => {
                let pull = self.holdings.pulls.get(&wish.object.id);
                if pull.is_some_and(|pull| !pull.requests.is_empty()) {
                    return self.await_copy(context, wish.object, wish.query, hops);
                }
                let hops = hops + u32::from(root != context.me());
                (root, RosaryMessage::Miss(Wish { hops, ..wish }))
            }
            (IntraPayload::Survey(Branch { wish, root, .. }), true) => {
                (root, RosaryMessage::Found(wish.query, wish.hops + hops))
            }
            (IntraPayload::Survey(mut branch), false) => {
                branch.wish.hops += hops + u32::from(root != context.me());
                (root, RosaryMessage::Absent(Box::new(branch)))
            }
            (IntraPayload::Locate(object, peer, errand), _) => {
                let source = match is_held {
                    true => context.me(),
                    false => context.setup().origin(),
                };
                (peer, RosaryMessage::Supply(object, source, errand))
            }
        };
        self.post(context, to, message);
    }

    /// The last step: `leaf` fetches the object from the origin, if the scenario allows.
    pub(super) fn turn_to_origin(&mut self, context: &mut Context<'_>, wish: Wish, leaf: PeerId) {
        if context.setup().origin_fallback() {
            let errand = Errand::Request(wish.query, wish.hops + 1);
            let supply = RosaryMessage::Supply(wish.object, context.setup().origin(), errand);
            self.post(context, leaf, supply);
        } else {
            let query = wish.query;
            self.post(context, query.peer, RosaryMessage::NotFound(query));
        }
    }
}
