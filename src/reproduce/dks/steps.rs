//! The leave rate steps up tenfold and back.

use std::ops::Range;

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};
use overlaysim_traces::Estimate;

use super::samples::Scheme;
use super::{
    ADAPTIVE, BROKEN_SHARE, ESTIMATE, FLAT, GOSSIP_MESSAGES, NOT_PUBLISHED, ON_CHANGE,
    RECOVERY_MESSAGES, SUCCESS, WHOLE_LOG, with_papers_gossip,
};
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

/// The paper logs every departure, which cannot follow a rate that changes. This forgets them as
/// fast as one peer meets them at the high rate.
const FORGETFUL: &str = "on-change-forgetful";

pub(super) fn experiment() -> Experiment {
    let overlays = [(ON_CHANGE, WHOLE_LOG), (FORGETFUL, "300s")];
    with_papers_gossip(NAME, "dks-steps", &overlays).quick(&["replications=2", "peers.count=200"])
}

impl Scheme<'_> {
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
        read(ON_CHANGE)?,
        read(FORGETFUL)?,
    ];
    let [_, adaptive, _, on_change, forgetful] = &schemes;
    for scheme in [on_change, forgetful, adaptive] {
        let broken = |phase: &Phase| scheme.means(&[BROKEN_SHARE], &phase.second_half());
        let pairs: Vec<_> = broken(&PHASES[1])
            .into_iter()
            .zip(broken(&PHASES[0]))
            .collect();
        let claim = Claim::new(
            "section 1",
            format!("{}: broken links, high leave rate against low", scheme.name),
            Published::Between(-FLAT, FLAT),
            Estimate::relative_gain(&pairs),
        );
        findings.claim(claim.unit(RELATIVE));
    }
    for phase in &PHASES {
        let (name, truth) = (phase.name, phase.leave_rate);
        let estimates = adaptive.means(&[ESTIMATE], &phase.second_half());
        let errors: Vec<f64> = estimates.iter().map(|rate| rate / truth - 1.0).collect();
        let claim = Claim::new(
            NOT_PUBLISHED,
            format!("adaptive: error of the estimated leave rate: {name}"),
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

fn add_table(schemes: &[Scheme<'_>; 5], findings: &mut Findings) {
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

fn figure(schemes: &[Scheme<'_>; 5]) -> Figure {
    let chart = |y: Axis, series: Vec<Series>| Chart::new(Axis::new("Time").unit("s"), y, series);
    let all =
        |metrics: &[&str]| Vec::from([0, 1, 2, 3, 4].map(|n| schemes[n].series(metrics).style(n)));
    let truth = PHASES.iter().flat_map(|phase| {
        let ends = [phase.seconds.start, phase.seconds.end];
        ends.map(|time| Point::new(time as f64, phase.leave_rate))
    });
    let mut rates = Vec::from([1, 3, 4].map(|n| schemes[n].series(&[ESTIMATE]).style(n)));
    rates.push(Series::line("true rate", truth).style(schemes.len()));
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
         Messages: recovery and gossip, for 1,000 peers."
    ))
}
