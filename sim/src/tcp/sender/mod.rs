//! The sending half of a connection: what to send next, and when to time out.

mod cumulative;
mod selective;
mod unacknowledged;
mod undo;

use std::num::NonZeroU64;
use std::ops::Range;
use std::sync::Arc;

use overlaysim_units::Time;

use self::unacknowledged::Unacknowledged;
use self::undo::BeforeTimeout;
use super::congestion::{Progress, Window};
use super::scoreboard::Scoreboard;
use super::{Congestion, RoundTripEstimate, Segment, Wire};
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
    Fast { had_partial: bool },
    AfterTimeout,
}

/// What every segment needs comes first, and fills one cache line.
#[derive(Debug)]
#[repr(C)]
pub(super) struct Sender {
    /// The end of the data written.
    written: u64,
    unacknowledged: u64,
    /// Without SACK, a timeout takes this back to `unacknowledged`.
    next: u64,
    highest_sent: u64,
    /// When the retransmission timer expires.
    pub deadline: Time,
    scoreboard: Option<Box<Scoreboard>>,
    before_timeout: Option<Box<BeforeTimeout>>,
    /// Whether a FIN follows the data, at sequence number `written`.
    closed: bool,
    duplicates: u8,
    recovery: Recovery,
    resend_first: bool,
    has_timed_out: bool,
    /// Whether a timeout has proved spurious since the last measurement.
    was_too_hasty: bool,

    window: Window,
    /// What had been sent when the window last held something back.
    full_until: u64,
    /// What had been sent when the last recovery began.
    recover_until: u64,
    /// When data was last acknowledged, or first sent after a pause.
    pub last_progress: Time,
    timeout: Time,
    round_trip: Option<RoundTripEstimate>,
    /// The end of the one segment being timed, and when it was sent.
    timed: Option<(NonZeroU64, Time)>,
    messages: Unacknowledged,
}

impl Sender {
    pub fn new(segment: u16, congestion: Congestion) -> Self {
        Self {
            window: Window::new(segment, congestion),
            full_until: 0,
            messages: Unacknowledged::default(),
            written: 0,
            closed: false,
            unacknowledged: 0,
            next: 0,
            highest_sent: 0,
            duplicates: 0,
            recovery: Recovery::None,
            recover_until: 0,
            resend_first: false,
            scoreboard: None,
            round_trip: None,
            timed: None,
            timeout: INITIAL_TIMEOUT,
            has_timed_out: false,
            before_timeout: None,
            was_too_hasty: false,
            deadline: Time::MAX,
            last_progress: Time::ZERO,
        }
    }

    pub fn write(&mut self, size: u64, message: Arc<dyn Message>) {
        self.written += size;
        self.messages.push((self.written, message));
    }

    pub fn close(&mut self) {
        self.closed = true;
    }

    pub fn is_closed(&self) -> bool {
        self.closed
    }

    pub fn has_data(&self) -> bool {
        self.messages.first().is_some()
    }

