//! Every peer wants one object at once. The paper offers popular replication against such hot
//! spots, but does not measure it.

use std::collections::BTreeMap;

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Series, quantity};
use overlaysim_traces::{Estimate, Group, Outcome, Run, Via};

use super::ROSARY;
use crate::reproduce::claim::{Claim, Published, RELATIVE};
use crate::reproduce::{Experiment, Findings, Results};

const EXPERIMENT: &str = "flash-crowd";
const WITHOUT: &str = "rosary, no replication";
/// The object that the scenario's crowd asks for.
const OBJECT: u64 = 49;

pub(super) fn experiment() -> Experiment {
    let small = ["replications=2", "peers.count=40", "content.size=10kB"];
    Experiment::built_in(EXPERIMENT, "rosary-flash-crowd").quick(&small)
}

/// One run's requests for the crowd's object.
#[derive(Default)]
struct Crowd {
    requests: usize,
    /// The seconds until the last byte, of those that got it.
    completions: Vec<f64>,
    /// The downloads that each peer served.
    served: BTreeMap<u32, u32>,
    from_origin: u32,
}

impl Crowd {
    fn read(run: &&Run) -> Result<Self, InputError> {
        let mut crowd = Self::default();
        run.queries(|query| {
            if query.object != Some(OBJECT) {
                return;
            }
            crowd.requests += 1;
            if let (Outcome::Ok, Some(complete)) = (query.outcome, query.complete) {
                crowd.completions.push(complete.secs_f64());
                match (query.via, query.holder) {
                    (Some(Via::Origin), _) => crowd.from_origin += 1,
                    (Some(Via::Local), _) | (_, None) => {}
                    (_, Some(holder)) => *crowd.served.entry(holder).or_default() += 1,
                }
            }
        })?;
        Ok(crowd)
    }

    fn of(group: &Group<'_>) -> Result<Vec<Self>, InputError> {
        group.runs.iter().map(Self::read).collect()
    }

    fn completed_share(&self) -> Option<f64> {
        (self.requests > 0).then(|| self.completions.len() as f64 / self.requests as f64)
    }

    fn mean_completion(&self) -> Option<f64> {
        Some(Estimate::of(&self.completions)?.mean)
    }

    fn busiest(&self) -> Option<f64> {
        self.served.values().copied().max().map(f64::from)
    }
}

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let (mut rows, mut curves) = (Vec::new(), Vec::new());
    for group in results.study(EXPERIMENT).groups() {
        let crowds = Crowd::of(&group)?;
        let cell = |value: fn(&Crowd) -> Option<f64>, unit| {
            let values: Vec<f64> = crowds.iter().filter_map(value).collect();
            quantity(Estimate::of(&values), unit)
        };
        rows.push(vec![
            group.overlay.to_owned(),
            cell(Crowd::completed_share, ""),
            cell(Crowd::mean_completion, "s"),
            cell(Crowd::busiest, ""),
            cell(|crowd| Some(crowd.from_origin.into()), ""),
            quantity(group.estimate("distribution_bytes"), "B"),
        ]);
        let completions = crowds.into_iter().flat_map(|crowd| crowd.completions);
        curves.push(Series::cdf(group.overlay, completions.collect()));
    }
    let header = [
        "overlay",
        "share completed",
        "complete_mean_s",
        "downloads from the busiest peer",
        "from the origin",
        "distribution_bytes",
    ];
    findings.table("Flash crowd on one object", &header, rows);
    let x = Axis::new("Time to the last byte").unit("s");
    let y = Axis::new("Share of completed downloads").including(0.0);
    let figure = Figure::new(Chart::new(x, y.within(0.0, 1.0), curves));
    let caption = "Flash crowd: how long its downloads take.";
    findings.figure(
        "flash_crowd",
        caption,
        &figure.note("All replications pooled."),
    );
    claim_relief(results, findings)
}

fn claim_relief(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let crowds = |overlay| Crowd::of(&results.group(EXPERIMENT, overlay, &[]));
    let (with, without) = (crowds(ROSARY)?, crowds(WITHOUT)?);
    let pairs = with.iter().zip(&without);
    let pairs: Vec<_> = pairs
        .filter_map(|(a, b)| a.busiest().zip(b.busiest()))
        .collect();
    let quantity = "flash crowd's load on the busiest peer, against no replication";
    let ours = Estimate::relative_gain(&pairs);
    findings.claim(Claim::new("section 3.2", quantity, Published::Below(0.0), ours).unit(RELATIVE));
    Ok(())
}
