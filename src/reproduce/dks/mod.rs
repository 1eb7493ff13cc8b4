//! The published experiment on DKS, and the one with changing churn that its argument calls for.

mod periods;
mod steps;

use overlaysim_input::InputError;

use super::results::Results;
use super::{Findings, Paper};

/// The names of overlays in the scenarios.
const PERIODIC: &str = "periodic";
const ADAPTIVE: &str = "adaptive";

/// The source of a claim that is ours, not the paper's.
const NOT_PUBLISHED: &str = "not in the paper";

const RECOVERY_MESSAGES: &str = "recovery_messages";
const GOSSIP_MESSAGES: &str = "gossip_messages_per_s";
const BROKEN_SHARE: &str = "broken_link_share";
const ESTIMATE: &str = "leave_rate_estimate";

pub(super) fn papers() -> Vec<Paper> {
    vec![Paper {
        name: "dks",
        title: "Adaptive link recovery in DKS (Kim and Kim, 2011)",
        experiments: vec![periods::experiment(), steps::experiment()],
        assess,
    }]
}

fn assess(results: &Results) -> Result<Findings, InputError> {
    let mut findings = Findings::default();
    periods::assess(results, &mut findings);
    steps::assess(results, &mut findings)?;
    Ok(findings)
}
