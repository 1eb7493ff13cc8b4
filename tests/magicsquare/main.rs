//! MagicSquare and the `ranges` workload.

mod brute_force;
mod chaos;
mod lookups;
mod recovery;
mod searches;

use overlaysim::protocols::magicsquare::MagicSquareAgent;
use overlaysim::protocols::range::Property;
use overlaysim::testing::Trial;

/// The ids of the items that members list by size, once for each entry.
fn indexed_items(trial: &Trial) -> Vec<u32> {
    let members = trial.members::<MagicSquareAgent>();
    let held = members
        .iter()
        .flat_map(|peer| peer.agent.items(Property::Size));
    let mut items: Vec<u32> = held.collect();
    items.sort_unstable();
    items
}
