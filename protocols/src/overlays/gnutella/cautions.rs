//! Too few reachable peers, for those behind NAT to link to or to serve as ultrapeers.

use super::{GnutellaAgent, GnutellaConfig};
use crate::{Caution, Member, Members};

/// Under churn a few peers are always between links.
const MOST_UNLINKED: f64 = 0.02;
/// The share of the intended ultrapeers below which floods are markedly cheaper.
const LEAST_ULTRAPEERS: f64 = 0.8;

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

pub(super) fn about_ultrapeers(
    config: &GnutellaConfig,
    members: &Members<'_, GnutellaAgent>,
) -> Option<Caution> {
    let strong = members.iter().filter(|m| config.is_strong(m.setup)).count();
    let actual = members.iter().filter(|m| !m.agent.is_leaf()).count();
    ((actual as f64) < LEAST_ULTRAPEERS * strong as f64).then(|| {
        let detail = format!(
            "There are {actual} ultrapeers where `ultrapeers` would give {strong}, since peers \
             behind NAT stay leaves. That alone makes floods cheaper and shorter. Raise \
             `ultrapeers` to compare at equal numbers."
        );
        Caution::new("few-ultrapeers", detail)
    })
}
