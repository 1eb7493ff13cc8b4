//! The sending half of a connection: what to send next, and what to send again.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use overlaysim_units::Time;
use smallvec::SmallVec;

use super::RoundTripEstimate;
use super::new_reno::{DUPLICATE_THRESHOLD, NewReno};
use super::segment::Framed;
use crate::Message;

const INITIAL_TIMEOUT: Time = Time::SECOND;
/// RFC 6298, 5.7.
const TIMEOUT_AFTER_HANDSHAKE_LOSS: Time = Time::from_secs(3);
const LEAST_TIMEOUT: Time = Time::from_millis(200);
const GREATEST_TIMEOUT: Time = Time::from_secs(60);
const CLOCK_GRANULARITY: Time = Time::from_millis(1);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Recovery {
    None,
    /// Fast recovery lasts until `until` is acknowledged.
    Fast {
        until: u64,
        had_partial: bool,
    },
    /// After a timeout, duplicates up to `until` may be echoes of our own retransmissions.
    AfterTimeout {
        until: u64,
    },
}

#[derive(Debug)]
pub(super) struct Sender {
    segment: u64,
    congestion: NewReno,
    /// The messages not yet wholly acknowledged.
    messages: VecDeque<Framed>,
    /// The end of the data written.
    written: u64,
    /// Whether a FIN follows the data, at sequence number `written`.
    closed: bool,
    unacknowledged: u64,
    next: u64,
    highest_sent: u64,
    duplicates: u64,
    recovery: Recovery,
    resend_first: bool,
    round_trip: Option<RoundTripEstimate>,
    /// The end of the one segment being timed, and when it was sent.
    timed: Option<(u64, Time)>,
    timeout: Time,
    timeouts_in_a_row: u32,
    /// When the retransmission timer expires.
    pub deadline: Time,
    /// When data was last acknowledged, or first sent after a pause.
    pub last_progress: Time,
}

impl Sender {
    pub fn new(segment: u64) -> Self {
        Self {
            segment,
            congestion: NewReno::new(segment),
            messages: VecDeque::new(),
            written: 0,
            closed: false,
            unacknowledged: 0,
            next: 0,
            highest_sent: 0,
            duplicates: 0,
            recovery: Recovery::None,
            resend_first: false,
            round_trip: None,
            timed: None,
            timeout: INITIAL_TIMEOUT,
            timeouts_in_a_row: 0,
            deadline: Time::MAX,
            last_progress: Time::ZERO,
        }
    }

    pub fn write(&mut self, size: u64, message: Arc<dyn Message>) {
        self.written += size;
        self.messages.push_back((self.written, message));
    }

    pub fn close(&mut self) {
        self.closed = true;
    }

    pub fn is_closed(&self) -> bool {
        self.closed
    }

    pub fn has_data(&self) -> bool {
        !self.messages.is_empty()
    }

    pub fn unsent(&self) -> u64 {
        self.written.saturating_sub(self.highest_sent)
    }

    pub fn is_finished(&self) -> bool {
        self.unacknowledged > self.written
    }

    pub fn is_fin(&self, range: &Range<u64>) -> bool {
        range.end > self.written
    }

    pub fn highest_sent(&self) -> u64 {
        self.highest_sent
    }

    fn in_flight(&self) -> u64 {
        self.highest_sent - self.unacknowledged
    }

    pub fn on_handshake_sent(&mut self, now: Time) {
        if self.timeouts_in_a_row == 0 {
            self.last_progress = now;
        }
        self.deadline = now + self.timeout;
    }

    pub fn on_handshake_done(&mut self, now: Time) {
        if self.timeouts_in_a_row == 0 {
            self.measure(now - self.last_progress);
        } else {
            self.congestion.on_handshake_loss();
            self.timeout = TIMEOUT_AFTER_HANDSHAKE_LOSS;
        }
        self.timeouts_in_a_row = 0;
        self.deadline = Time::MAX;
        self.last_progress = now;
    }

    fn measure(&mut self, sample: Time) {
        match &mut self.round_trip {
            Some(estimate) => estimate.update(sample),
            None => self.round_trip = Some(RoundTripEstimate::new(sample)),
        }
        let timeout = self
            .round_trip
            .map_or(INITIAL_TIMEOUT, |e| e.timeout(CLOCK_GRANULARITY));
        self.timeout = timeout.clamp(LEAST_TIMEOUT, GREATEST_TIMEOUT);
    }

    /// The sequence numbers of the segment that starts at `start`.
    fn segment_at(&self, start: u64) -> Option<Range<u64>> {
        if start < self.written {
            Some(start..self.written.min(start + self.segment))
        } else {
            (self.closed && start == self.written).then(|| start..start + 1)
        }
    }

