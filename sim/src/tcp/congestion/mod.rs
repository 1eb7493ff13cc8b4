//! The congestion window. Slow start and the steps of recovery are the same for all; a
//! [`Controller`] decides how it grows in congestion avoidance, and how much of it a loss leaves.
//! Sizes are in bytes.

mod cubic;
mod new_reno;

use std::fmt;

use overlaysim_units::Time;
use serde::{Deserialize, Serialize};

/// Duplicate acknowledgements that signal a loss.
pub(super) const DUPLICATE_THRESHOLD: u8 = 3;

/// A congestion controller.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Congestion {
    /// RFC 5681.
    #[default]
    NewReno,
    /// RFC 9438, without HyStart.
    Cubic,
}

impl Congestion {
    fn controller(self) -> Box<dyn Controller> {
        match self {
            Self::NewReno => Box::new(new_reno::NewReno),
            Self::Cubic => Box::new(cubic::Cubic::default()),
        }
    }
}

/// An acknowledgement of new data.
#[derive(Debug, Clone, Copy)]
pub(super) struct Progress {
    pub now: Time,
    pub round_trip: Time,
    /// The bytes that count towards growth.
    pub bytes: u64,
    /// Whether the window held the sender back while these bytes were in flight.
    pub was_full: bool,
}

trait Controller: fmt::Debug + Send {
    fn boxed_clone(&self) -> Box<dyn Controller>;

    /// Whether a window grows although the application does not fill it.
    fn grows_unused(&self) -> bool;

    /// What to add to `window` in congestion avoidance, for one whole segment acknowledged.
    fn growth(&mut self, window: u64, segment: u64, progress: &Progress) -> u64;

    /// The slow-start threshold after a loss.
    fn on_loss(&mut self, window: u64, in_flight: u64) -> u64;

    /// Slow start begins again, after a timeout or an idle spell.
    fn on_slow_start(&mut self) {}
}

impl Clone for Box<dyn Controller> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}

#[derive(Debug, Clone)]
pub(super) struct Window {
    size: u64,
    threshold: u64,
    controller: Box<dyn Controller>,
    segment: u16,
    /// Bytes acknowledged in congestion avoidance that do not yet make a segment.
    credit: u16,
    grows_unused: bool,
}

/// RFC 6928, 2.
fn initial_size(segment: u64) -> u64 {
    (10 * segment).min((2 * segment).max(14_600))
}

impl Window {
    pub fn new(segment: u16, congestion: Congestion) -> Self {
        let controller = congestion.controller();
        Self {
            size: initial_size(segment.into()),
            threshold: u64::MAX,
            grows_unused: controller.grows_unused(),
            controller,
            segment,
            credit: 0,
        }
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// The most data in a segment.
    pub fn segment(&self) -> u64 {
        self.segment.into()
    }

    /// RFC 5681, 3.1: after a lost SYN or SYN-ACK the first window is one segment.
    pub fn on_handshake_loss(&mut self) {
        self.size = self.segment();
    }

    /// RFC 5681, 4.1: a window that has stood idle no longer describes the path.
    pub fn on_restart(&mut self) {
        let initial = initial_size(self.segment());
        if self.size > initial {
            self.size = initial;
            self.controller.on_slow_start();
        }
    }

    /// Bytes count, not acknowledgements, or small segments would open the window faster than large
    /// ones (RFC 5681, 3.1).
    pub fn on_progress(&mut self, progress: &Progress) {
        if !(self.grows_unused || progress.was_full) {
            return;
        }
        if self.size < self.threshold {
            self.size += progress.bytes;
            return;
        }
        let (segment, mut credit) = (self.segment(), u64::from(self.credit) + progress.bytes);
        while credit >= segment {
            credit -= segment;
            self.size += self.controller.growth(self.size, segment, progress);
        }
        self.credit = credit as u16;
    }

    /// Segments sent by limited transmit lie beyond the window, and do not count as in flight.
    pub fn on_loss(&mut self, in_flight: u64) {
        let threshold = self.controller.on_loss(self.size, in_flight.min(self.size));
        self.threshold = threshold.max(2 * self.segment());
        (self.size, self.credit) = (self.threshold, 0);
    }

    /// Without SACK, each duplicate stands for a segment that has left the network.
    pub fn inflate(&mut self, duplicates: u8) {
        self.size += u64::from(duplicates) * self.segment();
    }

    /// RFC 6582, 3.2, step 3.
    pub fn on_partial_acknowledgement(&mut self, bytes: u64) {
        let segment = self.segment();
        let refund = if bytes >= segment { segment } else { 0 };
        self.size = (self.size.saturating_sub(bytes) + refund).max(segment);
    }

    /// RFC 6582, 3.2, step 3, the first option, which avoids a burst.
    pub fn on_recovered(&mut self, in_flight: u64) {
        let segment = self.segment();
        self.size = self.threshold.min(in_flight.max(segment) + segment);
    }

    /// The first timeout of a segment. In recovery the window may be inflated by duplicates, so the
    /// threshold stands for it.
    pub fn on_timeout(&mut self, in_flight: u64, in_recovery: bool) {
        if in_recovery {
            self.size = self.threshold;
        }
        self.on_loss(in_flight);
        self.size = self.segment();
        self.controller.on_slow_start();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Acknowledges a whole window in pieces of `bytes`, spread over a round trip from `start`.
    pub(super) fn round(window: &mut Window, start: Time, round_trip: Time, bytes: u64) {
        let count = window.size() / bytes;
        for piece in 1..=count {
            window.on_progress(&Progress {
                now: start + round_trip * piece / count,
                round_trip,
                bytes,
                was_full: true,
            });
        }
    }

    /// A window of 1,000-byte segments that has just had a loss at `segments`.
    pub(super) fn after_loss(congestion: Congestion, segments: u64) -> Window {
        let mut window = Window::new(1_000, congestion);
        window.size = segments * 1_000;
        window.on_loss(window.size);
        window
    }

    #[test]
    fn congestion_avoidance_adds_a_segment_a_round_trip_however_small_the_acknowledgements() {
        for bytes in [1, 20, 333, 1_000, 2_000] {
            let mut window = after_loss(Congestion::NewReno, 100);
            for _ in 0..10 {
                round(&mut window, Time::ZERO, Time::SECOND, bytes);
            }
            let size = window.size();
            assert!((59_000..=60_000).contains(&size), "{bytes}: {size}");
        }
    }

    #[test]
    fn the_initial_window_is_that_of_rfc_6928() {
        let size = |segment| Window::new(segment, Congestion::NewReno).size();
        assert_eq!(
            [536, 1_460, 4_000, 8_960].map(size),
            [5_360, 14_600, 14_600, 17_920]
        );
    }
}
