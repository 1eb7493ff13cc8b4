//! Peers that joined side by side, or during a failure, can found two groups in one place. The
//! smaller dissolves into the larger.

use overlaysim_units::Time;

use super::message::{Landmark, RosaryMessage};
use super::{Call, Context, MERGERS, RosaryAgent};
use crate::PeerId;

/// A peer whose groups have dissolved this often in a row dissolves no more while it is online.
const MOST_MERGERS_IN_A_ROW: u8 = 3;
/// Mergers are in a row if at most this many refreshes lie between them.
const ROW_IN_REFRESHES: u64 = 5;

/// How often this peer has dissolved its group. Near the edge of the radius, or after a takeover,
/// it can be too far to join the other group, and would found and dissolve its own for ever.
#[derive(Default)]
pub(super) struct Mergers {
    in_a_row: u8,
    last: Time,
}

impl Mergers {
    /// Whether there may be one more, which is then counted.
    fn allow(&mut self, now: Time, refresh: Time) -> bool {
        if self.in_a_row == MOST_MERGERS_IN_A_ROW {
            return false;
        }
        let is_in_row = now - self.last <= refresh * ROW_IN_REFRESHES;
        self.in_a_row = if is_in_row { self.in_a_row + 1 } else { 1 };
        self.last = now;
        true
    }
}

impl RosaryAgent {
    /// Whether this root is to dissolve its group into that of `other`, at `round_trip` from it.
    pub(super) fn decide_to_merge(
        &mut self,
        now: Time,
        other: &Landmark,
        round_trip: Time,
    ) -> bool {
        let Some(root) = &self.root else {
            return false;
        };
        let is_smaller = (root.members(), root.inter.me().id) < (other.members, other.term.group);
        let fits = root.members() + other.members <= self.config.max_group;
        let is_near = round_trip + self.config.merge_margin <= self.config.group_rtt();
        is_near && is_smaller && fits && self.mergers.allow(now, self.config.neighbour_interval)
    }

    pub(super) fn disband(&mut self, context: &mut Context<'_>, into: PeerId) {
        let Some(root) = &self.root else {
            return;
        };
        for &leaf in root.leaves.keys() {
            context.call(leaf, RosaryMessage::Disband(into), Call::Notice);
        }
        root.inter.leave(context);
        let rendezvous = context.setup().rendezvous();
        context.call(rendezvous, RosaryMessage::Goodbye, Call::Notice);
        context.count(MERGERS, 1);
        self.send_catalogue(context, into);
        self.look_for_group(context, Some(into));
    }
}
