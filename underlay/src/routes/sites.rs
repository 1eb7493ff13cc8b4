//! The routers whose hosts are some way from each other.

use super::Access;
use super::backbone::Backbone;
use crate::{NodeKind, Underlay, WithinSite};

#[derive(Debug, Clone)]
struct Site {
    within: WithinSite,
    /// For each of the router's exits. Other leaves are routers, which belong to no site.
    leads_to_host: Vec<bool>,
}

/// By routing number. It is empty for most underlays.
#[derive(Debug)]
pub(super) struct Sites(Vec<Option<Site>>);

impl Sites {
    pub fn new(underlay: &Underlay, backbone: &Backbone) -> Self {
        let mut sites = Vec::new();
        for (&router, &within) in &underlay.within_sites {
            let access = backbone.access[router.index()];
            if access.is_leaf() {
                continue;
            }
            let is_host = |port| underlay.graph[underlay.ends(port).1].kind == NodeKind::Host;
            sites.resize(backbone.len(), None);
            sites[access.router as usize] = Some(Site {
                within,
                leads_to_host: underlay.ports(router).map(is_host).collect(),
            });
        }
        Self(sites)
    }

    #[inline]
    pub fn between(&self, from: Access, to: Access) -> Option<WithinSite> {
        let site = self.0.get(from.router as usize)?.as_ref()?;
        let is_host = |end: Access| end.is_leaf() && site.leads_to_host[end.exit as usize];
        let are_neighbours = from.router == to.router && from != to;
        (are_neighbours && is_host(from) && is_host(to)).then_some(site.within)
    }
}
