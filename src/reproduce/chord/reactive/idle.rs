//! Figure 5: messages with no requests, against the period.

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Figure};
use overlaysim_traces::Estimate;

use super::counts::ModeCosts;
use super::{BARS, IMPROVED, LISTS, PERIOD, PERIODIC, REACTIVE, change};
use crate::reproduce::Findings;
use crate::reproduce::chord::PEERS;
use crate::reproduce::claim::{Claim, Published, RELATIVE};
use crate::reproduce::results::{Results, swept};

const SOURCE: &str = "figure 5";
/// The paper's messages a second at one peer, with 1,000 peers and a period of 1 s.
const PERIODIC_MESSAGES: f64 = 23.0;
/// The same in both reactive modes.
const REACTIVE_MESSAGES: f64 = 12.0;

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    for list in &LISTS {
        let smallest = results.study(list.idle).swept_values(PEERS)[0];
        let costs = ModeCosts::read(results, list.idle, &[(PEERS, smallest)], |g| {
            swept(g, PERIOD)
        })?;
        add_claims(findings, &costs, list.name);
    }
    let mut charts = Vec::new();
    for size in results.study("idle").swept_values(PEERS) {
        let costs = ModeCosts::read(results, "idle", &[(PEERS, size)], |g| swept(g, PERIOD))?;
        let x = Axis::new(format!("Period, {size} peers")).unit("s");
        let y = Axis::new("Messages/s per peer").including(0.0);
        charts.push(costs.chart(x.log(true), y));
    }
    let caption = "Messages with no requests, against the period, with 8 successors.";
    findings.figure("figure_5", caption, &Figure::grid(charts, 3).note(BARS));
    Ok(())
}

fn add_claims(findings: &mut Findings, costs: &ModeCosts, list: &str) {
    let one_second = costs.periodic.xs().partition_point(|&period| period < 1.0);
    let periodic = costs.periodic.at(one_second);
    let reactive = costs.reactive.at(one_second);
    let improved = costs.improved.at(one_second);
    for (mode, ours, messages) in [
        (PERIODIC, periodic, PERIODIC_MESSAGES),
        (REACTIVE, reactive, REACTIVE_MESSAGES),
        (IMPROVED, improved, REACTIVE_MESSAGES),
    ] {
        let what = format!("idle messages/s per peer, {mode}, {list}");
        let published = Published::Value(messages);
        findings.claim(Claim::new(SOURCE, what, published, Estimate::of(ours)));
    }
    for (mode, ours) in [(REACTIVE, reactive), (IMPROVED, improved)] {
        let what = format!("idle messages, {mode} against periodic, {list}");
        let published = Published::Change(REACTIVE_MESSAGES / PERIODIC_MESSAGES - 1.0);
        let claim = Claim::new(SOURCE, what, published, change(ours, periodic));
        findings.claim(claim.unit(RELATIVE));
    }
}
