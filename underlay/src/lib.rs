//! The network as data: a graph of routers, hosts and links, and the routes over it.
//!
//! An [`UnderlayConfig`] is loaded once into a [`Blueprint`], which builds an [`Underlay`] for each
//! seed. [`Routes`] then says how packets cross it. The graph is one of [`petgraph`]'s, which is
//! re-exported here in the version that fits.
//!
//! ```
//! use overlaysim_underlay::{Routes, UnderlayConfig};
//! use overlaysim_units::Time;
//!
//! let blueprint = UnderlayConfig::default().load()?;
//! let (seed, peers, servers) = (1, 500, 2);
//! blueprint.check(peers)?;
//! let underlay = blueprint.build(seed, peers, servers);
//! assert_eq!(underlay.graph.node_count(), 100 + 500 + 2);
//!
//! let (first, second) = (underlay.peer_hosts[0], underlay.peer_hosts[1]);
//! let routes = Routes::new(underlay.into());
//! assert!(routes.round_trip(first, second) >= Some(Time::from_millis(4)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod access;
mod blueprint;
mod bounds;
mod components;
mod config;
mod export;
mod generate;
mod graph;
mod hosts;
mod import;
mod mesh;
mod network;
mod queue;
mod routes;
mod tier;
mod topology;
mod weights;

pub use blueprint::Blueprint;
pub use config::UnderlayConfig;
pub use graph::{Channel, Link, LinkId, Node, NodeId, NodeKind, PortId, Routing, Underlay};
pub use import::Format;
pub use mesh::Mesh;
pub use petgraph;
pub use queue::Discipline;
pub use routes::{Access, Routes};
pub use topology::{Counts, Path, Topology};
#[doc(hidden)]
pub use {access::AccessLink, graph::WithinSite, queue::QueueLimit};
