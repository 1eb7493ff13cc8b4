//! The published experiments on Pastry: hops, route stretch, and failures.

use std::ops::Range;

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};
use overlaysim_traces::{Estimate, Group, Outcome, QueryRecord};
use overlaysim_units::Time;

use super::claim::{Claim, Published, RELATIVE};
use super::results::Results;
use super::{Experiment, Findings, Paper};

const OVERLAY: &str = "pastry";
const INTERVALS: &str = "Error bars: 95% intervals over replications.";

/// The shares of lookups that take 1 to 5 hops among 100,000 peers.
const HOP_SHARES: [f64; 5] = [0.0006, 0.0156, 0.1643, 0.6449, 0.1745];
const MEAN_HOPS: f64 = 3.98;
const STRETCH: Published = Published::Between(1.3, 1.4);
/// Mean hops among 5,000 peers: whole, after 500 have failed, and after repair.
const FAILURE_HOPS: [f64; 3] = [2.73, 2.96, 2.74];

/// The seconds of `pastry-failure` before the crash, after it, and when repair has had time.
const BEFORE: Range<u64> = 0..40;
const AFTER: Range<u64> = 40..260;
const REPAIRED: Range<u64> = 200..260;
const BIN_SECONDS: u64 = 20;

/// The peers of `pastry-failure` before the crash, seeking any of five replicas as the paper's do.
const REPLICAS: &str = r#"duration = "45s"
replications = 3
underlay.kind = "plane"
peers = { count = 5000, start = "converged" }
content = { objects = 1000, size = "1kB", copies = 5, zipf = 0.0, publish_at = "0s" }
workload = { start = "30s", stop = "40s", interval = "10s", free_rider_share = 1.0 }
trace = { links = false, peers = false }
overlay = [{ kind = "pastry" }]
"#;

pub(super) fn papers() -> Vec<Paper> {
    let few_peers = ["replications=2", "sweep.peers.count=[100, 200]"];
    let joining = [
        "peers.start=join",
        "peers.join_window=35s",
        "workload.start=40s",
        "workload.stop=45s",
        "duration=46s",
    ];
    let experiments = vec![
        Experiment::built_in("hops", "pastry-hops").quick(&["replications=2", "peers.count=2000"]),
        Experiment::built_in("stretch-converged", "pastry-stretch").quick(&few_peers),
        Experiment::built_in("stretch-joined", "pastry-stretch")
            .set(&joining)
            .quick(&few_peers),
        Experiment::built_in("failure", "pastry-failure")
            .quick(&["replications=2", "peers.count=300"]),
        Experiment::new("replicas", REPLICAS).quick(&[
            "replications=2",
            "peers.count=300",
            "content.objects=50",
        ]),
    ];
    vec![Paper {
        name: "pastry",
        title: "Pastry: hops, route stretch and failures (Rowstron and Druschel, 2001)",
        experiments,
        assess,
    }]
}

fn assess(results: &Results) -> Result<Findings, InputError> {
    let mut findings = Findings::default();
    hops(results, &mut findings)?;
    stretch(results, &mut findings)?;
    failure(results, &mut findings)?;
    Ok(findings)
}

/// What is needed of a row of `queries.csv` that named the true owner.
struct Lookup {
    second: u64,
    hops: u32,
    response: Time,
    direct: Time,
}

impl Lookup {
    fn of(row: &QueryRecord<'_>) -> Option<Self> {
        Some(Self {
            second: row.time.secs(),
            hops: row.hops.filter(|_| row.outcome == Outcome::Ok)?,
            response: row.response?,
            direct: row.direct?,
        })
    }

    fn hop_count(&self) -> f64 {
        self.hops.into()
    }
}

/// The lookups of each replication.
struct Lookups(Vec<Vec<Lookup>>);

impl Lookups {
    fn read(group: &Group<'_>) -> Result<Self, InputError> {
        let runs = group.runs.iter().map(|run| {
            let mut lookups = Vec::new();
            run.queries(|row| lookups.extend(Lookup::of(row)))?;
            Ok(lookups)
        });
        runs.collect::<Result<_, _>>().map(Self)
    }

