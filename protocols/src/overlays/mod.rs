//! The built-in overlays, a folder each. Nothing in the layer that they stand on names one.
//!
//! Scenarios choose and configure them. The agents that tests must inspect are public.

pub mod chord;
mod contact;
pub mod dks;
mod floodsub;
mod forks;
pub mod gnutella;
mod gossipsub;
pub mod kademlia;
pub mod magicsquare;
pub mod pastry;
pub mod rosary;

use crate::Registry;

impl Default for Registry {
    /// The built-in overlays.
    fn default() -> Self {
        Self::empty()
            .with::<gnutella::GnutellaConfig>()
            .with::<pastry::PastryConfig>()
            .with::<rosary::RosaryConfig>()
            .with::<chord::ChordConfig>()
            .with::<kademlia::KademliaConfig>()
            .with::<dks::DksConfig>()
            .with::<magicsquare::MagicSquareConfig>()
            .with::<gossipsub::GossipSubConfig>()
            .with::<floodsub::FloodSubConfig>()
    }
}
