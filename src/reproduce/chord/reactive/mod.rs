//! Reactive and improved reactive finger renewal against periodic renewal.

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Point, Series, quantity};
use overlaysim_traces::{Estimate, Group, Run};

use super::reactive_counts::Costs;
use super::{PEERS, estimate, failed_share, swept, timeouts_per_lookup};
use crate::reproduce::claim::{Claim, Published, RELATIVE, percent};
use crate::reproduce::results::{Results, gain};
use crate::reproduce::{Experiment, Findings, Paper};

const MODES: [&str; 4] = ["periodic", "reactive", "improved-reactive", "adaptive"];
const INTERVAL: &str = "workload.interval";
const PERIOD: &str = "overlay.*.stabilize";
const UPTIME: &str = "churn.uptime.mean";
const BARS: &str = "Bars: 95% intervals.";

/// The paper's numbers for its three modes, with 1,000 peers and a period of 1 s.
const IDLE_MESSAGES: [f64; 3] = [23.0, 12.0, 12.0];
const SLOPES: [f64; 3] = [5.92, 19.09, 10.18];
const CROSSOVERS: [f64; 2] = [0.9, 2.4];
const RESPONSES_MS: [f64; 3] = [18.43, 289.41, 18.0];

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
    let larger = [
        "sweep.peers.count=[2000, 4000]",
        "sweep.workload.interval=['200s', '1s']",
        "replications=1",
    ];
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
            refresh("larger", &larger, &["sweep.peers.count=[100]"]),
            refresh("slow-period", &slow, &small),
            Experiment::built_in("churn", "chord-churn").quick(&["peers.count=30"]),
        ],
        assess,
    }
}

fn peers(results: &Results, experiment: &str) -> u64 {
    results.study(experiment).runs()[0].info.shape.peers
}

fn rate(group: &Group<'_>) -> f64 {
    1.0 / swept(group, INTERVAL)
}

