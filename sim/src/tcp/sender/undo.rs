//! Finding that a timeout was spurious, and taking it back: Eifel (RFC 3522, 4015).
//!
//! Where real timestamps tell which copy of a segment is being acknowledged, one bit in each direction does.

use std::num::NonZeroU64;

use overlaysim_units::Time;

use super::{Recovery, Sender};
use crate::tcp::Segment;
use crate::tcp::congestion::Window;

/// What a timeout destroys.
#[derive(Debug)]
pub(super) struct BeforeTimeout {
    window: Window,
    timed: Option<(NonZeroU64, Time)>,
    recover_until: u64,
}

impl Sender {
    /// During a recovery there is nothing to take back to, since a loss is known.
    pub(super) fn remember_before_timeout(&mut self) {
        self.before_timeout = (self.unacknowledged >= self.recover_until).then(|| {
            Box::new(BeforeTimeout {
                window: self.window.clone(),
                timed: self.timed,
                recover_until: self.recover_until,
            })
        });
    }

    /// The first acknowledgement of new data decides. The whole window returns, as in Linux: RFC
    /// 4015 keeps only what is in flight, and so takes from a message that has nearly arrived.
    pub(super) fn undo_if_spurious(&mut self, segment: &Segment) {
        let is_decided = segment.acknowledged > self.unacknowledged;
        let before = self.before_timeout.take_if(|_| is_decided);
        let Some(before) = before.filter(|_| !segment.marks.answers_resent()) else {
            return;
        };
        (self.window, self.timed) = (before.window, before.timed);
        (self.recovery, self.recover_until) = (Recovery::None, before.recover_until);
        self.next = self.highest_sent;
        self.was_too_hasty = true;
        if let Some(board) = &mut self.scoreboard {
            board.undo_timeout();
        }
    }
}
