//! Recovery without SACK: NewReno's (RFC 6582), with limited transmit (RFC 3042).

use super::{Recovery, Sender};
use crate::tcp::Wire;
use crate::tcp::congestion::DUPLICATE_THRESHOLD;

impl Sender {
    /// `bare` tells whether the segment carried nothing but the acknowledgement.
    #[inline(always)]
    pub(super) fn on_cumulative(&mut self, wire: &Wire, acknowledged: u64, bare: bool) {
        if acknowledged > self.unacknowledged {
            self.on_new_acknowledgement(wire, acknowledged);
        } else if bare && acknowledged == self.unacknowledged && self.in_flight() > 0 {
            self.on_duplicate();
        }
    }

    fn on_new_acknowledgement(&mut self, wire: &Wire, acknowledged: u64) {
        let bytes = self.advance(wire, acknowledged);
        match self.recovery {
            Recovery::Fast { had_partial } if acknowledged < self.recover_until => {
                self.window.on_partial_acknowledgement(bytes);
                self.recovery = Recovery::Fast { had_partial: true };
                self.resend_first = true;
                // RFC 6582, 3.2: only the first partial acknowledgement restarts the timer.
                if had_partial {
                    return;
                }
            }
            Recovery::Fast { .. } => {
                self.window.on_recovered(self.in_flight());
                self.recovery = Recovery::None;
            }
            _ => self.grow(wire, bytes),
        }
        self.restart_timer(wire.now);
    }

    fn on_duplicate(&mut self) {
        self.duplicates = self.duplicates.saturating_add(1);
        match self.recovery {
            Recovery::Fast { .. } => self.window.inflate(1),
            // These may be echoes of our own retransmissions.
            Recovery::AfterTimeout if self.unacknowledged <= self.recover_until => {}
            _ if self.duplicates == DUPLICATE_THRESHOLD => {
                self.start_fast_recovery();
                self.window.inflate(DUPLICATE_THRESHOLD);
                self.resend_first = true;
            }
            _ => {}
        }
    }

    /// The bytes of new data that may be sent beyond the window.
    pub(super) fn limited_transmit(&self) -> u64 {
        match self.recovery {
            Recovery::Fast { .. } => 0,
            _ => u64::from(self.duplicates.min(DUPLICATE_THRESHOLD - 1)) * self.window.segment(),
        }
    }
}
