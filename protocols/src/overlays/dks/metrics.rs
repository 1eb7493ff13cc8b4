//! What DKS adds to `metrics.csv`.

use super::DksAgent;
use super::links::Link;
use crate::Members;

/// Broken links replaced by working ones.
pub(super) const LINKS_REPAIRED: &str = "links_repaired";
/// Probes and their replies.
pub(super) const RECOVERY_MESSAGES: &str = "recovery_messages";
/// Messages that carry the leave rate, or ask for it.
pub(super) const GOSSIP_MESSAGES: &str = "gossip_messages_per_s";

/// The means over all members. One that is undefined is left out.
pub(super) fn observe(members: &Members<'_, DksAgent>) -> Vec<(&'static str, f64)> {
    let agents = || members.iter().map(|member| member.agent);
    let is_broken = |link: Link| members.get(link.peer.address).is_none();
    let links = agents().flat_map(|agent| agent.links.iter());
    let broken = links.map(is_broken).map(f64::from);
    let rates = agents().filter_map(|agent| agent.leave_rate(members.now()));
    let counts = agents().map(|agent| agent.links.count() as f64);
    let means = [
        ("broken_link_share", mean(broken)),
        ("leave_rate_estimate", mean(rates)),
        ("links_mean", mean(counts)),
    ];
    means
        .into_iter()
        .filter_map(|(name, mean)| Some((name, mean?)))
        .collect()
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0u32), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / f64::from(count))
}
