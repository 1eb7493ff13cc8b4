//! What a run of DKS traced, as means over spans of time.

use std::ops::Range;

use overlaysim_input::InputError;
use overlaysim_traces::{Group, Outcome, Run};

use super::{GOSSIP_MESSAGES, RECOVERY_MESSAGES, REPAIRED, SUCCESS};

/// The paper's size.
const PEERS: f64 = 1000.0;
const RATES: [&str; 3] = [RECOVERY_MESSAGES, GOSSIP_MESSAGES, REPAIRED];

/// Every value that a run traced, with its second and name. A lookup's success is 0 or 1, and a
/// rate is that of [`PEERS`] peers, however many were online.
struct Samples(Vec<(u64, String, f64)>);

impl Samples {
    fn read(run: &Run) -> Result<Self, InputError> {
        let (mut samples, mut online) = (Vec::new(), Vec::new());
        run.seconds(|second| online.push(second.network.peers_online.max(1) as f64))?;
        run.reported(|time, name, value| {
            let peers = online
                .get(time.secs() as usize)
                .filter(|_| RATES.contains(&name));
            let scale = peers.map_or(1.0, |peers| PEERS / peers);
            samples.extend(value.map(|value| (time.secs(), name.to_owned(), scale * value)));
        })?;
        run.queries(|query| {
            if query.outcome.is_decided() {
                let success = f64::from(query.outcome == Outcome::Ok);
                samples.push((query.time.secs(), SUCCESS.to_owned(), success));
            }
        })?;
        Ok(Self(samples))
    }

    fn mean(&self, metric: &str, seconds: &Range<u64>) -> Option<f64> {
        let samples = self.0.iter();
        let chosen = samples.filter(|(time, name, _)| seconds.contains(time) && name == metric);
        let values: Vec<f64> = chosen.map(|sample| sample.2).collect();
        (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
    }
}

/// The replications of one scheme.
pub(super) struct Scheme<'a> {
    pub(super) name: &'a str,
    runs: Vec<Samples>,
}

impl<'a> Scheme<'a> {
    pub(super) fn read(group: &Group<'a>) -> Result<Self, InputError> {
        let runs = group.runs.iter().map(|run| Samples::read(run));
        Ok(Self {
            name: group.overlay,
            runs: runs.collect::<Result<_, _>>()?,
        })
    }

    /// For each replication, the sum of the means of `metrics`.
    pub(super) fn means(&self, metrics: &[&str], seconds: &Range<u64>) -> Vec<f64> {
        let sum = |run: &Samples| metrics.iter().map(|m| run.mean(m, seconds)).sum();
        self.runs.iter().filter_map(sum).collect()
    }
}
