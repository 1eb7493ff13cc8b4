//! Recovery with SACK (RFC 6675). A sender has a scoreboard only while something is missing.

use std::ops::Range;

use overlaysim_units::Time;

use super::{Recovery, Sender};
use crate::tcp::Wire;
use crate::tcp::congestion::DUPLICATE_THRESHOLD;
use crate::tcp::scoreboard::Scoreboard;

impl Sender {
    pub(super) fn scoreboard(&mut self) -> &mut Scoreboard {
        let new = || Box::new(Scoreboard::new(self.window.segment(), self.unacknowledged));
        self.scoreboard.get_or_insert_with(new)
    }

    pub(super) fn on_selective(&mut self, wire: &Wire, acknowledged: u64, blocks: &[Range<u64>]) {
        if acknowledged > self.unacknowledged {
            let bytes = self.advance(wire, acknowledged);
            if let Some(board) = &mut self.scoreboard {
                board.acknowledge(acknowledged);
            }
            if !self.is_in_fast_recovery() {
                self.grow(wire, bytes);
            }
            if acknowledged >= self.recover_until {
                self.recovery = Recovery::None;
            }
            self.restart_timer(wire.now);
        }
        if !blocks.is_empty() && self.scoreboard().update(blocks) {
            self.on_new_blocks(wire);
        }
        if self.recovery == Recovery::None {
            self.scoreboard.take_if(|board| board.is_empty());
        }
    }

    /// Section 5: this is what counts as a duplicate acknowledgement.
    fn on_new_blocks(&mut self, wire: &Wire) {
        if let Some((end, sent)) = self.timed
            && self.scoreboard().has_arrived(end.get() - 1)
        {
            self.timed = None;
            self.measure(wire, wire.now - sent);
        }
        if self.recovery != Recovery::None {
            return;
        }
        self.duplicates += 1;
        if self.duplicates >= DUPLICATE_THRESHOLD || self.scoreboard().first_is_lost() {
            self.start_fast_recovery();
            // The recovery before this one may have sent it again already.
            self.resend_first = !self.scoreboard().first_is_resent();
            self.scoreboard().rescue_after = self.unacknowledged;
        }
    }

    /// NextSeg, and the window's verdict on it.
    pub(super) fn poll_selectively(&mut self, now: Time) -> Option<Range<u64>> {
        let board = self.scoreboard.as_deref()?;
        let is_first = std::mem::take(&mut self.resend_first);
        let is_recovering = self.is_in_fast_recovery();
        let new = self.segment_at(self.highest_sent);
        let hole = match self.recovery {
            Recovery::None => None,
            _ if is_first || (is_recovering && new.is_none()) => board.any_hole(),
            _ => board.lost_hole(),
        };
        let range = match (&hole, new) {
            (Some(hole), _) => self.first_segment_of(hole)?,
            (None, Some(new)) => new,
            (None, None) if is_recovering => self.last_segment_of(board.rescue(self.highest_sent)?),
            (None, None) => return None,
        };
        let pipe = board.pipe(self.highest_sent) + (range.end - range.start);
        if pipe > self.window.size() && !is_first {
            self.full_until = self.highest_sent;
            return None;
        }
        if range.start == self.highest_sent {
            self.on_sent(now, &range);
            return Some(range);
        }
        match hole {
            Some(_) => self.scoreboard().on_resent(&range),
            None => self.scoreboard().rescue_after = self.recover_until,
        }
        if is_first {
            self.scoreboard().rescue_after = range.end;
        }
        self.timed
            .take_if(|(end, _)| range.contains(&(end.get() - 1)));
        // Section 6. Behind a long queue, the timer would expire before this could be acknowledged.
        if range.start == self.unacknowledged {
            self.restart_timer(now);
        }
        Some(range)
    }

    fn last_segment_of(&self, hole: Range<u64>) -> Range<u64> {
        if self.is_fin(&hole) {
            return self.written..hole.end;
        }
        hole.start
            .max(hole.end.saturating_sub(self.window.segment()))..hole.end
    }
}
