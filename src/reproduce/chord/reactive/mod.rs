//! Reactive and improved reactive finger renewal against periodic renewal.

mod churn;
mod counts;
mod idle;
mod load;
mod responses;

use overlaysim_input::InputError;
use overlaysim_traces::{Estimate, Group};

use crate::reproduce::results::{Results, swept};
use crate::reproduce::{Experiment, Findings, Paper};

/// The names of overlays in the scenarios.
const PERIODIC: &str = "periodic";
const REACTIVE: &str = "reactive";
const IMPROVED: &str = "improved-reactive";
const MODES: [&str; 4] = [PERIODIC, REACTIVE, IMPROVED, "adaptive"];

const INTERVAL: &str = "workload.interval";
const PERIOD: &str = "overlay.*.stabilize";
const BARS: &str = "Bars: 95% intervals.";

/// The paper does not say how many successors a peer keeps. A longer list shortens paths and makes
/// fingers needless, so the counts at 1,000 peers are taken with two lengths.
struct List {
    name: &'static str,
    idle: &'static str,
    load: &'static str,
}

const LISTS: [List; 2] = [
    List {
        name: "8 successors",
        idle: "idle",
        load: "load",
    },
    List {
        name: "1 successor",
        idle: "idle-one-successor",
        load: "load-one-successor",
    },
];
const ONE_SUCCESSOR: &str = "overlay.*.successors=1";

pub(super) fn paper() -> Paper {
    let refresh = |name, changes: &[&str], quick: &[&str]| {
        let experiment = Experiment::built_in(name, "chord-refresh");
        experiment.set(changes).quick(quick)
    };
    let periods = format!("sweep.{PERIOD}=['0.25s', '0.5s', '1s', '2s', '4s']");
    let idle = [
        "sweep.peers.count=[1000, 2000, 4000]",
        &periods,
        "sweep.workload.interval=['1000h']",
        "duration='2s'",
        "warmup='0s'",
    ];
    let larger = ["sweep.peers.count=[2000, 4000]"];
    let slow = [
        &format!("{PERIOD}='4s'"),
        "sweep.workload.interval=['200s', '20s', '10s', '5s', '2s', '0.2857s']",
        "peers.count=300",
        "duration='40s'",
        "warmup='20s'",
    ];
    let few_rates = "sweep.workload.interval=['200s', '1s']";
    let small = ["peers.count=50", few_rates];
    Paper {
        name: "reactive-chord",
        title: "Improved reactive Chord (Yoon, Kwak, Kim and Chung)",
        experiments: vec![
            refresh("idle", &idle, &["sweep.peers.count=[50]"]),
            refresh("load", &[], &small),
            refresh(LISTS[1].idle, &idle, &[])
                .set(&[
                    ONE_SUCCESSOR,
                    "sweep.peers.count=[1000]",
                    &format!("sweep.{PERIOD}=['1s']"),
                ])
                .quick(&["sweep.peers.count=[50]"]),
            refresh(LISTS[1].load, &[ONE_SUCCESSOR], &small),
            refresh("larger", &larger, &["sweep.peers.count=[100]", few_rates]),
            refresh("slow-period", &slow, &small),
            Experiment::built_in("churn", "chord-churn")
                .set(&["replications=5"])
                .quick(&["replications=2", "peers.count=30"]),
        ],
        assess,
    }
}

fn peers(results: &Results, experiment: &str) -> u64 {
    results.study(experiment).runs()[0].info.shape.peers
}

/// The requests a second at each peer.
fn rate(group: &Group<'_>) -> f64 {
    1.0 / swept(group, INTERVAL)
}

/// The relative change from `baseline`, paired by replication.
fn change(ours: &[f64], baseline: &[f64]) -> Option<Estimate> {
    let pairs: Vec<_> = ours.iter().copied().zip(baseline.iter().copied()).collect();
    Estimate::relative_gain(&pairs)
}

fn assess(results: &Results) -> Result<Findings, InputError> {
    let mut findings = Findings::default();
    idle::assess(results, &mut findings)?;
    load::assess(results, &mut findings)?;
    responses::assess(results, &mut findings)?;
    churn::assess(results, &mut findings);
    Ok(findings)
}
