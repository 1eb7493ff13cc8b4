//! A leaf keeps its ultrapeers' copies of its table up to date.

use std::sync::Arc;

use super::message::GnutellaMessage;
use super::qrp::{Patch, slot};
use super::{Context, GnutellaAgent};
use crate::{ConnectionId, Object, ObjectId};

impl GnutellaAgent {
    /// Sends a new ultrapeer the whole table.
    pub(super) fn send_table(&self, context: &mut Context<'_>, link: ConnectionId) {
        let bits = self.config.qrp_bits;
        context.write(link, GnutellaMessage::QrpReset { bits });
        let patch = self.own_table.as_patch(bits);
        context.write(link, GnutellaMessage::QrpPatch(Arc::new(patch)));
    }

    /// Tells a leaf's ultrapeers of an object that it has gained.
    pub(super) fn advertise(&mut self, context: &mut Context<'_>, object: ObjectId) {
        let bits = self.config.qrp_bits;
        let slot = slot(object, bits);
        if self.is_leaf && !self.own_table.matches(slot) {
            self.patch(context, Patch::new(vec![slot], false, bits));
        }
    }

    /// Tells them of one that it has lost, unless another has the same slot.
    pub(super) fn withdraw(&mut self, context: &mut Context<'_>, object: ObjectId) {
        let bits = self.config.qrp_bits;
        let freed = slot(object, bits);
        let is_there = |other: Object| slot(other.id, bits) == freed;
        if self.is_leaf && !context.store().objects().any(is_there) {
            self.patch(context, Patch::new(vec![freed], true, bits));
        }
    }

    fn patch(&mut self, context: &mut Context<'_>, patch: Patch) {
        self.own_table.apply(&patch);
        self.changed_at = context.now();
        let patch = Arc::new(patch);
        for link in self.links.open() {
            context.write(link.id, GnutellaMessage::QrpPatch(Arc::clone(&patch)));
        }
    }
}
