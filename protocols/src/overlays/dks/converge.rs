//! The links of a settled DKS, built without messages.

use std::sync::Arc;

use super::links::{Link, Links};
use super::{DksAgent, DksConfig};
use crate::Oracle;
use crate::chord::ring::{Contact, Ring};

/// The links of `members[index]`, from link 0 on. `members` is in order of id.
pub(super) fn exact_links(members: &[Contact], index: usize) -> impl Iterator<Item = Link> {
    let distances = (0..).map(|level| 1usize << level);
    distances
        .take_while(|&distance| distance < members.len())
        .map(move |distance| Link::to(members[(index + distance) % members.len()]))
}

pub(super) fn agents(config: &Arc<DksConfig>, oracle: &Oracle<'_>) -> Vec<DksAgent> {
    let mut members: Vec<_> = oracle.peers.iter().map(Contact::of).collect();
    members.sort_unstable_by_key(|member| member.id);
    let settled = |index| {
        let ring = Ring::converged(&members, index, config.successors);
        let far = exact_links(&members, index).skip(1).collect();
        DksAgent::new(Arc::clone(config), Links::new(ring, far))
    };
    let mut agents: Vec<_> = (0..members.len()).map(settled).collect();
    agents.sort_by_cached_key(|agent| agent.links.ring.me().address);
    agents
}
