//! A ring's parameters, and the checks of the scenario keys that set them.

use overlaysim_units::{Invalid, Time};

use super::Digits;

const MOST_DIGIT_BITS: u8 = 8;
const MOST_LEAVES: u16 = 256;
const SHORTEST_PERIOD: Time = Time::from_millis(100);

/// The parameters that all members of a ring share.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shape {
    pub digits: Digits,
    /// The leaves on each side. It is at least `copies`, so that a holder sees all the others.
    pub half: usize,
    /// How many peers hold each object.
    pub copies: usize,
    /// Whether the places of dead peers are filled.
    pub repairs: bool,
    /// Whether the loss of a leaf has the routing table probed for others that have gone.
    pub probes_table: bool,
}

/// Checks a ring's `b` and `leaf_set`.
pub(crate) fn validate_shape(b: u8, leaf_set: u16) -> Result<(), Invalid> {
    Invalid::unless_within("b", b, 1, MOST_DIGIT_BITS)?;
    Invalid::unless_within("leaf_set", leaf_set, 2, MOST_LEAVES)?;
    let cause = format!("must be even, to have half on each side, not {leaf_set}");
    Invalid::unless(leaf_set.is_multiple_of(2), "leaf_set", cause)
}

/// Checks periods and timeouts, each given with its key.
pub(crate) fn validate_periods(periods: &[(&str, Time)]) -> Result<(), Invalid> {
    periods.iter().try_for_each(|&(key, period)| {
        let cause = format!("must be at least {SHORTEST_PERIOD}, not {period}");
        Invalid::unless(period >= SHORTEST_PERIOD, key, cause)
    })
}
