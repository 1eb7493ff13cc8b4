//! The Rosary paper: its figures 10 to 12 and table 7, and what it leaves out.

mod bounded;
mod comparison;
mod costs;
mod flash_crowd;
mod formation;
mod growth;
mod timeline;

use overlaysim_input::InputError;

use super::{Experiment, Findings, Paper, Results};

const GNUTELLA: &str = "gnutella";
const PASTRY: &str = "pastry";
const ROSARY: &str = "rosary";
/// In the order of the paper's tables, which also gives each its line style.
const OVERLAYS: [&str; 3] = [GNUTELLA, PASTRY, ROSARY];
const RESPONSE: &str = "response_mean_s";

pub(super) fn papers() -> Vec<Paper> {
    vec![Paper {
        name: ROSARY,
        title: "Rosary: a topology-aware overlay for content delivery (2005)",
        experiments: vec![
            comparison::experiment(),
            comparison::silent_departures(),
            comparison::full_links(),
            costs::variants(),
            costs::equal_storage(),
            bounded::equal_copies(),
            bounded::one_copy(),
            formation::experiment(),
            flash_crowd::experiment(),
            flash_crowd::with_modern_tcp(),
            growth::experiment(),
        ],
        assess,
    }]
}

/// The paper's scenario, for an experiment to vary.
fn papers_scenario(name: &'static str) -> Experiment {
    Experiment::built_in(name, "rosary-paper").quick(&[
        "replications=2",
        "peers.count=40",
        "content.objects=20",
        "content.size=10kB",
        "duration=400s",
    ])
}

/// The same with fewer replications, for an experiment that the paper does not have.
fn further_scenario(name: &'static str) -> Experiment {
    papers_scenario(name).set(&["replications=3"])
}

fn assess(results: &Results) -> Result<Findings, InputError> {
    let mut findings = Findings::default();
    comparison::assess(results, &mut findings)?;
    costs::assess(results, &mut findings);
    bounded::assess(results, &mut findings);
    formation::assess(results, &mut findings)?;
    flash_crowd::assess(results, &mut findings)?;
    growth::assess(results, &mut findings);
    Ok(findings)
}
