//! A peer as others know it, in the overlays whose ids have the full width.

use crate::{Id, PeerId, Setup};

pub(crate) const ID_BYTES: u64 = 20;
/// An IPv4 address and a port.
pub(crate) const ADDRESS_BYTES: u64 = 6;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Contact {
    pub(crate) id: Id,
    pub(crate) address: PeerId,
}

impl Contact {
    pub(crate) const WIRE_BYTES: u64 = ID_BYTES + ADDRESS_BYTES;

    pub(crate) fn of(setup: &Setup) -> Self {
        Self {
            id: setup.id,
            address: setup.address,
        }
    }

    /// The peer whose address, and whose id in a space of `bits`, are both `number`.
    #[cfg(test)]
    pub(crate) fn numbered(number: u32, bits: u32) -> Self {
        Self {
            id: Id::from_value(number.into(), bits),
            address: PeerId(number),
        }
    }
}
