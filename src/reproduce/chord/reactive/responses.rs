//! Figure 10: response times.

use overlaysim_input::InputError;
use overlaysim_plots::{Axis, Chart, Figure, Series, quantity};
use overlaysim_traces::Group;

use super::{IMPROVED, INTERVAL, LISTS, List, MODES, PERIODIC, REACTIVE, peers, rate};
use crate::reproduce::Findings;
use crate::reproduce::claim::{Claim, Published, RELATIVE};
use crate::reproduce::results::{Results, gain};

const RESPONSE: &str = "response_mean_s";
/// The paper's mean responses.
const PERIODIC_MS: f64 = 18.43;
const REACTIVE_MS: f64 = 289.41;
const IMPROVED_MS: f64 = 18.0;

pub(super) fn assess(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    for list in &LISTS {
        add_claims(results, list, findings);
    }
    add_table(results, findings);
    add_figure(results, findings)
}

/// The runs of `mode` with this time between a peer's requests.
fn runs<'a>(results: &'a Results, mode: &str, interval: &str) -> Group<'a> {
    results.group("load", mode, &[(INTERVAL, interval)])
}

/// The paper gives neither its network's delays nor its request rate, so only ratios are claims.
fn add_claims(results: &Results, list: &List, findings: &mut Findings) {
    for (mode, baseline, published) in [
        (
            REACTIVE,
            PERIODIC,
            Published::Change(REACTIVE_MS / PERIODIC_MS - 1.0),
        ),
        // Section 4.2.4 calls these two almost the same.
        (IMPROVED, PERIODIC, Published::ALIKE),
        (
            IMPROVED,
            REACTIVE,
            Published::Change(IMPROVED_MS / REACTIVE_MS - 1.0),
        ),
    ] {
        let what = format!(
            "response at 1 request/s, {mode} against {baseline}, {}",
            list.name
        );
        let group = |mode| results.group(list.load, mode, &[(INTERVAL, "1s")]);
        let ours = gain(&group(mode), &group(baseline), RESPONSE);
        findings.claim(Claim::new("figure 10", what, published, ours).unit(RELATIVE));
    }
}

fn add_table(results: &Results, findings: &mut Findings) {
    let mut rows = Vec::new();
    for interval in results.study("load").swept_values(INTERVAL) {
        let groups = MODES.map(|mode| runs(results, mode, interval));
        let mut row = vec![format!("{:.3}", rate(&groups[0]))];
        row.extend(groups.map(|group| quantity(group.estimate(RESPONSE), "s")));
        rows.push(row);
    }
    let title = format!(
        "Mean response, {} peers with 8 successors",
        peers(results, "load")
    );
    let header = [&["requests/s per peer"][..], &MODES].concat();
    findings.table(&title, &header, rows);
}

/// The distributions in the first replication.
fn add_figure(results: &Results, findings: &mut Findings) -> Result<(), InputError> {
    let mut series = Vec::new();
    for mode in MODES {
        let run = runs(results, mode, "1s").runs[0];
        let mut responses = Vec::new();
        run.queries(|row| {
            let response = row.response.filter(|_| row.time >= run.info.shape.warmup);
            responses.extend(response.map(|time| time.secs_f64()));
        })?;
        series.push(Series::cdf(mode, responses));
    }
    let x = Axis::new("Response time").unit("s");
    let chart = Chart::new(x, Axis::new("Share of requests"), series);
    let size = peers(results, "load");
    let caption = format!("Response times of {size} peers that each make a request a second.");
    findings.figure("figure_10", &caption, &Figure::new(chart));
    Ok(())
}
