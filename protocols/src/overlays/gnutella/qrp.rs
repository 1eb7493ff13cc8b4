//! The query-routing protocol: a leaf tells its ultrapeers which keywords it may be able to answer.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

use crate::{ObjectId, Store};

/// The distance that an empty slot holds. A filled one holds 1.
pub const INFINITY: u8 = 2;
/// A patch has a signed difference of this many bits for each slot.
pub const ENTRY_BITS: u8 = 4;
const MINUS_ONE: u8 = 0xf;
const PLUS_ONE: u8 = 1;
const MULTIPLIER: u32 = 0x4f1b_bcdc;
pub const KEYWORD_BYTES: usize = 14;

/// The one word of an object's name: `object` and eight hexadecimal digits.
pub fn keyword(object: ObjectId) -> [u8; KEYWORD_BYTES] {
    let mut word = *b"object00000000";
    for (place, digit) in word.iter_mut().rev().take(8).enumerate() {
        *digit = b"0123456789abcdef"[(object.0 >> (4 * place)) as usize & 0xf];
    }
    word
}

fn hash(keyword: &[u8], bits: u8) -> u32 {
    let folded = keyword.iter().enumerate().fold(0, |folded, (place, byte)| {
        folded ^ (u32::from(byte.to_ascii_lowercase()) << (8 * (place % 4)))
    });
    folded.wrapping_mul(MULTIPLIER) >> (u32::BITS - u32::from(bits))
}

/// The slot of an object's keyword in a table of 2^`bits`.
pub fn slot(object: ObjectId, bits: u8) -> u32 {
    hash(&keyword(object), bits)
}

/// The filled slots of a table, in order.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Table(Vec<u32>);

impl Table {
    pub fn of(store: &Store, bits: u8) -> Self {
        let mut table = Self::default();
        table.fill(store.objects().map(|object| slot(object.id, bits)));
        table
    }

    pub fn matches(&self, slot: u32) -> bool {
        self.0.binary_search(&slot).is_ok()
    }

    pub fn apply(&mut self, patch: &Patch) {
        match patch.empties {
            true => self.0.retain(|slot| !patch.slots.contains(slot)),
            false => self.fill(patch.slots.iter().copied()),
        }
    }

    fn fill(&mut self, slots: impl IntoIterator<Item = u32>) {
        self.0.extend(slots);
        self.0.sort();
        self.0.dedup();
    }

    /// What makes an empty table into this one.
    pub fn as_patch(&self, bits: u8) -> Patch {
        Patch::new(self.0.clone(), false, bits)
    }
}

/// Slots that have been filled, or else emptied.
#[derive(Debug)]
pub struct Patch {
    pub slots: Vec<u32>,
    pub empties: bool,
    /// The same as it is sent: a difference for every slot of the table, compressed.
    pub data: Vec<u8>,
}

impl Patch {
    pub fn new(slots: Vec<u32>, empties: bool, bits: u8) -> Self {
        let difference = if empties { PLUS_ONE } else { MINUS_ONE };
        let mut differences = vec![0u8; (1 << bits) / 2];
        for &slot in &slots {
            let shift = if slot % 2 == 0 { ENTRY_BITS } else { 0 };
            differences[slot as usize / 2] |= difference << shift;
        }
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
        let written = encoder.write_all(&differences);
        let data = written
            .and_then(|()| encoder.finish())
            .expect("writing to memory cannot fail");
        Self {
            slots,
            empties,
            data,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn the_hash_gives_the_published_vectors() {
        assert_eq!(hash(b"eb", 13), 6791);
        assert_eq!(hash(b"ebcklmenq", 13), 3527);
        assert_eq!(hash(b"n", 16), 65003);
        assert_eq!(hash(b"ndfl", 16), 58201);
        assert_eq!(hash(b"NDFL", 16), 58201);
    }

    #[test]
    fn a_patch_unpacks_to_a_nibble_for_each_slot() {
        let patch = Patch::new(vec![0, 5], false, 3);
        let mut differences = Vec::new();
        flate2::read::ZlibDecoder::new(&patch.data[..])
            .read_to_end(&mut differences)
            .unwrap();
        assert_eq!(differences, [0xf0, 0, 0x0f, 0]);
    }
}
