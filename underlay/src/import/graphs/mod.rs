//! The formats whose nodes and edges have named attributes.

pub(super) mod gexf;
pub(super) mod gml;
pub(super) mod graphml;
mod keys;
pub(super) mod node_link;
pub(super) mod reader;
pub(super) mod sndlib;
mod stated;
pub(super) mod xml;
