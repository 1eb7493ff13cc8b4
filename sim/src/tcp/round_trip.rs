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

    /// Its two times, for keeping it in less room.
    #[doc(hidden)]
    pub fn to_picos(self) -> [u64; 2] {
        [self.smoothed, self.variation].map(Time::picos)
    }

    /// The reverse of [`Self::to_picos`].
    #[doc(hidden)]
    pub fn from_picos(picos: [u64; 2]) -> Self {
        let [smoothed, variation] = picos.map(Time::from_picos);
        Self {
            smoothed,
            variation,
        }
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
