//! Lookup times, taken as the APRS paper takes them.

use overlaysim_input::InputError;
use overlaysim_traces::{Estimate, Run};
use overlaysim_units::Time;

use crate::reproduce::chord::each_run;
use crate::reproduce::results::Results;

/// The scenario's mean time between one peer's lookups.
const INTERVAL: Time = Time::from_secs(10);
/// Lookup time has settled when a mean over [`WINDOW`] lookups a peer comes this near the last.
const SETTLED_WITHIN: f64 = 0.02;
const WINDOW: usize = 5;

/// The totals of the lookups that began in one [`INTERVAL`].
#[derive(Clone, Default)]
struct Round {
    seconds: f64,
    lookups: f64,
}

/// One run's lookups after the warm-up. The paper times a lookup until the key's predecessor has it. That peer and the
/// holder are both random hosts, so on average the reply takes half the round trip to the holder.
pub(super) struct Lookups {
    pub(super) time: f64,
    pub(super) hop_delay: f64,
    /// The mean propagation delay between two random peers, whatever route a lookup takes.
    pub(super) peer_delay: f64,
    /// The mean time of the peers' first lookups, of their second, and so on.
    pub(super) by_round: Vec<f64>,
}

impl Lookups {
    fn of(run: &Run) -> Result<Self, InputError> {
        let mut rounds: Vec<Round> = Vec::new();
        let (mut hops, mut directs, start) = (0.0, 0.0, run.info.shape.warmup);
        run.queries(|row| {
            let (Some(response), Some(direct)) = (row.response, row.direct) else {
                return;
            };
            if row.time < start {
                return;
            }
            directs += direct.secs_f64() / 2.0;
            let round = ((row.time - start).picos() / INTERVAL.picos()) as usize;
            rounds.resize(rounds.len().max(round + 1), Round::default());
            rounds[round].seconds += response.secs_f64() - direct.secs_f64() / 2.0;
            rounds[round].lookups += 1.0;
            hops += f64::from(row.hops.unwrap_or(0));
        })?;
        let total: f64 = rounds.iter().map(|round| round.seconds).sum();
        let lookups: f64 = rounds.iter().map(|round| round.lookups).sum();
        Ok(Self {
            time: total / lookups,
            peer_delay: directs / lookups,
            hop_delay: total / hops,
            by_round: rounds
                .iter()
                .map(|round| round.seconds / round.lookups)
                .collect(),
        })
    }

    fn windows(&self) -> impl DoubleEndedIterator<Item = f64> {
        let windows = self.by_round.windows(WINDOW);
        windows.map(|window| window.iter().sum::<f64>() / WINDOW as f64)
    }

    pub(super) fn first(&self) -> f64 {
        self.by_round.first().copied().unwrap_or(f64::NAN)
    }

    pub(super) fn last(&self) -> f64 {
        self.windows().next_back().unwrap_or(f64::NAN)
    }

    /// The lookups a peer has made by the middle of the first window that is near the last.
    pub(super) fn settled_after(&self) -> f64 {
        let is_far = |mean: &f64| (mean / self.last() - 1.0).abs() > SETTLED_WITHIN;
        self.windows().take_while(is_far).count() as f64 + WINDOW as f64 / 2.0
    }
}

/// The replications of one overlay at one size.
pub(super) struct Sample {
    pub(super) overlay: String,
    pub(super) peers: f64,
    pub(super) runs: Vec<Lookups>,
}

impl Sample {
    pub(super) fn read_all(results: &Results, experiment: &str) -> Result<Vec<Self>, InputError> {
        let groups = results.study(experiment).groups();
        let samples = groups.iter().map(|group| {
            Ok(Self {
                overlay: group.overlay.to_owned(),
                peers: group.runs[0].info.shape.peers as f64,
                runs: each_run(group, Lookups::of)?,
            })
        });
        samples.collect()
    }

    pub(super) fn estimate(&self, value: impl Fn(&Lookups) -> f64) -> Option<Estimate> {
        Estimate::of(&self.runs.iter().map(value).collect::<Vec<_>>())
    }
}

pub(super) fn of_overlay<'a>(samples: &'a [Sample], overlay: &str) -> Vec<&'a Sample> {
    samples.iter().filter(|s| s.overlay == overlay).collect()
}

/// The relative change in `value`, summed over the sizes and paired by replication.
pub(super) fn change(
    ours: &[&Sample],
    baseline: &[&Sample],
    value: fn(&Lookups) -> f64,
) -> Option<Estimate> {
    let total = |samples: &[&Sample], run: usize| samples.iter().map(|s| value(&s.runs[run])).sum();
    let replications = 0..ours.iter().chain(baseline).map(|s| s.runs.len()).min()?;
    let pairs: Vec<_> = replications
        .map(|run| (total(ours, run), total(baseline, run)))
        .collect();
    Estimate::relative_gain(&pairs)
}