    /// The message that the next acknowledgement is likely to let go of.
    #[inline]
    pub fn oldest_message(&self) -> Option<&Arc<dyn Message>> {
        self.messages.first().map(|(_, message)| message)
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

    fn is_in_fast_recovery(&self) -> bool {
        matches!(self.recovery, Recovery::Fast { .. })
    }

    pub fn on_handshake_sent(&mut self, now: Time) {
        if !self.has_timed_out {
            self.last_progress = now;
        }
        self.deadline = now + self.timeout;
    }

    pub fn on_handshake_done(&mut self, wire: &Wire) {
        if std::mem::take(&mut self.has_timed_out) {
            self.window.on_handshake_loss();
            self.timeout = TIMEOUT_AFTER_HANDSHAKE_LOSS;
        } else {
            self.measure(wire, wire.now - self.last_progress);
        }
        self.deadline = Time::MAX;
        self.last_progress = wire.now;
    }

    /// The timeout allows for a delayed acknowledgement, which the samples may never have met.
    fn measure(&mut self, wire: &Wire, sample: Time) {
        let was_too_hasty = std::mem::take(&mut self.was_too_hasty);
        match &mut self.round_trip {
            Some(estimate) if was_too_hasty => estimate.raise(sample),
            Some(estimate) => estimate.update(sample),
            None => self.round_trip = Some(RoundTripEstimate::new(sample)),
        }
        let timeout = self
            .round_trip
            .map_or(INITIAL_TIMEOUT, |e| e.timeout(CLOCK_GRANULARITY));
        self.timeout = (timeout + wire.tcp.delayed_ack).clamp(LEAST_TIMEOUT, GREATEST_TIMEOUT);
    }

    /// The sequence numbers of the segment that starts at `start`.
    fn segment_at(&self, start: u64) -> Option<Range<u64>> {
        if start < self.written {
            Some(start..self.written.min(start + self.window.segment()))
        } else {
            (self.closed && start == self.written).then(|| start..start + 1)
        }
    }

    fn first_segment_of(&self, span: &Range<u64>) -> Option<Range<u64>> {
        let range = self.segment_at(span.start)?;
        Some(range.start..range.end.min(span.end))
    }

    /// If so, [`Self::poll`] would do nothing.
    #[inline(always)]
    pub fn has_sent_all(&self) -> bool {
        self.next >= self.written && !self.closed && !self.resend_first && self.scoreboard.is_none()
    }

    /// The next segment that may be sent now, which is then taken as sent.
    #[inline]
    pub fn poll(&mut self, wire: &Wire) -> Option<Range<u64>> {
        let now = wire.now;
        if self.scoreboard.is_some() {
            return self.poll_selectively(now);
        }
        if std::mem::take(&mut self.resend_first) {
            self.timed = None;
            return self.first_segment_of(&(self.unacknowledged..self.highest_sent));
        }
        let range = self.segment_at(self.next)?;
        if self.in_flight() == 0 {
            if now - self.last_progress > self.timeout && wire.tcp.restart_after_idle {
                self.window.on_restart();
            }
            self.last_progress = now;
        }
        let mut allowed = self.window.size();
        if range.start >= self.highest_sent {
            allowed += self.limited_transmit();
        }
        if range.end - self.unacknowledged > allowed {
            self.full_until = self.highest_sent;
            return None;
        }
        self.on_sent(now, &range);
        Some(range)
    }

    fn on_sent(&mut self, now: Time, range: &Range<u64>) {
        if range.start >= self.highest_sent && self.timed.is_none() {
            self.timed = NonZeroU64::new(range.end).map(|end| (end, now));
        }
        if self.deadline == Time::MAX {
            self.deadline = now + self.timeout;
        }
        self.next = range.end;
        self.highest_sent = self.highest_sent.max(range.end);
    }

    #[inline(always)]
    pub fn messages(&self) -> &Unacknowledged {
        &self.messages
    }

    #[inline(always)]
    pub fn on_acknowledgement(&mut self, wire: &Wire, segment: &Segment) {
        if self.before_timeout.is_some() {
            self.undo_if_spurious(segment);
        }
        if wire.tcp.sack {
            self.on_selective(wire, segment.acknowledged, segment.blocks());
        } else {
            self.on_cumulative(wire, segment.acknowledged, segment.is_bare());
        }
    }

    /// Lets go of what is newly acknowledged, and returns its bytes.
    fn advance(&mut self, wire: &Wire, acknowledged: u64) -> u64 {
        let bytes = acknowledged - self.unacknowledged;
        self.unacknowledged = acknowledged;
        self.next = self.next.max(acknowledged);
        self.duplicates = 0;
        self.has_timed_out = false;
        self.last_progress = wire.now;
        self.messages.release(acknowledged);
        if let Some((_, sent)) = self.timed.take_if(|(end, _)| end.get() <= acknowledged) {
            self.measure(wire, wire.now - sent);
        }
        bytes
    }

    /// Opens the window for `bytes` just acknowledged. A delayed acknowledgement counts for up to
    /// two segments, but not after a timeout, when it may cover what arrived long ago (RFC 3465).
    fn grow(&mut self, wire: &Wire, bytes: u64) {
        let first = self.unacknowledged - bytes;
        let counts_two = wire.tcp.delays_acknowledgements() && first >= self.recover_until;
        self.window.on_progress(&Progress {
            now: wire.now,
            round_trip: self.round_trip.map_or(INITIAL_TIMEOUT, |e| e.smoothed()),
            bytes: bytes.min(self.window.segment() * if counts_two { 2 } else { 1 }),
            was_full: first < self.full_until,
        });
    }

    fn restart_timer(&mut self, now: Time) {
        self.deadline = if self.in_flight() > 0 {
            now + self.timeout
        } else {
            Time::MAX
        };
    }

    fn start_fast_recovery(&mut self) {
        self.window.on_loss(self.in_flight());
        self.recovery = Recovery::Fast { had_partial: false };
        self.recover_until = self.highest_sent;
    }

    /// Backs the timer off, and goes back to the first byte that is not acknowledged.
    pub fn on_timeout(&mut self, wire: &Wire) {
        let highest_sent = self.highest_sent;
        if self.in_flight() > 0 {
            if !self.has_timed_out {
                if wire.tcp.undoes_timeouts() {
                    self.remember_before_timeout();
                }
                self.window
                    .on_timeout(self.in_flight(), self.is_in_fast_recovery());
                (self.recovery, self.recover_until) = (Recovery::AfterTimeout, highest_sent);
            }
            if wire.tcp.sack {
                self.recover_until = highest_sent;
                self.scoreboard().on_timeout(highest_sent);
            } else {
                self.next = self.unacknowledged;
            }
        }
        self.has_timed_out = true;
        self.timeout = (self.timeout * 2).min(GREATEST_TIMEOUT);
        self.duplicates = 0;
        self.timed = None;
        self.deadline = Time::MAX;
    }
}
