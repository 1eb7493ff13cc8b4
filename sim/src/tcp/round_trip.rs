//! The round-trip estimator of RFC 6298.

use overlaysim_units::Time;

/// A smoothed round-trip time and its variation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RoundTripEstimate {
    smoothed: Time,
    variation: Time,
}

impl RoundTripEstimate {
    /// The estimate after the first measurement.
    pub fn new(sample: Time) -> Self {
        Self {
            smoothed: sample,
            variation: sample / 2,
        }
    }

    /// Takes in a further measurement.
    pub fn update(&mut self, sample: Time) {
        let error = self.smoothed.max(sample) - self.smoothed.min(sample);
        self.variation = (self.variation * 3 + error) / 4;
        self.smoothed = (self.smoothed * 7 + sample) / 8;
    }

    /// Takes in the first measurement after a spurious timeout (RFC 4015, step 11).
    pub(crate) fn raise(&mut self, sample: Time) {
        self.smoothed = self.smoothed.max(sample);
        self.variation = self.variation.max(sample / 2);
    }

    /// The smoothed round trip.
    pub fn smoothed(self) -> Time {
        self.smoothed
    }

    /// How long to wait for an answer: the smoothed round trip and four variations, or `margin` if
    /// that is more.
    pub fn timeout(self, margin: Time) -> Time {
        self.smoothed + margin.max(self.variation * 4)
    }
}
