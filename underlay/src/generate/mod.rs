//! Networks that are drawn at random.

mod domain;
pub(crate) mod edges;
pub(crate) mod flat;
pub(crate) mod space;
pub(crate) mod transit_stub;

use overlaysim_units::Time;
use overlaysim_units::random::Stream;

use crate::Link;
use crate::bounds::GREATEST_DELAY;
use crate::tier::Tier;

/// A link of `tier`. Its delay comes from its length if a delay per length is set.
fn link(tier: &Tier, length: f64, per_length: Option<Time>, random: &mut Stream) -> Link {
    let mut channel = tier.draw(random);
    if let Some(per_length) = per_length {
        channel.delay = per_length.scaled(length).min(GREATEST_DELAY);
    }
    Link::symmetric(channel)
}
