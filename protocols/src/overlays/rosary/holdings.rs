//! What a member knows about content, and giving up the copies that belong on another.

use std::collections::{BTreeMap, BTreeSet};

use overlaysim_units::Time;

use super::catalogue::Catalogue;
use super::group::Group;
use super::pulls::Pull;
use super::{Context, Push, RosaryAgent, Timer};
use crate::pastry::ring::REHOME_DELAY;
use crate::{Object, ObjectId};

#[derive(Default)]
pub(super) struct Holdings {
    pub published: Catalogue,
    /// When `published` last grew.
    pub grown: Option<Time>,
    /// Offers from the origin that the root has not yet taken.
    pub unpublished: Vec<Object>,
    pub pulls: BTreeMap<ObjectId, Pull>,
    /// When each object came that a root holds only to pass on.
    pub relayed: BTreeMap<ObjectId, Time>,
    /// What was missing at the last look, and may have been on its way.
    pub missing: BTreeSet<ObjectId>,
    /// What was missing at the last two.
    pub overdue: Vec<Object>,
    is_rehome_due: bool,
    pub is_notice_due: bool,
}

impl RosaryAgent {
    /// What a member does about content once in each report interval.
    pub(super) fn tend_content(&mut self, context: &mut Context<'_>) {
        let oldest = context.now() - self.config.relay_hold;
        self.holdings.relayed.retain(|_, &mut came| came > oldest);
        for object in std::mem::take(&mut self.holdings.unpublished) {
            self.publish(context, object);
        }
        self.rehome(context);
        if self.config.repair_content {
            self.restore_missing(context);
        }
    }

    /// Whether a copy stays here even if its key is another member's.
    pub(super) fn is_pinned(&self, object: Object) -> bool {
        let is_popular = |group: &Group| group.popular.contains(object);
        self.config.push == Push::Leaves
            || self.holdings.relayed.contains_key(&object.id)
            || self.group.as_ref().is_some_and(is_popular)
    }

    pub(super) fn rehome_soon(&mut self, context: &mut Context<'_>) {
        let holds_any = context.store().placed().next().is_some();
        if holds_any && !std::mem::replace(&mut self.holdings.is_rehome_due, true) {
            context.set_timer(REHOME_DELAY, Timer::Rehome);
        }
    }

    pub(super) fn on_rehome_due(&mut self, context: &mut Context<'_>) {
        self.holdings.is_rehome_due = false;
        self.rehome(context);
    }

    fn rehome(&mut self, context: &mut Context<'_>) {
        let loose = self.loose_copies(context);
        if let Some(intra) = self.intra()
            && intra.rehome(context, loose)
        {
            self.rehome_soon(context);
        }
    }

    /// The copies that go wherever their keys do.
    pub(super) fn loose_copies(&self, context: &Context<'_>) -> Vec<Object> {
        let placed = context.store().placed();
        placed.filter(|&object| !self.is_pinned(object)).collect()
    }
}
