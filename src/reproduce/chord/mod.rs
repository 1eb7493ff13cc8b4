//! The published experiments on Chord.

mod aprs;
mod failures;
mod reactive;

use overlaysim_input::InputError;
use overlaysim_traces::{Estimate, Group, Run};

use super::Paper;

const PEERS: &str = "peers.count";

pub(super) fn papers() -> Vec<Paper> {
    vec![failures::paper(), aprs::paper(), reactive::paper()]
}

/// What `measure` makes of each replication, in order.
fn each_run<T>(
    group: &Group<'_>,
    measure: impl Fn(&Run) -> Result<T, InputError>,
) -> Result<Vec<T>, InputError> {
    group.runs.iter().map(|run| measure(run)).collect()
}

/// The unanswered calls for each request made after the warm-up.
fn timeouts_per_lookup(run: &Run) -> Option<f64> {
    let span = run.info.shape.duration - run.info.shape.warmup;
    Some(run.metrics.get("lookup_timeouts_per_s")? * span.secs_f64() / run.metrics.get("queries")?)
}

/// The share of decided requests that got no answer or a wrong one.
fn failed_share(run: &Run) -> Option<f64> {
    Some(1.0 - run.metrics.get("success_ratio")?)
}

/// The mean of `value` over the replications in which it is defined.
fn estimate(group: &Group<'_>, value: impl Fn(&Run) -> Option<f64>) -> Option<Estimate> {
    let values: Vec<f64> = group.runs.iter().filter_map(|run| value(run)).collect();
    Estimate::of(&values)
}
