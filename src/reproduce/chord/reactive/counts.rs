//! Messages, counted as the reactive Chord paper counts them.

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Point, Series};
use overlaysim_traces::{Estimate, Group, Run};

use super::MODES;
use crate::reproduce::chord::each_run;
use crate::reproduce::results::Results;

/// With the finger lookups, these are all but the acknowledgements and the replies to requests.
const STEADY_KINDS: [&str; 5] = [
    "chord-stabilize",
    "chord-neighbours",
    "chord-ping",
    "chord-pong",
    "chord-request",
];
const FINGER_LOOKUPS: &str = "finger_lookups_per_s";
const FINGER_KINDS: [&str; 2] = ["chord-find-finger", "chord-found-finger"];

/// Messages a second at one peer. `messages.csv` covers the whole run, but finger lookups start in
/// a burst, so their messages are scaled to the rate of those lookups after the warm-up.
fn messages_per_peer(run: &Run) -> Result<f64, InputError> {
    let (mut steady, mut finger) = (0.0, 0.0);
    run.messages(|row| {
        if STEADY_KINDS.contains(&row.kind) {
            steady += row.sent as f64;
        } else if FINGER_KINDS.contains(&row.kind) {
            finger += row.sent as f64;
        }
    })?;
    let mut rates = Vec::new();
    run.reported(|_, name, rate| rates.extend(rate.filter(|_| name == FINGER_LOOKUPS)))?;
    let overall = Estimate::of(&rates).map(|rate| rate.mean);
    if let (Some(warm), Some(overall)) = (run.metrics.get(FINGER_LOOKUPS), overall)
        && overall > 0.0
    {
        finger *= warm / overall;
    }
    Ok((steady + finger) / run.info.shape.duration.secs_f64() / run.info.shape.peers as f64)
}

/// One mode's messages a second at one peer, against a rate or a period that rises.
pub(super) struct Costs {
    xs: Vec<f64>,
    /// For each x, the cost in each replication.
    costs: Vec<Vec<f64>>,
}

impl Costs {
    fn read(groups: &[Group<'_>], x: fn(&Group<'_>) -> f64) -> Result<Self, InputError> {
        let costs = groups
            .iter()
            .map(|group| each_run(group, messages_per_peer));
        Ok(Self {
            xs: groups.iter().map(x).collect(),
            costs: costs.collect::<Result<_, _>>()?,
        })
    }

    pub(super) fn xs(&self) -> &[f64] {
        &self.xs
    }

    /// The cost in each replication, at the x of this index.
    pub(super) fn at(&self, index: usize) -> &[f64] {
        &self.costs[index]
    }

    fn series(&self, name: &str) -> Series {
        let point = |(&x, costs): (&f64, &Vec<f64>)| Point::estimated(x, Estimate::of(costs));
        Series::joined(name, self.xs.iter().zip(&self.costs).map(point))
    }

    fn replications(&self) -> impl Iterator<Item = Vec<f64>> {
        (0..self.costs[0].len()).map(|run| self.costs.iter().map(|costs| costs[run]).collect())
    }

    /// The rise in cost from the first x to the last, for each unit of x.
    pub(super) fn slope(&self) -> Option<Estimate> {
        let last = self.xs.len() - 1;
        let slope = |costs: Vec<f64>| (costs[last] - costs[0]) / (self.xs[last] - self.xs[0]);
        Estimate::of(&self.replications().map(slope).collect::<Vec<_>>())
    }

    /// The x at which this first costs more than `baseline`, if it does so in every replication.
    pub(super) fn crossover(&self, baseline: &Self) -> Option<Estimate> {
        let pairs = self.replications().zip(baseline.replications());
        let crossings = pairs.map(|(ours, theirs)| {
            let excess: Vec<f64> = ours.iter().zip(theirs).map(|(a, b)| a - b).collect();
            first_crossing(&self.xs, &excess)
        });
        Estimate::of(&crossings.collect::<Option<Vec<_>>>()?)
    }
}

/// The costs of all four modes.
pub(super) struct ModeCosts {
    pub(super) periodic: Costs,
    pub(super) reactive: Costs,
    pub(super) improved: Costs,
    pub(super) adaptive: Costs,
}

impl ModeCosts {
    /// From the points of `experiment` that have the values `at`.
    pub(super) fn read(
        results: &Results,
        experiment: &str,
        at: &[(&str, &str)],
        x: fn(&Group<'_>) -> f64,
    ) -> Result<Self, InputError> {
        let [periodic, reactive, improved, adaptive] =
            MODES.map(|mode| Costs::read(&results.groups(experiment, mode, at), x));
        Ok(Self {
            periodic: periodic?,
            reactive: reactive?,
            improved: improved?,
            adaptive: adaptive?,
        })
    }

    pub(super) fn chart(&self, x: Axis, y: Axis) -> Chart {
        let all = [
            &self.periodic,
            &self.reactive,
            &self.improved,
            &self.adaptive,
        ];
        let series = MODES
            .iter()
            .zip(all)
            .map(|(mode, costs)| costs.series(mode));
        Chart::new(x, y, series)
    }
}

/// Where the straight lines through the points first rise through zero.
fn first_crossing(xs: &[f64], ys: &[f64]) -> Option<f64> {
    let mut segments = xs.windows(2).zip(ys.windows(2));
    let (x, y) = segments.find(|(_, y)| y[0] <= 0.0 && y[1] > 0.0)?;
    Some(x[0] - y[0] * (x[1] - x[0]) / (y[1] - y[0]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crossing_is_interpolated() {
        assert_eq!(
            first_crossing(&[0.0, 1.0, 3.0], &[-5.0, -1.0, 3.0]),
            Some(1.5)
        );
        assert_eq!(first_crossing(&[0.0, 1.0], &[-5.0, -1.0]), None);
    }
}
