//! More peers. The paper concludes that Rosary does the better the larger the system is, but
//! measures one size.

use overlaysim_plots::{Axis, Chart, Figure, Series, metric_axis};
use overlaysim_traces::Estimate;

use super::{GNUTELLA, OVERLAYS, PASTRY, RESPONSE, ROSARY, further_scenario};
use crate::reproduce::claim::{Claim, Published, RELATIVE};
use crate::reproduce::results::{curve, gain};
use crate::reproduce::{Experiment, Findings, Results, percent};

const EXPERIMENT: &str = "growth";
const PEERS: &str = "peers.count";

pub(super) fn experiment() -> Experiment {
    further_scenario(EXPERIMENT)
        .set(&["duration=500s", "sweep.peers.count=[125, 250, 500, 1000]"])
        .quick(&["sweep.peers.count=[20, 40]"])
}

pub(super) fn assess(results: &Results, findings: &mut Findings) {
    let sizes = results.study(EXPERIMENT).swept_values(PEERS);
    let group = |overlay, size| results.group(EXPERIMENT, overlay, &[(PEERS, size)]);
    let (least, most) = (sizes[0], sizes[sizes.len() - 1]);
    for baseline in [GNUTELLA, PASTRY] {
        let ratios = |size| {
            let pairs = group(ROSARY, size).pairs(&group(baseline, size), RESPONSE);
            pairs.into_iter().map(|(ours, theirs)| ours / theirs)
        };
        let pairs: Vec<(f64, f64)> = ratios(most).zip(ratios(least)).collect();
        let quantity = format!("response time over {baseline}'s, {most} against {least} peers");
        let ours = Estimate::relative_gain(&pairs);
        let claim = Claim::new("conclusion", quantity, Published::Below(0.0), ours);
        findings.claim(claim.unit(RELATIVE));
    }

    let row = |&size| {
        let change = |other| percent(gain(&group(ROSARY, size), &group(other, size), RESPONSE));
        vec![String::from(size), change(GNUTELLA), change(PASTRY)]
    };
    let header = ["peers", "against gnutella", "against pastry"];
    let title = "Growth: Rosary's response time";
    findings.table(title, &header, sizes.iter().map(row).collect());

    let chart = |metric| {
        let line = |overlay| {
            let groups = results.groups(EXPERIMENT, overlay, &[]);
            Series::joined(overlay, curve(&groups, PEERS, metric))
        };
        let (x, y) = (Axis::new("Peers"), metric_axis(metric));
        Chart::new(x.log(true), y.log(true), OVERLAYS.map(line))
    };
    let charts = [RESPONSE, "peer_queries"].map(chart);
    let figure = Figure::grid(charts.to_vec(), charts.len()).note("Means, with 95% intervals.");
    findings.figure("growth", "Growth with the number of peers.", &figure);
}
