//! What applications tell whoever runs the simulation.

use std::any::Any;

use overlaysim_units::Time;

use crate::PeerId;

/// Something that an application told whoever runs the simulation.
#[derive(Debug)]
#[non_exhaustive]
pub struct Report {
    /// When.
    pub time: Time,
    /// Who.
    pub peer: PeerId,
    /// What.
    pub record: Box<dyn Any + Send>,
}
