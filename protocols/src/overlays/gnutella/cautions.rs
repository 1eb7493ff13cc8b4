//! Too few reachable peers for those behind NAT to link to.

use super::{GnutellaAgent, GnutellaConfig};
use crate::{Caution, Member, Members};

/// Under churn a few peers are always between links.
const MOST_UNLINKED: f64 = 0.02;

pub(super) fn about_places(
    config: &GnutellaConfig,
    members: &Members<'_, GnutellaAgent>,
) -> Option<Caution> {
    let firewalled: Vec<_> = members.iter().filter(|m| !m.setup.reachable).collect();
    let is_unlinked =
        |member: &&Member<'_, GnutellaAgent>| member.agent.neighbours().next().is_none();
    let (all, unlinked) = (
        firewalled.len(),
        firewalled.iter().filter(is_unlinked).count(),
    );
    (unlinked as f64 > MOST_UNLINKED * all as f64).then(|| {
        let keys = match config.has_two_tiers() {
            true => "`ultrapeers` or `max_leaves`",
            false => "`max_degree`",
        };
        let detail = format!(
            "{unlinked} of the {all} peers behind NAT found no reachable peer with room for a \
             link, so all their searches fail. Raise {keys}."
        );
        Caution::new("unlinked-peers", detail)
    })
}