/// The costs of each mode.
fn costs(
    results: &Results,
    experiment: &str,
    at: &[(&str, &str)],
    x: fn(&Group<'_>) -> f64,
) -> Result<Vec<Costs>, InputError> {
    let read = |mode| Costs::read(&results.groups(experiment, mode, at), x);
    MODES.into_iter().map(read).collect()
}

fn cost_chart(x: Axis, title: &str, costs: &[Costs]) -> Chart {
    let series = MODES
        .iter()
        .zip(costs)
        .map(|(mode, costs)| costs.series(mode));
    Chart::new(x, Axis::new(title).including(0.0), series)
}

fn load_chart(title: &str, costs: &[Costs]) -> Chart {
    cost_chart(Axis::new("Requests/s per peer"), title, costs)
}

fn change(ours: &[f64], baseline: &[f64]) -> Option<Estimate> {
    let pairs: Vec<_> = ours.iter().copied().zip(baseline.iter().copied()).collect();
    Estimate::relative_gain(&pairs)
}

fn assess(results: &Results) -> Result<Findings, InputError> {
    let mut findings = Findings::default();
    assess_idle(results, &mut findings)?;
    assess_load(results, &mut findings)?;
    assess_responses(results, &mut findings)?;
    assess_churn(results, &mut findings);
    Ok(findings)
}

fn assess_idle(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let mut charts = Vec::new();
    for size in results.study("idle").swept_values(PEERS) {
        let costs = costs(results, "idle", &[(PEERS, size)], |g| swept(g, PERIOD))?;
        if charts.is_empty() {
            claim_idle(findings, &costs);
        }
        let x = Axis::new(format!("Period, {size} peers"))
            .unit("s")
            .log(true);
        charts.push(cost_chart(x, "Messages/s per peer", &costs));
    }
    let caption = "Messages with no requests, against the period.";
    findings.figure("figure_5", caption, &Figure::grid(charts, 3).note(BARS));
    Ok(())
}

fn claim_idle(findings: &mut Findings, costs: &[Costs]) {
    let one_second = costs[0].xs().partition_point(|&period| period < 1.0);
    let idle = |mode: usize| costs[mode].at(one_second);
    for (mode, published) in IDLE_MESSAGES.into_iter().enumerate() {
        let what = format!("idle messages/s per peer, {}", MODES[mode]);
        let ours = Estimate::of(idle(mode));
        findings.claim(Claim::new(
            "figure 5",
            what,
            Published::Value(published),
            ours,
        ));
    }
    for mode in [1, 2] {
        let what = format!("idle messages, {} against periodic", MODES[mode]);
        let published = Published::Change(IDLE_MESSAGES[mode] / IDLE_MESSAGES[0] - 1.0);
        let ours = change(idle(mode), idle(0));
        findings.claim(Claim::new("figure 5", what, published, ours).unit(RELATIVE));
    }
}

fn assess_load(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let smallest = costs(results, "load", &[], rate)?;
    claim_load(findings, &smallest);
    let mut sizes = vec![(peers(results, "load").to_string(), smallest)];
    for size in results.study("larger").swept_values(PEERS) {
        sizes.push((
            size.to_owned(),
            costs(results, "larger", &[(PEERS, size)], rate)?,
        ));
    }
    let (mut charts, mut rows) = (Vec::new(), Vec::new());
    for ((size, costs), name) in sizes.iter().zip(["figure_6", "figure_7", "figure_8"]) {
        rows.push(crossover_row(&format!("{size} peers, 1 s"), costs));
        let figure = Figure::new(load_chart("Messages/s per peer", costs));
        findings.figure(
            name,
            &format!("Messages against load, {size} peers."),
            &figure,
        );
        charts.push(load_chart(&format!("Messages/s, {size} peers"), costs));
    }
    let caption = "The sizes side by side, with a period of 1 s, at which adaptive never leaves the improved mode.";
    findings.figure("figure_9", caption, &Figure::grid(charts, 3));

    let slow = costs(results, "slow-period", &[], rate)?;
    let setting = format!("{} peers, 4 s", peers(results, "slow-period"));
    rows.push(crossover_row(&setting, &slow));
    draw_slow_period(findings, &slow);
    let header = [
        "size and period",
        "reactive passes periodic at",
        "improved passes periodic at",
        "adaptive over the cheaper, lowest rate",
        "highest rate",
    ];
    findings.table(
        "Crossovers, in requests/s per peer (at 1 s, adaptive never leaves the improved mode)",
        &header,
        rows,
    );
    Ok(())
}

fn draw_slow_period(findings: &mut Findings, costs: &[Costs]) {
    let series = MODES
        .iter()
        .zip(costs)
        .map(|(mode, costs)| costs.series(mode));
    let x = Axis::new("Requests/s per peer").log(true);
    let chart = Chart::new(x, Axis::new("Messages/s per peer").log(true), series);
    let caption = "Messages against load, with a period of 4 s.";
    findings.figure("slow_period", caption, &Figure::new(chart).note(BARS));
}

fn claim_load(findings: &mut Findings, costs: &[Costs]) {
    for (mode, slope) in SLOPES.into_iter().enumerate() {
        let what = format!("extra messages per request, {}", MODES[mode]);
        let ours = costs[mode].slope();
        findings.claim(Claim::new("figure 6", what, Published::Value(slope), ours));
    }
    for (mode, crossover) in (1..).zip(CROSSOVERS) {
        let what = format!("requests/s at which {} passes periodic", MODES[mode]);
        let ours = costs[mode].crossover(&costs[0]);
        findings.claim(Claim::new(
            "figure 9",
            what,
            Published::Value(crossover),
            ours,
        ));
    }
}

fn crossover_row(setting: &str, costs: &[Costs]) -> Vec<String> {
    let [periodic, reactive, improved, adaptive] = costs else {
        panic!("there are four modes");
    };
    let highest = periodic.xs()[periodic.xs().len() - 1];
    let crossover = |costs: &Costs| match costs.crossover(periodic) {
        None => format!("no crossing in some replication up to {highest:.1}"),
        rate => quantity(rate, ""),
    };
    let over_cheaper = |index| {
        let both = periodic.at(index).iter().zip(improved.at(index));
        let cheaper: Vec<f64> = both.map(|(a, b)| a.min(*b)).collect();
        percent(change(adaptive.at(index), &cheaper))
    };
    vec![
        setting.to_owned(),
        crossover(reactive),
        crossover(improved),
        over_cheaper(0),
        over_cheaper(periodic.xs().len() - 1),
    ]
}

/// The paper gives neither its network's delays nor its request rate, so only ratios are claims.
fn assess_responses(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let size = peers(results, "load");
    let at = |mode, interval| results.group("load", mode, &[(INTERVAL, interval)]);
    for (mode, baseline) in [(1, 0), (2, 0), (2, 1)] {
        let (ours, theirs) = (at(MODES[mode], "1s"), at(MODES[baseline], "1s"));
        let what = format!(
            "response at 1 request/s, {} against {}",
            ours.overlay, theirs.overlay
        );
        let published = Published::Change(RESPONSES_MS[mode] / RESPONSES_MS[baseline] - 1.0);
        let ours = gain(&ours, &theirs, "response_mean_s");
        findings.claim(Claim::new("figure 10", what, published, ours).unit(RELATIVE));
    }
    let row = |interval| {
        let means = MODES.map(|mode| quantity(at(mode, interval).estimate("response_mean_s"), "s"));
        [
            &[format!("{:.3}", rate(&at(MODES[0], interval)))][..],
            &means,
        ]
        .concat()
    };
    let rows = results
        .study("load")
        .swept_values(INTERVAL)
        .into_iter()
        .map(row);
    let header = [&["requests/s per peer"][..], &MODES].concat();
    findings.table(
        &format!("Mean response, {size} peers"),
        &header,
        rows.collect(),
    );

    let mut series = Vec::new();
    for mode in MODES {
        let (run, mut responses) = (at(mode, "1s").runs[0], Vec::new());
        run.queries(|row| {
            let response = row.response.filter(|_| row.time >= run.info.shape.warmup);
            responses.extend(response.map(|time| time.secs_f64()));
        })?;
        series.push(Series::cdf(mode, responses));
    }
    let (x, y) = (
        Axis::new("Response time").unit("s"),
        Axis::new("Share of requests"),
    );
    let caption = format!("Response times of {size} peers that each make a request a second.");
    findings.figure(
        "figure_10",
        &caption,
        &Figure::new(Chart::new(x, y, series)),
    );
    Ok(())
}

type Measure = fn(&Run) -> Option<f64>;

fn assess_churn(results: &Results, findings: &mut Findings) {
    let measures: [(&str, &str, Measure); 3] = [
        ("Failed lookups (%)", "", |run| {
            Some(100.0 * failed_share(run)?)
        }),
        ("Timeouts per lookup", "", timeouts_per_lookup),
        ("Mean response", "s", |run| {
            run.metrics.get("response_mean_s")
        }),
    ];
    let chart = |(title, unit, measure): (&str, &str, Measure)| {
        let point =
            |group: &Group<'_>| Point::estimated(swept(group, UPTIME), estimate(group, measure));
        let curve =
            |mode| Series::joined(mode, results.groups("churn", mode, &[]).iter().map(point));
        let y = Axis::new(title).unit(unit).including(0.0);
        Chart::new(
            Axis::new("Mean uptime").unit("s").log(true),
            y,
            MODES.map(curve),
        )
    };
    let figure = Figure::grid(measures.map(chart).into(), 3).note(BARS);
    findings.figure(
        "churn",
        "Lookups under churn, which the paper does not measure.",
        &figure,
    );

    let row = |group: &Group<'_>| {
        let setting = [group.value(UPTIME).unwrap_or_default(), group.overlay].map(String::from);
        let values = measures.map(|(_, unit, measure)| quantity(estimate(group, measure), unit));
        [&setting[..], &values].concat()
    };
    let header = [
        "mean uptime",
        "mode",
        "failed lookups (%)",
        "timeouts per lookup",
        "mean response",
    ];
    let rows = results.study("churn").groups().iter().map(row).collect();
    findings.table("Lookups under churn", &header, rows);
}