    /// The next segment that may be sent now, which is then taken as sent.
    pub fn poll(&mut self, now: Time) -> Option<Range<u64>> {
        if std::mem::take(&mut self.resend_first) {
            self.timed = None;
            let range = self.segment_at(self.unacknowledged)?;
            return Some(range.start..range.end.min(self.highest_sent));
        }
        let range = self.segment_at(self.next)?;
        let is_new = range.start >= self.highest_sent;
        if self.in_flight() == 0 {
            if now - self.last_progress > self.timeout {
                self.congestion.on_restart();
            }
            self.last_progress = now;
        }
        let limited_transmit = match self.recovery {
            Recovery::Fast { .. } => 0,
            _ if is_new => self.duplicates.min(DUPLICATE_THRESHOLD - 1) * self.segment,
            _ => 0,
        };
        if range.end - self.unacknowledged > self.congestion.window() + limited_transmit {
            return None;
        }
        if is_new && self.timed.is_none() {
            self.timed = Some((range.end, now));
        }
        if self.deadline == Time::MAX {
            self.deadline = now + self.timeout;
        }
        self.next = range.end;
        self.highest_sent = self.highest_sent.max(range.end);
        Some(range)
    }

    /// The messages that have a byte in `range`.
    pub fn messages_in(&self, range: &Range<u64>) -> SmallVec<[Framed; 1]> {
        let first = self
            .messages
            .partition_point(|(end, _)| *end <= range.start);
        let mut found = SmallVec::new();
        for framed in self.messages.range(first..) {
            found.push(framed.clone());
            if framed.0 >= range.end {
                break;
            }
        }
        found
    }

    /// `bare` tells whether the segment carried nothing but the acknowledgement.
    pub fn on_acknowledgement(&mut self, now: Time, acknowledged: u64, bare: bool) {
        if acknowledged > self.unacknowledged {
            self.on_progress(now, acknowledged);
        } else if bare && acknowledged == self.unacknowledged && self.in_flight() > 0 {
            self.on_duplicate();
        }
    }

    fn on_progress(&mut self, now: Time, acknowledged: u64) {
        let bytes = acknowledged - self.unacknowledged;
        self.unacknowledged = acknowledged;
        self.next = self.next.max(acknowledged);
        self.duplicates = 0;
        self.timeouts_in_a_row = 0;
        self.last_progress = now;
        while self
            .messages
            .front()
            .is_some_and(|(end, _)| *end <= acknowledged)
        {
            self.messages.pop_front();
        }
        if let Some((_, sent)) = self.timed.take_if(|(end, _)| *end <= acknowledged) {
            self.measure(now - sent);
        }
        match self.recovery {
            Recovery::Fast { until, had_partial } if acknowledged < until => {
                self.congestion.on_partial_acknowledgement(bytes);
                self.recovery = Recovery::Fast {
                    until,
                    had_partial: true,
                };
                self.resend_first = true;
                // RFC 6582, 3.2: only the first partial acknowledgement restarts the timer.
                if had_partial {
                    return;
                }
            }
            Recovery::Fast { .. } => {
                self.congestion.on_recovered(self.in_flight());
                self.recovery = Recovery::None;
            }
            _ => self.congestion.on_acknowledged(bytes),
        }
        self.deadline = if self.in_flight() > 0 {
            now + self.timeout
        } else {
            Time::MAX
        };
    }

    fn on_duplicate(&mut self) {
        self.duplicates += 1;
        match self.recovery {
            Recovery::Fast { .. } => self.congestion.on_duplicate_in_recovery(),
            Recovery::AfterTimeout { until } if self.unacknowledged <= until => {}
            _ if self.duplicates == DUPLICATE_THRESHOLD => {
                self.congestion.on_fast_retransmit(self.in_flight());
                self.recovery = Recovery::Fast {
                    until: self.highest_sent,
                    had_partial: false,
                };
                self.resend_first = true;
            }
            _ => {}
        }
    }

    /// Backs the timer off, and goes back to the first byte that is not acknowledged.
    pub fn on_timeout(&mut self) {
        if self.timeouts_in_a_row == 0 && self.in_flight() > 0 {
            let in_recovery = matches!(self.recovery, Recovery::Fast { .. });
            self.congestion.on_timeout(self.in_flight(), in_recovery);
            self.recovery = Recovery::AfterTimeout {
                until: self.highest_sent,
            };
        }
        self.timeouts_in_a_row += 1;
        self.timeout = (self.timeout * 2).min(GREATEST_TIMEOUT);
        self.next = self.unacknowledged;
        self.duplicates = 0;
        self.timed = None;
        self.deadline = Time::MAX;
    }
}
