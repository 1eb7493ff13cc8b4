//! Requests from the first second. The paper has Rosary form more slowly than Pastry, and lead
//! from 600 s of its 1,000 s on.

use std::ops::Range;

use overlaysim_input::InputError;
use overlaysim_plots::quantity;
use overlaysim_traces::Estimate;

use super::timeline::{self, Measure, Timeline};
use super::{OVERLAYS, further_scenario};
use crate::reproduce::claim::{Claim, Published};
use crate::reproduce::{Experiment, Findings, Results};

const EXPERIMENT: &str = "formation";
/// The share of the run after which Rosary is said to lead.
const SETTLED: f64 = 0.6;
/// The scenario's join window.
const JOINING_SECONDS: usize = 200;

pub(super) fn experiment() -> Experiment {
    further_scenario(EXPERIMENT).set(&["content.publish_at=1s", "workload.start=1s"])
}

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let timelines = Timeline::of_all(results, EXPERIMENT)?;
    let [_, pastry, rosary] = &timelines;
    let end = rosary.seconds();
    let settled = (end as f64 * SETTLED) as usize;
    let stages = [0..JOINING_SECONDS, JOINING_SECONDS..settled, settled..end];
    let during = |stage: &Range<usize>| format!("{} to {} s", stage.start, stage.end);

    let claimed = [
        (&stages[0], Published::Below(0.0)),
        (&stages[2], Published::Above(0.0)),
    ];
    for (stage, published) in claimed {
        let [ours, theirs] = [rosary, pastry].map(|t| t.values(Measure::HitRatio, stage.clone()));
        let pairs = ours.into_iter().zip(theirs).filter_map(|(a, b)| a.zip(b));
        let difference = Estimate::difference(&pairs.collect::<Vec<_>>());
        let quantity = format!("hit ratio minus pastry's, {}", during(stage));
        findings.claim(Claim::new("figure 11", quantity, published, difference));
    }

    let mut rows = Vec::new();
    for stage in &stages {
        for (name, timeline) in OVERLAYS.into_iter().zip(&timelines) {
            let cell = |measure, unit| {
                let values = timeline.values(measure, stage.clone()).into_iter();
                quantity(Estimate::of(&values.flatten().collect::<Vec<_>>()), unit)
            };
            let (hits, response) = (cell(Measure::HitRatio, ""), cell(Measure::Response, "s"));
            rows.push(vec![during(stage), name.to_owned(), hits, response]);
        }
    }
    let title = "Formation: content published and requested from the first second";
    let header = ["time", "overlay", "hit_ratio", "response_mean_s"];
    findings.table(title, &header, rows);
    let figure = timeline::figure(&timelines, &[Measure::HitRatio, Measure::Response]);
    findings.figure("formation", &format!("{title}."), &figure);
    Ok(())
}
