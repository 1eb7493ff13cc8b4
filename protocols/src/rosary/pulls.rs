//! Fetching copies, and what each is wanted for once it is here.

use super::message::{RosaryMessage, Spread};
use super::payload::Errand;
use super::{Context, RosaryAgent};
use crate::{Object, PeerId, QueryId, Via};

/// What waits for one object.
#[derive(Default)]
pub(super) struct Pull {
    /// Each with its hops.
    pub requests: Vec<(QueryId, u32)>,
    /// The part of a multicast that this peer must pass on.
    pub spread: Option<Spread>,
    /// This peer is a root, and the object is newly published.
    pub is_relay: bool,
    pub is_restore: bool,
}

impl RosaryAgent {
    /// Starts a pull, or joins the one that is under way.
    pub(super) fn pull(
        &mut self,
        context: &mut Context<'_>,
        source: PeerId,
        object: Object,
    ) -> &mut Pull {
        context.pull(source, object);
        self.holdings.pulls.entry(object.id).or_default()
    }

    pub(super) fn on_supply(
        &mut self,
        context: &mut Context<'_>,
        object: Object,
        source: PeerId,
        errand: Errand,
    ) {
        match errand {
            Errand::Request(query, hops) => {
                let pull = self.pull(context, source, object);
                pull.requests.push((query, hops));
                context.pull_now(source, object);
            }
            Errand::Restore
                if source == context.setup().origin() && !self.config.restore_from_origin => {}
            Errand::Restore => self.pull(context, source, object).is_restore = true,
            Errand::Multicast => {
                let spread = self.to_all_leaves(object, true);
                self.pull(context, source, object).spread = Some(spread);
            }
        }
    }

    pub(super) fn on_pulled(&mut self, context: &mut Context<'_>, source: PeerId, object: Object) {
        let Some(pull) = self.holdings.pulls.remove(&object.id) else {
            return;
        };
        let via = match source == context.setup().origin() {
            true => Via::Origin,
            false => Via::Overlay,
        };
        for (query, hops) in pull.requests {
            self.post(context, query.peer, RosaryMessage::Answer(query, via, hops));
        }
        if let Some(spread) = pull.spread {
            self.spread(context, &spread);
        }
        if pull.is_relay {
            self.pass_on(context, source, object);
        }
        if pull.is_restore {
            self.restore_next(context);
        }
    }

    /// What a peer could not supply, the origin is asked for.
    pub(super) fn on_pull_failed(
        &mut self,
        context: &mut Context<'_>,
        source: PeerId,
        object: Object,
    ) {
        let Some(mut pull) = self.holdings.pulls.remove(&object.id) else {
            return;
        };
        let origin = context.setup().origin();
        if source == origin || !context.setup().origin_fallback() {
            for (query, _) in std::mem::take(&mut pull.requests) {
                self.post(context, query.peer, RosaryMessage::NotFound(query));
            }
        }
        pull.is_restore &= self.config.restore_from_origin;
        if !pull.requests.is_empty() {
            context.pull_now(origin, object);
        } else if source != origin && (pull.is_relay || pull.is_restore || pull.spread.is_some()) {
            context.pull(origin, object);
        } else {
            return;
        }
        self.holdings.pulls.insert(object.id, pull);
    }
}
