//! Least-cost routes, kept over routers only.

mod backbone;
mod labels;
mod sites;
mod table;

use std::sync::Arc;

use overlaysim_units::Time;

use crate::{LinkId, NodeId, Underlay, WithinSite};
use backbone::Backbone;
use labels::Labels;
use sites::Sites;
use table::Table;

/// Up to this many routers, a table is quicker than labels and takes at most 27 MB.
const MOST_ROUTERS_IN_A_TABLE: usize = 1_500;

#[derive(Debug)]
enum Method {
    Table(Table),
    Labels(Labels),
}

/// Where a node meets the routed part of the network.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// The routing number of the node itself or, for a leaf, of its only neighbour. On a mesh it
    /// is the site.
    pub router: u32,
    /// That router's exit towards the leaf. It means nothing unless [`Access::is_leaf`].
    pub exit: u32,
}

impl Access {
    /// Marks a node that is itself a router.
    const NO_EXIT: u32 = u32::MAX;

    fn of_router(router: u32) -> Self {
        Self {
            router,
            exit: Self::NO_EXIT,
        }
    }

    /// Whether the node has one link, by which it sends everything.
    #[inline]
    pub fn is_leaf(self) -> bool {
        self.exit != Self::NO_EXIT
    }
}

/// The routes of one underlay while a given set of links is down.
///
/// A route has the least weight (under policy routing), then the least delay there and back, then
/// the fewest links, then the least sum of a fixed hash of its links' end names. So routes are the
/// same in both directions and do not depend on the order of nodes or links in a file.
#[derive(Debug)]
pub struct Routes {
    underlay: Arc<Underlay>,
    backbone: Backbone,
    method: Method,
    sites: Sites,
}

impl Routes {
    /// The routes with every link up.
    pub fn new(underlay: Arc<Underlay>) -> Self {
        Self::without(underlay, &[])
    }

    /// The routes that avoid the links in `down`. A leaf keeps its only link, down or not, so
    /// [`Routes::access`] is the same for every `down`.
    pub fn without(underlay: Arc<Underlay>, down: &[LinkId]) -> Self {
        let backbone = Backbone::new(&underlay, down);
        let routed = if underlay.mesh.is_some() {
            0
        } else {
            backbone.len()
        };
        let method = match routed {
            ..=MOST_ROUTERS_IN_A_TABLE => Method::Table(Table::new(routed)),
            _ => Method::Labels(Labels::new(&backbone)),
        };
        Self {
            sites: Sites::new(&underlay, &backbone),
            underlay,
            method,
            backbone,
        }
    }

    /// The network that these routes cross.
    pub fn underlay(&self) -> &Arc<Underlay> {
        &self.underlay
    }

    /// Where `node` meets the routers.
    #[inline]
    pub fn access(&self, node: NodeId) -> Access {
        self.backbone.access[node.index()]
    }

    /// The exit that router `from` takes towards another router, or `None` if there is no route.
    /// Both are routing numbers. A mesh has no exits between its sites.
    #[inline]
    pub fn exit(&self, from: u32, to: u32) -> Option<u32> {
        match &self.method {
            Method::Table(table) => table.exit(&self.backbone, from, to),
            Method::Labels(labels) => labels.exit(from, to),
        }
    }

    /// What lies between two hosts besides their access links, if they are at one site.
    #[doc(hidden)]
    #[inline]
    pub fn within_site(&self, from: Access, to: Access) -> Option<WithinSite> {
        self.sites.between(from, to)
    }

    /// The one-way propagation delay along the route, or `None` if there is no route.
    pub fn delay(&self, from: NodeId, to: NodeId) -> Option<Time> {
        if from == to {
            return Some(Time::ZERO);
        }
        let (start, end) = (self.access(from).router, self.access(to).router);
        let between = match (&self.underlay.mesh, &self.method) {
            (Some(mesh), _) => mesh.delay(start, end),
            (None, Method::Table(table)) => table.delay(&self.backbone, start, end)?,
            (None, Method::Labels(labels)) => labels.delay(start, end)?,
        };
        let [up, _] = self.backbone.leaf_delays[from.index()];
        let [_, down] = self.backbone.leaf_delays[to.index()];
        let within = self.within_site(self.access(from), self.access(to));
        Some(up + between + within.map_or(Time::ZERO, |site| site.delay) + down)
    }

    /// The propagation delay there and back.
    pub fn round_trip(&self, a: NodeId, b: NodeId) -> Option<Time> {
        Some(self.delay(a, b)? + self.delay(b, a)?)
    }
}
