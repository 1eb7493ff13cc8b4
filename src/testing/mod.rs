//! Testing an overlay: a [`Trial`] runs one scenario step by step, and [`Chaos`] puts an overlay
//! through random failures.

mod bounds;
mod chaos;
mod equipment;
mod storm;
mod trial;

pub use chaos::Chaos;
pub use overlaysim_sim::{MessageCounters, Totals};
pub use trial::Trial;
