//! Every peer wants one object at once. The paper offers popular replication against such hot
//! spots, but does not measure it.

use std::collections::BTreeMap;

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};
use overlaysim_traces::{Estimate, Group, Outcome, Run, Via};

use super::ROSARY;
use crate::reproduce::claim::{Claim, Published, RELATIVE};
use crate::reproduce::results::swept;
use crate::reproduce::{Experiment, Findings, Results};

const EXPERIMENT: &str = "flash-crowd";
const MODERN: &str = "flash-crowd-modern-tcp";
const WITHOUT: &str = "rosary, no replication";
const WINDOW: &str = "workload.flash_crowd.window";
/// The object that the scenario's crowd asks for.
const OBJECT: u64 = 49;

pub(super) fn experiment() -> Experiment {
    crowd(EXPERIMENT)
}

/// The paper's time had NewReno, which recovers slowly from the losses that a crowd causes.
pub(super) fn with_modern_tcp() -> Experiment {
    crowd(MODERN).set(&[r#"tcp={ congestion = "cubic", sack = true, delayed_ack = "40ms" }"#])
}

fn crowd(name: &'static str) -> Experiment {
    let windows = |list| format!("sweep.{WINDOW}={list}");
    let small = ["replications=2", "peers.count=40", "content.size=10kB"];
    Experiment::built_in(name, "rosary-flash-crowd")
        // The longest crowd needs the further time to finish under Pastry.
        .set(&["duration=600s", &windows(r#"["10s", "20s", "30s", "60s"]"#)])
        .quick(&small)
        .quick(&[&windows(r#"["10s", "30s"]"#)])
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

/// One quantity of a run's crowd.
type Measure = fn(&Crowd) -> Option<f64>;

fn estimate(crowds: &[Crowd], measure: Measure) -> Option<Estimate> {
    Estimate::of(&crowds.iter().filter_map(measure).collect::<Vec<_>>())
}

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let (mut panels, mut means) = (Vec::new(), Vec::new());
    for (experiment, remark, tcp) in [
        (EXPERIMENT, "", "NewReno"),
        (MODERN, " (modern TCP)", "CUBIC with SACK"),
    ] {
        let title = format!("Flash crowd on one object{remark}");
        let curves = tabulate(results, experiment, &title, findings, &mut means)?;
        panels.push((
            Axis::new(format!("Window in which all ask, under {tcp}")).unit("s"),
            curves,
        ));
        for window in results.study(experiment).swept_values(WINDOW) {
            claim_relief(results, (experiment, remark), window, findings)?;
        }
    }
    let y = Axis::new("Mean time to the last byte").unit("s").log(true);
    let y = means.into_iter().fold(y, Axis::including);
    let chart = |(x, curves)| Chart::new(x, y.clone(), curves);
    let charts = panels.into_iter().map(chart).collect();
    findings.figure(
        "flash_crowd",
        "Flash crowd: how long its downloads take.",
        &Figure::grid(charts, 2).note("Means, with 95% intervals."),
    );
    Ok(())
}

/// Adds the table of `experiment`, and returns its curves. Their `means` give both charts one scale.
fn tabulate(
    results: &Results,
    experiment: &str,
    title: &str,
    findings: &mut Findings,
    means: &mut Vec<f64>,
) -> Result<Vec<Series>, InputError> {
    let (study, mut rows, mut curves) = (results.study(experiment), Vec::new(), Vec::new());
    for overlay in study.overlays() {
        let mut points = Vec::new();
        for group in results.groups(experiment, overlay, &[]) {
            let (crowds, window) = (Crowd::of(&group)?, group.value(WINDOW).unwrap_or_default());
            let cell = |measure, unit| quantity(estimate(&crowds, measure), unit);
            rows.push(vec![
                overlay.to_owned(),
                window.to_owned(),
                cell(Crowd::completed_share, ""),
                cell(Crowd::mean_completion, "s"),
                cell(Crowd::busiest, ""),
                cell(|crowd| Some(crowd.from_origin.into()), ""),
                quantity(group.estimate("distribution_bytes"), "B"),
            ]);
            let completion = estimate(&crowds, Crowd::mean_completion);
            means.extend(completion.map(|completion| completion.mean));
            points.push(Point::estimated(swept(&group, WINDOW), completion));
        }
        curves.push(Series::joined(overlay, points));
    }
    let header = [
        "overlay",
        "window",
        "share completed",
        "complete_mean_s",
        "downloads from the busiest peer",
        "from the origin",
        "distribution_bytes",
    ];
    findings.table(title, &header, rows);
    Ok(curves)
}

fn claim_relief(
    results: &Results,
    (experiment, remark): (&str, &str),
    window: &str,
    findings: &mut Findings,
) -> Result<(), InputError> {
    let crowds = |overlay| Crowd::of(&results.group(experiment, overlay, &[(WINDOW, window)]));
    let (with, without) = (crowds(ROSARY)?, crowds(WITHOUT)?);
    let measures: [(&str, Measure); 2] = [
        ("load on the busiest peer", Crowd::busiest),
        ("time to the last byte", Crowd::mean_completion),
    ];
    for (name, measure) in measures {
        let pairs = with.iter().zip(&without);
        let pairs: Vec<_> = pairs
            .filter_map(|(a, b)| measure(a).zip(measure(b)))
            .collect();
        let quantity =
            format!("flash crowd's {name}, within {window}, against no replication{remark}");
        let ours = Estimate::relative_gain(&pairs);
        findings
            .claim(Claim::new("section 3.2", quantity, Published::Below(0.0), ours).unit(RELATIVE));
    }
    Ok(())
}
