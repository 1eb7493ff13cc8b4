//! A host's connections.

use rustc_hash::FxHashMap;

use super::{Connection, ConnectionId};

/// So many of the first connections have a tag.
const TAGGED: usize = 32;
const EACH_BYTE: u128 = u128::MAX / 0xff;

/// They lie side by side, and most can be found without a look at other memory.
#[derive(Default)]
pub(crate) struct Connections {
    /// A byte of each one's hash, which is never 0.
    tags: [[u8; TAGGED / 2]; 2],
    all: Vec<Connection>,
    /// Boxed, since most hosts of a large run have no connection.
    #[allow(clippy::box_collection)]
    places: Option<Box<FxHashMap<ConnectionId, u32>>>,
}

#[inline(always)]
fn tag(id: ConnectionId) -> u8 {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    (id.token().wrapping_mul(GOLDEN).to_be_bytes()[0]).max(1)
}

impl Connections {
    /// The first place with the tag of `id`.
    #[inline(always)]
    fn guess(&self, id: ConnectionId) -> Option<usize> {
        let wanted = EACH_BYTE * u128::from(tag(id));
        self.tags.iter().enumerate().find_map(|(half, &tags)| {
            // The lowest bit that this sets is in the lowest byte that is zero.
            let difference = u128::from_le_bytes(tags) ^ wanted;
            let zeros = difference.wrapping_sub(EACH_BYTE) & !difference & (EACH_BYTE << 7);
            (zeros != 0).then(|| half * tags.len() + zeros.trailing_zeros() as usize / 8)
        })
    }

    #[inline(always)]
    pub fn place(&self, id: ConnectionId) -> Option<usize> {
        let guess = self.guess(id).filter(|&place| self.all[place].id() == id);
        guess.or_else(|| self.look_up(id))
    }

    #[inline(never)]
    fn look_up(&self, id: ConnectionId) -> Option<usize> {
        self.places.as_ref()?.get(&id).map(|&place| place as usize)
    }

    /// The same as [`Self::place`], but quicker if that is `hint`.
    #[inline(always)]
    pub fn place_near(&self, id: ConnectionId, hint: u8) -> Option<usize> {
        match self.all.get(usize::from(hint)) {
            Some(connection) if connection.id() == id => Some(hint.into()),
            _ => self.search(id),
        }
    }

    #[inline(never)]
    fn search(&self, id: ConnectionId) -> Option<usize> {
        self.place(id)
    }

    /// Probably the connection and its place, found without reading it.
    #[inline(always)]
    pub fn likely(&self, id: ConnectionId) -> Option<(&Connection, usize)> {
        let place = match self.all.len() <= TAGGED {
            true => self.guess(id),
            false => self.look_up(id),
        }?;
        Some((self.all.get(place)?, place))
    }

    #[inline(always)]
    pub fn get(&self, id: ConnectionId) -> Option<&Connection> {
        self.all.get(self.place(id)?)
    }

    /// A [`place`](Self::place) holds until a connection is removed.
    #[inline(always)]
    pub fn at(&mut self, place: usize) -> &mut Connection {
        &mut self.all[place]
    }

    /// In no particular order.
    pub fn all(&self) -> &[Connection] {
        &self.all
    }

    /// Adds a connection whose id is new here.
    pub fn insert(&mut self, connection: Connection) {
        if self.all.len() == self.all.capacity() {
            self.all.reserve_exact(1 + self.all.len() / 4);
        }
        self.all.push(connection);
        self.note(self.all.len() - 1);
    }

    /// Returns whether it was here.
    pub fn remove(&mut self, id: ConnectionId) -> bool {
        let Some(place) = self.places.as_mut().and_then(|places| places.remove(&id)) else {
            return false;
        };
        self.all.swap_remove(place as usize);
        self.note(place as usize);
        self.note(self.all.len());
        if self.all.is_empty() {
            *self = Self::default();
        }
        true
    }

    /// Records what is now at `place`, if anything.
    fn note(&mut self, place: usize) {
        let id = self.all.get(place).map(Connection::id);
        self.places
            .get_or_insert_default()
            .extend(id.map(|id| (id, place as u32)));
        if let Some(byte) = self.tags.as_flattened_mut().get_mut(place) {
            *byte = id.map_or(0, tag);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::RngExt;

    use super::*;
    use crate::{PeerId, StreamOptions, TcpSettings};

    #[test]
    fn it_holds_what_a_set_would() {
        let mut random = overlaysim_units::random::stream(1, "table", 0);
        for most in [3, 40, 400] {
            let (mut table, mut set) = (Connections::default(), BTreeSet::new());
            for _ in 0..20_000 {
                let id = ConnectionId::new(PeerId(random.random_range(0..most)), 1, false);
                assert_eq!(table.get(id).map(Connection::id), set.get(&id).copied());
                if set.insert(id) {
                    let tcp = TcpSettings::default();
                    table.insert(Connection::new(
                        id,
                        PeerId(0),
                        StreamOptions::MESSAGES,
                        &tcp,
                    ));
                } else {
                    assert!(set.remove(&id) && table.remove(id));
                }
            }
        }
    }
}
