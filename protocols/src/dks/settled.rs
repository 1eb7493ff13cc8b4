//! What a settled DKS looks like: built for a converged start, and checked by the judge.

use std::sync::Arc;

use super::links::{Link, Links};
use super::{DksAgent, DksConfig};
use crate::chord::ring::{Contact, Ring};
use crate::{Member, Members, Oracle};

/// The links of `members[index]`, from link 0 on. `members` is in order of id.
fn exact_links(members: &[Contact], index: usize) -> impl Iterator<Item = Link> {
    let distances = (0..).map(|level| 1usize << level);
    distances
        .take_while(|&distance| distance < members.len())
        .map(move |distance| Link::to(members[(index + distance) % members.len()]))
}

pub fn converge(config: &Arc<DksConfig>, oracle: &Oracle<'_>) -> Vec<DksAgent> {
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

/// `members` are in order of id.
pub fn check(members: &[Member<'_, DksAgent>]) -> Result<(), String> {
    Ring::check(members, |agent| &agent.links.ring)?;
    let contacts: Vec<_> = members.iter().map(|m| Contact::of(m.setup)).collect();
    for (index, member) in members.iter().enumerate() {
        let has: Vec<_> = member.agent.links.iter().collect();
        let needs: Vec<_> = exact_links(&contacts, index).collect();
        if has != needs {
            return Err(format!("{:?} has {has:?}, not {needs:?}", contacts[index]));
        }
    }
    Ok(())
}

pub fn observe(members: &Members<'_, DksAgent>) -> Vec<(&'static str, f64)> {
    let agents = || members.iter().map(|member| member.agent);
    let is_broken = |link: Link| members.get(link.peer.address).is_none();
    let links = agents().flat_map(|agent| agent.links.iter());
    let rates = agents().filter_map(|agent| agent.leave_rate(members.now()));
    let counts = agents().map(|agent| agent.links.count() as f64);
    let means = [
        (
            "broken_link_share",
            mean(links.map(is_broken).map(f64::from)),
        ),
        ("leave_rate_estimate", mean(rates)),
        ("links_mean", mean(counts)),
    ];
    let defined = means.into_iter();
    defined
        .filter_map(|(name, mean)| Some((name, mean?)))
        .collect()
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0u32), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / f64::from(count))
}
