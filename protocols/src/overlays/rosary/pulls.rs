//! Fetching copies, and what each is wanted for once it is here.

use overlaysim_units::Time;

use super::message::{RosaryMessage, Spread};
use super::payload::Errand;
use super::{Context, RosaryAgent, Timer};
use crate::{Object, ObjectId, PeerId, QueryId, Via};

/// How often those who wait for a copy are told that it is still coming.
const NOTICE_INTERVAL: Time = Time::from_secs(3);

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

/// How an object counts that was copied from `source`.
pub(super) fn via(context: &Context<'_>, source: PeerId) -> Via {
    match source == context.setup().origin() {
        true => Via::Origin,
        false => Via::Overlay,
    }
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

    /// Pulls an object to pass it on in a multicast. A popular one may displace other copies.
    pub(super) fn pull_to_spread(
        &mut self,
        context: &mut Context<'_>,
        source: PeerId,
        spread: Spread,
    ) {
        let (object, is_popular) = (spread.object, spread.is_popular);
        self.pull(context, source, object).spread = Some(spread);
        if is_popular {
            context.let_displace(object.id);
        }
    }

    /// Adds a request to the pull of its object, and tells the asker that a holder has been found.
    pub(super) fn await_copy(
        &mut self,
        context: &mut Context<'_>,
        object: Object,
        query: QueryId,
        hops: u32,
    ) {
        let pull = self.holdings.pulls.entry(object.id).or_default();
        pull.requests.push((query, hops));
        self.notify(context, object.id, &[(query, hops)]);
    }

    /// Tells `requests` where their copy is coming from, and sees that they are told again.
    fn notify(&mut self, context: &mut Context<'_>, object: ObjectId, requests: &[(QueryId, u32)]) {
        let Some(source) = context.source_of_pull(object) else {
            return;
        };
        for &(query, hops) in requests {
            self.post(
                context,
                query.peer,
                RosaryMessage::Copying(query, source, hops),
            );
            if !std::mem::replace(&mut self.holdings.is_notice_due, true) {
                context.set_timer(NOTICE_INTERVAL, Timer::Copying);
            }
        }
    }

    pub(super) fn on_notice_due(&mut self, context: &mut Context<'_>) {
        self.holdings.is_notice_due = false;
        let pulls = self.holdings.pulls.iter();
        let awaited = pulls.filter(|(_, pull)| !pull.requests.is_empty());
        let awaited: Vec<_> = awaited
            .map(|(&id, pull)| (id, pull.requests.clone()))
            .collect();
        for (object, requests) in awaited {
            self.notify(context, object, &requests);
        }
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
                context.pull_now(source, object);
                self.await_copy(context, object, query, hops);
            }
            Errand::Restore
                if source == context.setup().origin() && !self.config.restore_from_origin => {}
            Errand::Restore => self.pull(context, source, object).is_restore = true,
            Errand::Multicast => {
                let spread = self.to_all_leaves(object, true);
                self.pull_to_spread(context, source, spread);
            }
        }
    }

    pub(super) fn on_pulled(&mut self, context: &mut Context<'_>, source: PeerId, object: Object) {
        let Some(pull) = self.holdings.pulls.remove(&object.id) else {
            return;
        };
        let via = via(context, source);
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

    fn turn_away(&mut self, context: &mut Context<'_>, requests: Vec<(QueryId, u32)>) {
        for (query, _) in requests {
            self.post(context, query.peer, RosaryMessage::NotFound(query));
        }
    }

    /// Those who waited for a copy that does not fit here must get it elsewhere.
    pub(super) fn on_refused(&mut self, context: &mut Context<'_>, source: PeerId, object: Object) {
        if let Some(pull) = self.holdings.pulls.get_mut(&object.id) {
            let requests = std::mem::take(&mut pull.requests);
            self.turn_away(context, requests);
        }
        self.on_pulled(context, source, object);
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
            self.turn_away(context, std::mem::take(&mut pull.requests));
        }
        pull.is_restore &= self.config.restore_from_origin;
        if !pull.requests.is_empty() {
            context.pull_now(origin, object);
        } else if source != origin && (pull.is_relay || pull.is_restore || pull.spread.is_some()) {
            context.pull(origin, object);
            if pull.spread.as_ref().is_some_and(|spread| spread.is_popular) {
                context.let_displace(object.id);
            }
        } else {
            return;
        }
        self.notify(context, object.id, &pull.requests);
        self.holdings.pulls.insert(object.id, pull);
    }
}
