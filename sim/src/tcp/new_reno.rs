//! Congestion control: slow start, congestion avoidance and fast recovery. All sizes are in bytes.

const INITIAL_SEGMENTS: u64 = 10;
/// Duplicate acknowledgements that signal a loss.
pub(super) const DUPLICATE_THRESHOLD: u64 = 3;

#[derive(Debug)]
pub(super) struct NewReno {
    segment: u64,
    window: u64,
    threshold: u64,
}

impl NewReno {
    pub fn new(segment: u64) -> Self {
        Self {
            segment,
            window: INITIAL_SEGMENTS * segment,
            threshold: u64::MAX,
        }
    }

    pub fn window(&self) -> u64 {
        self.window
    }

    /// RFC 5681, 3.1: after a lost SYN or SYN-ACK the first window is one segment.
    pub fn on_handshake_loss(&mut self) {
        self.window = self.segment;
    }

    /// RFC 5681, 4.1: a window that has stood idle no longer describes the path.
    pub fn on_restart(&mut self) {
        self.window = self.window.min(INITIAL_SEGMENTS * self.segment);
    }

    pub fn on_acknowledged(&mut self, bytes: u64) {
        self.window += if self.window < self.threshold {
            bytes.min(self.segment)
        } else {
            (self.segment * self.segment / self.window).max(1)
        };
    }

    /// Segments sent by limited transmit lie beyond the window, and do not count as in flight.
    fn halve(&mut self, in_flight: u64) {
        self.threshold = (in_flight.min(self.window) / 2).max(2 * self.segment);
    }

    pub fn on_fast_retransmit(&mut self, in_flight: u64) {
        self.halve(in_flight);
        self.window = self.threshold + DUPLICATE_THRESHOLD * self.segment;
    }

    pub fn on_duplicate_in_recovery(&mut self) {
        self.window += self.segment;
    }

    /// RFC 6582, 3.2, step 3.
    pub fn on_partial_acknowledgement(&mut self, bytes: u64) {
        let refund = if bytes >= self.segment {
            self.segment
        } else {
            0
        };
        self.window = (self.window.saturating_sub(bytes) + refund).max(self.segment);
    }

    /// RFC 6582, 3.2, step 3, the first option, which avoids a burst.
    pub fn on_recovered(&mut self, in_flight: u64) {
        self.window = self
            .threshold
            .min(in_flight.max(self.segment) + self.segment);
    }

    /// The first timeout of a segment. In recovery the window is inflated by duplicates, so the
    /// threshold stands for it.
    pub fn on_timeout(&mut self, in_flight: u64, in_recovery: bool) {
        if in_recovery {
            self.window = self.threshold;
        }
        self.halve(in_flight);
        self.window = self.segment;
    }
}
