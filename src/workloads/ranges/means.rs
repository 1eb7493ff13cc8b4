//! The workload's rows of `metrics.csv`: means over the searches made in each interval.

use overlaysim_traces::RunWriter;
use overlaysim_units::Time;

const NAMES: [&str; 2] = ["recall", "peers_visited"];

pub struct Means {
    interval: Time,
    /// When the interval being summed starts.
    start: Time,
    /// A sum and a count for each of [`NAMES`].
    sums: [(f64, u32); 2],
}

impl Means {
    pub fn new(interval: Time) -> Self {
        Self {
            interval,
            start: Time::ZERO,
            sums: Default::default(),
        }
    }

    /// Adds a search made at `time`. Searches come in order of time.
    pub fn add(
        &mut self,
        writer: &mut RunWriter,
        time: Time,
        recall: Option<f64>,
        peers_visited: Option<f64>,
    ) {
        if time >= self.start + self.interval {
            self.flush(writer);
            self.start = time - Time::from_picos(time.picos() % self.interval.picos());
        }
        for ((sum, count), value) in self.sums.iter_mut().zip([recall, peers_visited]) {
            *sum += value.unwrap_or(0.0);
            *count += u32::from(value.is_some());
        }
    }

    /// Writes the interval being summed.
    pub fn flush(&mut self, writer: &mut RunWriter) {
        for (name, (sum, count)) in NAMES.into_iter().zip(std::mem::take(&mut self.sums)) {
            if count > 0 {
                writer.metric(self.start, name, sum / f64::from(count));
            }
        }
    }
}
