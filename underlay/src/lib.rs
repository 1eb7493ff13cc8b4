//! The network as data: a graph of routers, hosts and links, and the routes over it.

mod graph;
mod mesh;
mod routes;

pub use graph::{Channel, Link, LinkId, Node, NodeId, NodeKind, PortId, Routing, Underlay};
pub use mesh::Mesh;
pub use routes::{Access, Routes};
