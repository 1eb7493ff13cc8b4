//! Moving no copy on one message's word while loss is heavy.
//!
//! Live peers are then taken for dead all the time, and each such mistake would leave a copy behind
//! or take one away. So a peer takes or gives up a copy only when the same peer gives it reason to
//! again at a later periodic sweep.

use std::collections::BTreeMap;
use std::ops::Range;

use overlaysim_units::Time;

use super::{ChordAgent, Context};
use crate::{ObjectId, PeerId};

/// The periods of `replicate` after which an offer counts as repeated. One sweep may be lost.
pub(super) const TO_TAKE: Range<f64> = 1.9..3.5;
/// The same for an owner's word that it stores an object. That needs a whole lookup to get through
/// as well, so with the same patience copies would come faster than they go.
pub(super) const TO_GIVE_UP: Range<f64> = 0.9..f64::INFINITY;

/// For each object in doubt, who gave the reason to move it, and when.
pub(super) type Doubts = BTreeMap<ObjectId, (PeerId, Time)>;

impl ChordAgent {
    /// Whether to take or give up an object now, on the word of `peer`.
    pub(super) fn trusts(
        &mut self,
        context: &Context<'_>,
        peer: PeerId,
        object: ObjectId,
        repeated: Range<f64>,
    ) -> bool {
        let now = context.now();
        let age = match self.doubts.get(&object) {
            Some(&(first, since)) if first == peer => {
                (now - since).secs_f64() / self.config.replicate.secs_f64()
            }
            _ => f64::INFINITY,
        };
        let is_trusted = !context.is_loss_heavy() || repeated.contains(&age);
        if is_trusted {
            self.doubts.remove(&object);
        } else if age >= repeated.end {
            self.doubts.insert(object, (peer, now));
        }
        is_trusted
    }
}
