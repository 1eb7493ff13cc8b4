//! The paper's quantities over stretches of simulated time.

use std::ops::Range;

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, metric_axis};
use overlaysim_traces::{Estimate, Group, Second};

use super::OVERLAYS;
use crate::reproduce::Results;

const WINDOW_SECONDS: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Measure {
    Response,
    HitRatio,
    Goodput,
    PeerQueries,
}

impl Measure {
    /// One second's part of the numerator and of the denominator.
    fn fraction(self, second: &Second) -> (f64, f64) {
        let (answered, span) = (second.answered as f64, second.span.secs_f64());
        match self {
            Self::Response => (second.response_mean.unwrap_or(0.0) * answered, answered),
            Self::HitRatio => (second.hits as f64, second.decided as f64),
            Self::Goodput => (8.0 * second.network.content_bytes as f64, span),
            Self::PeerQueries => (second.network.peer_queries as f64, span),
        }
    }

    fn axis(self) -> Axis {
        match self {
            Self::Response => metric_axis("response_mean_s").log(true),
            Self::HitRatio => Axis::new("Hit ratio").within(0.0, 1.0),
            Self::Goodput => metric_axis("goodput_bps"),
            Self::PeerQueries => Axis::new("Peer queries per second").log(true),
        }
    }

    fn over(self, seconds: &[Second]) -> Option<f64> {
        let (mut above, mut below) = (0.0, 0.0);
        for second in seconds {
            let (numerator, denominator) = self.fraction(second);
            above += numerator;
            below += denominator;
        }
        (below > 0.0).then(|| above / below)
    }
}

/// Every second of every replication of one overlay.
pub(super) struct Timeline(Vec<Vec<Second>>);

impl Timeline {
    fn read(group: &Group<'_>) -> Result<Self, InputError> {
        let mut runs = Vec::new();
        for run in &group.runs {
            let mut seconds = Vec::new();
            run.seconds(|second| seconds.push(*second))?;
            runs.push(seconds);
        }
        Ok(Self(runs))
    }

    /// Those of [`OVERLAYS`] in `experiment`.
    pub(super) fn of_all(results: &Results, experiment: &str) -> Result<[Self; 3], InputError> {
        let [a, b, c] = OVERLAYS.map(|name| Self::read(&results.group(experiment, name, &[])));
        Ok([a?, b?, c?])
    }

    pub(super) fn seconds(&self) -> usize {
        self.0[0].len()
    }

    /// The measure over these `seconds`, in each replication.
    pub(super) fn values(&self, measure: Measure, seconds: Range<usize>) -> Vec<Option<f64>> {
        let runs = self.0.iter();
        runs.map(|run| measure.over(&run[seconds.clone()]))
            .collect()
    }

    /// The mean and range of the replications in each window, from the first request on.
    fn points(&self, measure: Measure) -> Vec<Point> {
        let first = self.0[0].iter().position(|second| second.queries > 0);
        let first = first.unwrap_or(0) / WINDOW_SECONDS * WINDOW_SECONDS;
        let point = |start: usize| {
            let end = self.seconds().min(start + WINDOW_SECONDS);
            let values = self.values(measure, start..end).into_iter().flatten();
            let values: Vec<f64> = values.collect();
            let least = values.iter().copied().reduce(f64::min);
            let range = least.zip(values.iter().copied().reduce(f64::max));
            Point::estimated((start + end) as f64 / 2.0, Estimate::of(&values)).interval(range)
        };
        let starts = (first..self.seconds()).step_by(WINDOW_SECONDS);
        starts.map(point).collect()
    }
}

/// A chart of each of `measures` against time, side by side.
pub(super) fn figure(timelines: &[Timeline; 3], measures: &[Measure]) -> Figure {
    let chart = |&measure: &Measure| {
        let named = OVERLAYS.into_iter().zip(timelines);
        let lines = named.map(|(name, timeline)| Series::line(name, timeline.points(measure)));
        Chart::new(Axis::new("Time").unit("s"), measure.axis(), lines)
    };
    let replications = timelines[0].0.len();
    Figure::grid(measures.iter().map(chart).collect(), measures.len()).note(format!(
        "Averaged over {WINDOW_SECONDS} s windows. Mean and range of {replications} replications."
    ))
}
