//! Figures 6 to 9: messages against the rate of requests.

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, quantity};

use super::counts::{Costs, ModeCosts};
use super::{BARS, IMPROVED, LISTS, PERIODIC, REACTIVE, change, peers, rate};
use crate::reproduce::Findings;
use crate::reproduce::chord::PEERS;
use crate::reproduce::claim::{Claim, Published, percent};
use crate::reproduce::results::Results;

const RATE: &str = "Requests/s per peer";
const MESSAGES: &str = "Messages/s per peer";

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    for list in &LISTS {
        let costs = ModeCosts::read(results, list.load, &[], rate)?;
        add_claims(findings, &costs, list.name);
    }
    let smallest = ModeCosts::read(results, "load", &[], rate)?;
    let mut sizes = vec![(peers(results, "load").to_string(), smallest)];
    for size in results.study("larger").swept_values(PEERS) {
        let costs = ModeCosts::read(results, "larger", &[(PEERS, size)], rate)?;
        sizes.push((size.to_owned(), costs));
    }
    draw_sizes(findings, &sizes);
    let slow = ModeCosts::read(results, "slow-period", &[], rate)?;
    draw_slow_period(findings, &slow);

    let mut rows = Vec::new();
    for (size, costs) in &sizes {
        rows.push(crossover_row(format!("{size} peers, 1 s"), costs));
    }
    let size = peers(results, "slow-period");
    rows.push(crossover_row(format!("{size} peers, 4 s"), &slow));
    let header = [
        "size and period",
        "reactive passes periodic at",
        "improved passes periodic at",
        "adaptive over the cheaper, lowest rate",
        "highest rate",
    ];
    let title = "Crossovers, in requests/s per peer, with 8 successors (at 1 s, adaptive never leaves the improved mode)";
    findings.table(title, &header, rows);
    Ok(())
}

/// The paper's numbers are for 1,000 peers and a period of 1 s.
fn add_claims(findings: &mut Findings, costs: &ModeCosts, list: &str) {
    for (mode, ours, published) in [
        (PERIODIC, &costs.periodic, Published::Value(5.92)),
        (REACTIVE, &costs.reactive, Published::Value(19.09)),
        (IMPROVED, &costs.improved, Published::Value(10.18)),
    ] {
        let what = format!("extra messages per request, {mode}, {list}");
        findings.claim(Claim::new("figure 6", what, published, ours.slope()));
    }
    for (mode, ours, published) in [
        (REACTIVE, &costs.reactive, Published::Value(0.9)),
        (IMPROVED, &costs.improved, Published::Value(2.4)),
    ] {
        let what = format!("requests/s at which {mode} passes periodic, {list}");
        let ours = ours.crossover(&costs.periodic);
        findings.claim(Claim::new("figure 9", what, published, ours));
    }
}

fn linear_chart(title: &str, costs: &ModeCosts) -> Chart {
    costs.chart(Axis::new(RATE), Axis::new(title).including(0.0))
}

fn draw_sizes(findings: &mut Findings, sizes: &[(String, ModeCosts)]) {
    let mut charts = Vec::new();
    for ((size, costs), name) in sizes.iter().zip(["figure_6", "figure_7", "figure_8"]) {
        let caption = format!("Messages against load, {size} peers with 8 successors.");
        findings.figure(name, &caption, &Figure::new(linear_chart(MESSAGES, costs)));
        charts.push(linear_chart(&format!("Messages/s, {size} peers"), costs));
    }
    let caption = "The sizes side by side, with a period of 1 s, at which adaptive never leaves \
                   the improved mode.";
    findings.figure("figure_9", caption, &Figure::grid(charts, 3));
}

fn draw_slow_period(findings: &mut Findings, costs: &ModeCosts) {
    let chart = costs.chart(Axis::new(RATE).log(true), Axis::new(MESSAGES).log(true));
    let caption = "Messages against load, with a period of 4 s.";
    findings.figure("slow_period", caption, &Figure::new(chart).note(BARS));
}

fn crossover_row(setting: String, costs: &ModeCosts) -> Vec<String> {
    let periodic = &costs.periodic;
    let last = periodic.xs().len() - 1;
    let highest = periodic.xs()[last];
    let crossover = |mode: &Costs| match mode.crossover(periodic) {
        None => format!("no crossing in some replication up to {highest:.1}"),
        rate => quantity(rate, ""),
    };
    let over_cheaper = |index| {
        let both = periodic.at(index).iter().zip(costs.improved.at(index));
        let cheaper: Vec<f64> = both.map(|(a, b)| a.min(*b)).collect();
        percent(change(costs.adaptive.at(index), &cheaper))
    };
    vec![
        setting,
        crossover(&costs.reactive),
        crossover(&costs.improved),
        over_cheaper(0),
        over_cheaper(last),
    ]
}
