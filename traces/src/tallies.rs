//! Means and percentiles, each kept in bounded memory.

use hdrhistogram::Histogram;
use overlaysim_units::Time;

use crate::nanos::{NANOS_PER_SECOND, nearest_nanos};

/// Percentiles are right to one part in 10 to this power.
const PERCENTILE_DIGITS: u8 = 4;

pub(crate) fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

/// The mean of the values that are defined.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Mean {
    sum: f64,
    count: u64,
}

impl Mean {
    pub(crate) fn add(&mut self, value: Option<f64>) {
        if let Some(value) = value {
            self.sum += value;
            self.count += 1;
        }
    }

    pub(crate) fn add_time(&mut self, time: Option<Time>) {
        self.add(time.map(|time| nearest_nanos(time) as f64));
    }

    pub(crate) fn value(&self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }

    /// The mean of the times added.
    pub(crate) fn seconds(&self) -> Option<f64> {
        self.value().map(|nanos| nanos / NANOS_PER_SECOND as f64)
    }
}

/// Times in bounded memory, for percentiles.
#[derive(Debug)]
pub(crate) struct Percentiles {
    nanos: Histogram<u64>,
    least: u64,
    greatest: u64,
    /// The times that never ended, which rank above all others.
    endless: u64,
}

impl Default for Percentiles {
    fn default() -> Self {
        Self {
            nanos: Histogram::new(PERCENTILE_DIGITS).expect("at most 5 digits"),
            least: u64::MAX,
            greatest: 0,
            endless: 0,
        }
    }
}

impl Percentiles {
    pub(crate) fn add(&mut self, time: Time) {
        let nanos = nearest_nanos(time);
        self.nanos.record(nanos).expect("the histogram grows");
        self.least = self.least.min(nanos);
        self.greatest = self.greatest.max(nanos);
    }

    pub(crate) fn add_endless(&mut self) {
        self.endless += 1;
    }

    /// The least time that `percent` of all do not exceed, if there is one.
    pub(crate) fn seconds(&self, percent: u64) -> Option<f64> {
        let rank = ((self.nanos.len() + self.endless) * percent).div_ceil(100);
        let mut seen = 0;
        let bucket = self.nanos.iter_recorded().find(|bucket| {
            seen += bucket.count_at_value();
            seen >= rank
        })?;
        let middle = self.nanos.median_equivalent(bucket.value_iterated_to());
        ratio(middle.clamp(self.least, self.greatest), NANOS_PER_SECOND)
    }
}
