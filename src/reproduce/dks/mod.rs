//! The published experiment on DKS, and the one with changing churn that its argument calls for.

mod periods;
mod samples;
mod steps;

use overlaysim_input::InputError;

use super::results::Results;
use super::{Experiment, Findings, Paper};
use crate::scenario::BuiltIn;

/// The names of overlays in the scenarios.
const PERIODIC: &str = "periodic";
/// Our variant, which also gossips in quiet times and forgets old departures.
const ADAPTIVE: &str = "adaptive";
/// The paper's scheme.
const ON_CHANGE: &str = "on-change";

/// A `memory` that forgets next to nothing within a run, like the paper's log of departures.
const WHOLE_LOG: &str = "24h";
/// The paper says "constant" and gives no numbers. A spread below this share counts as flat.
const FLAT: f64 = 0.25;

/// The source of a claim that is ours, not the paper's.
const NOT_PUBLISHED: &str = "not in the paper";

const RECOVERY_MESSAGES: &str = "recovery_messages";
const GOSSIP_MESSAGES: &str = "gossip_messages_per_s";
const BROKEN_SHARE: &str = "broken_link_share";
const REPAIRED: &str = "links_repaired";
const SUCCESS: &str = "success";
const ESTIMATE: &str = "leave_rate_estimate";

pub(super) fn papers() -> Vec<Paper> {
    vec![Paper {
        name: "dks",
        title: "Adaptive link recovery in DKS (Kim and Kim, 2011)",
        experiments: vec![periods::experiment(), steps::experiment()],
        assess,
    }]
}

/// A built-in scenario with further overlays that gossip as the paper does, each a name and a memory.
fn with_papers_gossip(name: &'static str, scenario: &str, overlays: &[(&str, &str)]) -> Experiment {
    let mut text = BuiltIn::named(scenario)
        .expect("the scenario is built in")
        .text
        .to_owned();
    for (name, memory) in overlays {
        text += &format!(
            "\n[[overlay]]\nkind = 'dks'\nname = '{name}'\nrecovery = 'adaptive'\n\
             gossip = 'on-change'\nmemory = '{memory}'\nperiod = '300s'\n"
        );
    }
    Experiment::new(name, text)
}

fn assess(results: &Results) -> Result<Findings, InputError> {
    let mut findings = Findings::default();
    periods::assess(results, &mut findings)?;
    steps::assess(results, &mut findings)?;
    Ok(findings)
}
