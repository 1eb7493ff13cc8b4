//! Testing an overlay: a [`Trial`] runs one scenario step by step, and [`Chaos`] puts an overlay
//! through random failures.

mod chaos;
mod trial;

pub use chaos::Chaos;
pub use trial::Trial;
