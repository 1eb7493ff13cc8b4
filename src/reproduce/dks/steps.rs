//! The leave rate steps up tenfold and back.

use std::ops::Range;

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};
use overlaysim_traces::{Estimate, Group, Outcome, Run};

use super::{ADAPTIVE, BROKEN_SHARE, ESTIMATE, GOSSIP_MESSAGES, NOT_PUBLISHED, RECOVERY_MESSAGES};
use crate::reproduce::claim::{Claim, Published, RELATIVE};
use crate::reproduce::results::Results;
use crate::reproduce::{Experiment, Findings};

const NAME: &str = "steps";

/// A stretch of the scenario with one leave rate.
struct Phase {
    name: &'static str,
    seconds: Range<u64>,
    /// Departures per peer per second.
    leave_rate: f64,
}

impl Phase {
    /// By then the overlay has adapted to it.
    fn second_half(&self) -> Range<u64> {
        self.seconds.start.midpoint(self.seconds.end)..self.seconds.end
    }
}

/// Those after the warm-up.
const PHASES: [Phase; 3] = [
    Phase {
        name: "low",
        seconds: 1200..1800,
        leave_rate: 1.0 / 3000.0,
    },
    Phase {
        name: "high",
        seconds: 1800..2400,
        leave_rate: 1.0 / 300.0,
    },
    Phase {
        name: "low again",
        seconds: 2400..3600,
        leave_rate: 1.0 / 3000.0,
    },
];
const WINDOW_SECONDS: u64 = 60;
/// The share by which an estimate may miss the truth and still count as following it.
const TOLERANCE: f64 = 0.25;
const SUCCESS: &str = "success";

pub(super) fn experiment() -> Experiment {
    Experiment::built_in(NAME, "dks-steps").quick(&["replications=2", "peers.count=200"])
}

/// Every value that a run traced, with its second and name. A lookup's success is 0 or 1.
struct Samples(Vec<(u64, String, f64)>);

impl Samples {
    fn read(run: &Run) -> Result<Self, InputError> {
        let mut samples = Vec::new();
        run.reported(|time, name, value| {
            samples.extend(value.map(|value| (time.secs(), name.to_owned(), value)));
        })?;
        run.queries(|query| {
            if !matches!(query.outcome, Outcome::Aborted | Outcome::Pending) {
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
struct Scheme<'a> {
    name: &'a str,
    runs: Vec<Samples>,
}

impl<'a> Scheme<'a> {
    fn read(group: &Group<'a>) -> Result<Self, InputError> {
        let runs = group.runs.iter().map(|run| Samples::read(run));
        Ok(Self {
            name: group.overlay,
            runs: runs.collect::<Result<_, _>>()?,
        })
    }

    /// For each replication, the sum of the means of `metrics`.
    fn means(&self, metrics: &[&str], seconds: &Range<u64>) -> Vec<f64> {
        let sum = |run: &Samples| metrics.iter().map(|m| run.mean(m, seconds)).sum();
        self.runs.iter().filter_map(sum).collect()
    }

    fn series(&self, metrics: &[&str]) -> Series {
        let whole = PHASES[0].seconds.start..PHASES[2].seconds.end;
        let starts = whole.step_by(WINDOW_SECONDS as usize);
        let point = |start: u64| {
            let means = self.means(metrics, &(start..start + WINDOW_SECONDS));
            let least = means.iter().copied().reduce(f64::min);
            let greatest = means.iter().copied().reduce(f64::max);
            let middle = (start + WINDOW_SECONDS / 2) as f64;
            Point::estimated(middle, Estimate::of(&means)).interval(least.zip(greatest))
        };
        Series::line(self.name, starts.map(point))
    }
}

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let read = |scheme| Scheme::read(&results.group(NAME, scheme, &[]));
    let schemes = [
        read("periodic-300s")?,
        read(ADAPTIVE)?,
        read("periodic-30s")?,
    ];
    let [_, adaptive, _] = &schemes;
    for phase in &PHASES {
        let (name, truth) = (phase.name, phase.leave_rate);
        let estimates = adaptive.means(&[ESTIMATE], &phase.second_half());
        let errors: Vec<f64> = estimates.iter().map(|rate| rate / truth - 1.0).collect();
        let claim = Claim::new(
            NOT_PUBLISHED,
            format!("error of the estimated leave rate: {name}"),
            Published::Between(-TOLERANCE, TOLERANCE),
            Estimate::of(&errors),
        );
        findings.claim(claim.unit(RELATIVE));
    }
    add_table(&schemes, findings);
    let caption = "Not in the paper: the leave rate steps up tenfold and back.";
    findings.figure("leave_rate_steps", caption, &figure(&schemes));
    Ok(())
}

fn add_table(schemes: &[Scheme<'_>; 3], findings: &mut Findings) {
    let columns: [&[&str]; 3] = [
        &[BROKEN_SHARE],
        &[SUCCESS],
        &[RECOVERY_MESSAGES, GOSSIP_MESSAGES],
    ];
    let mut rows = Vec::new();
    for phase in &PHASES {
        for scheme in schemes {
            let cell = |metrics| Estimate::of(&scheme.means(metrics, &phase.second_half()));
            let mut row = vec![phase.name.to_owned(), scheme.name.to_owned()];
            row.extend(columns.map(|metrics| quantity(cell(metrics), "")));
            rows.push(row);
        }
    }
    let header = [
        "leave rate",
        "recovery",
        "broken share",
        "lookup success",
        "messages/s with gossip",
    ];
    findings.table("In the second half of each step", &header, rows);
}

fn figure(schemes: &[Scheme<'_>; 3]) -> Figure {
    let chart = |y: Axis, series: Vec<Series>| Chart::new(Axis::new("Time").unit("s"), y, series);
    let all = |metrics: &[&str]| Vec::from([0, 1, 2].map(|n| schemes[n].series(metrics).style(n)));
    let truth = PHASES.iter().flat_map(|phase| {
        let ends = [phase.seconds.start, phase.seconds.end];
        ends.map(|time| Point::new(time as f64, phase.leave_rate))
    });
    let [_, adaptive, _] = schemes;
    let rates = vec![
        adaptive.series(&[ESTIMATE]).style(1),
        Series::line("true rate", truth).style(3),
    ];
    let from_zero = |title| Axis::new(title).including(0.0);
    let charts = vec![
        chart(from_zero("Share of links broken"), all(&[BROKEN_SHARE])),
        chart(from_zero("Leave rate").unit("1/s"), rates),
        chart(Axis::new("Lookup success").including(1.0), all(&[SUCCESS])),
        chart(
            from_zero("Messages per second"),
            all(&[RECOVERY_MESSAGES, GOSSIP_MESSAGES]),
        ),
    ];
    Figure::grid(charts, 2).note(format!(
        "Means over {WINDOW_SECONDS} s. Bands: least to greatest replication. \
         Messages: recovery and gossip, all peers together."
    ))
}
