//! GossipSub beside the real implementations, all as they ran inside Shadow.

mod libp2p;
mod saving;
mod waku;

use overlaysim_input::InputError;
use overlaysim_traces::{Estimate, Group};

use super::Paper;
use super::findings::Findings;
use super::results::Results;

pub(super) fn papers() -> Vec<Paper> {
    let mut experiments = libp2p::experiments();
    experiments.extend([waku::experiment(), saving::experiment()]);
    vec![Paper {
        name: "gossipsub",
        title: "GossipSub in rust-libp2p 0.57, in Waku (2023) and in Vac's study of IDONTWANT (2024)",
        experiments,
        assess,
    }]
}

fn assess(results: &Results) -> Result<Findings, InputError> {
    let mut findings = Findings::default();
    libp2p::assess(results, &mut findings)?;
    waku::assess(results, &mut findings)?;
    saving::assess(results, &mut findings);
    Ok(findings)
}

/// The mean delay of the first message, which meets cold connections and lies in the warm-up.
fn first_delay(group: &Group<'_>) -> Result<Option<Estimate>, InputError> {
    let mut delays = Vec::new();
    for run in &group.runs {
        run.broadcasts(|row| {
            let delay = row.delay_mean.filter(|_| row.message == 0);
            delays.extend(delay.map(|delay| delay.secs_f64()));
        })?;
    }
    Ok(Estimate::of(&delays))
}