    /// For each replication, the mean of `value` over the lookups that have one.
    fn means(&self, value: impl Fn(&Lookup) -> Option<f64>) -> Vec<f64> {
        let mean = |run: &Vec<Lookup>| {
            let values: Vec<f64> = run.iter().filter_map(&value).collect();
            (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
        };
        self.0.iter().filter_map(mean).collect()
    }

    fn means_during(&self, seconds: &Range<u64>, value: fn(&Lookup) -> f64) -> Vec<f64> {
        self.means(|lookup| seconds.contains(&lookup.second).then(|| value(lookup)))
    }

    /// The length of all routes over that of all direct paths. An answer comes straight back, so
    /// a route took the response time less half the direct round trip.
    fn stretch(&self) -> Option<Estimate> {
        let responses = self.means(|lookup| Some(lookup.response.secs_f64()));
        let paths = self.means(|lookup| Some(lookup.direct.secs_f64() / 2.0));
        let stretch = |(response, path): (f64, f64)| (response - path) / path;
        let stretches: Vec<f64> = responses.into_iter().zip(paths).map(stretch).collect();
        Estimate::of(&stretches)
    }
}

fn hops(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    const SOURCE: &str = "hops";
    let group = results.group("hops", OVERLAY, &[]);
    let lookups = Lookups::read(&group)?;
    let (mut published, mut ours) = (Vec::new(), Vec::new());
    for (hops, share) in (1..).zip(HOP_SHARES) {
        let measured = Estimate::of(&lookups.means(|lookup| Some((lookup.hops == hops).into())));
        let name = format!("share of {hops}-hop lookups");
        findings.claim(Claim::new(SOURCE, name, Published::Value(share), measured));
        published.push(Point::new(hops.into(), share));
        ours.push(Point::estimated(hops.into(), measured));
    }
    let mean = group.estimate("hops_mean");
    let claim = Claim::new(SOURCE, "mean hops", Published::Value(MEAN_HOPS), mean);
    findings.claim(claim);

    let series = [
        Series::bars("published, 100,000 peers", published),
        Series::bars("measured", ours),
    ];
    let y = Axis::new("Share of lookups").including(0.0);
    let figure = Figure::new(Chart::new(Axis::new("Hops"), y, series)).note(INTERVALS);
    findings.figure("hops", "The hops that lookups take.", &figure);
    Ok(())
}

fn stretch(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let mut series = Vec::new();
    for (experiment, name) in [
        ("stretch-joined", "joined by messages"),
        ("stretch-converged", "converged start"),
    ] {
        let mut points = Vec::new();
        for group in results.groups(experiment, OVERLAY, &[]) {
            let peers = group.value("peers.count").unwrap_or_default();
            let stretch = Lookups::read(&group)?.stretch();
            let quantity = format!("route over direct distance, {peers} peers, {name}");
            findings.claim(Claim::new("locality", quantity, STRETCH, stretch));
            points.extend(peers.parse().map(|peers| Point::estimated(peers, stretch)));
        }
        series.push(Series::joined(name, points));
    }
    let y = Axis::new("Route / direct distance").including(1.0);
    let note = format!("Published: 1.3 to 1.4. {INTERVALS}");
    let figure = Figure::new(Chart::new(Axis::new("Peers").log(true), y, series)).note(note);
    findings.figure("stretch", "The stretch of routes on a plane.", &figure);
    Ok(())
}

fn failure(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let group = |repair| results.group("failure", OVERLAY, &[("overlay.pastry.repair", repair)]);
    let without = Lookups::read(&group("false"))?;
    let with = Lookups::read(&group("true"))?;
    let states = [
        with.means_during(&BEFORE, Lookup::hop_count),
        without.means_during(&AFTER, Lookup::hop_count),
        with.means_during(&REPAIRED, Lookup::hop_count),
    ];
    let hops = results
        .group("replicas", OVERLAY, &[])
        .estimate("hops_mean");
    let (name, published) = (
        "mean hops to any of five replicas, no failure",
        Published::Value(FAILURE_HOPS[0]),
    );
    findings.claim(Claim::new("failures", name, published, hops));
    failure_claims(&states, findings);
    failure_table(&states, findings);
    failure_figure(&without, &with, findings);
    Ok(())
}

/// `states` has each replication's mean hops, in the order of [`FAILURE_HOPS`].
fn failure_claims(states: &[Vec<f64>; 3], findings: &mut Findings) {
    for (name, from, to) in [
        ("change in hops on failure", 0, 1),
        ("change in hops on repair", 1, 2),
    ] {
        let published = Published::Change(FAILURE_HOPS[to] / FAILURE_HOPS[from] - 1.0);
        let (after, before) = (states[to].iter().copied(), states[from].iter().copied());
        let pairs: Vec<(f64, f64)> = after.zip(before).collect();
        let claim = Claim::new("failures", name, published, Estimate::relative_gain(&pairs));
        findings.claim(claim.unit(RELATIVE));
    }
}

fn failure_table(states: &[Vec<f64>; 3], findings: &mut Findings) {
    let names = ["no failure", "failed, no repair", "failed and repaired"];
    let mut rows = Vec::new();
    for ((name, published), ours) in names.into_iter().zip(FAILURE_HOPS).zip(states) {
        let ours = quantity(Estimate::of(ours), "");
        rows.push(vec![name.to_owned(), published.to_string(), ours]);
    }
    let title = "Mean hops when a tenth of the peers fail (the published runs had five replicas)";
    findings.table(title, &["state", "published", "ours"], rows);
}

fn failure_figure(without: &Lookups, with: &Lookups, findings: &mut Findings) {
    let runs = [("no repair", without), ("repair", with)];
    let response = Axis::new("Mean response").unit("s").including(0.0);
    let charts = vec![
        over_time(&runs, Axis::new("Mean hops"), Lookup::hop_count),
        over_time(&runs, response, |lookup| lookup.response.secs_f64()),
    ];
    let note = format!(
        "The crash is at {} s. Means of {BIN_SECONDS} s. {INTERVALS}",
        AFTER.start
    );
    let caption = "Lookups before and after a tenth of the peers crash.";
    findings.figure("failure", caption, &Figure::grid(charts, 2).note(note));
}

fn over_time(runs: &[(&str, &Lookups)], y: Axis, value: fn(&Lookup) -> f64) -> Chart {
    let series = runs.iter().map(|&(name, lookups)| {
        let starts = (BEFORE.start..AFTER.end).step_by(BIN_SECONDS as usize);
        let points = starts.map(|start| {
            let means = lookups.means_during(&(start..start + BIN_SECONDS), value);
            Point::estimated((start + BIN_SECONDS / 2) as f64, Estimate::of(&means))
        });
        Series::joined(name, points)
    });
    Chart::new(Axis::new("Time").unit("s"), y, series)
}
