//! The routing table: a bucket for each length of prefix shared with the peer's own id.

use overlaysim_units::Time;

use crate::{Id, PeerId};

/// The contacts that wait for a place in a full bucket.
const REPLACEMENTS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Contact {
    pub id: Id,
    pub address: PeerId,
}

#[derive(Debug, Default)]
struct Bucket {
    /// Each with when it was last heard or probed, the longest ago first.
    contacts: Vec<(Contact, Time)>,
    /// The latest last.
    replacements: Vec<Contact>,
    last_lookup: Time,
}

/// What became of a contact that was heard from.
#[derive(Debug, PartialEq, Eq)]
pub enum Heard {
    Added,
    Noted,
    /// Its bucket is full. It gets a place if this long-silent contact fails to answer.
    Probe(Contact),
}

#[derive(Debug)]
pub struct Table {
    own: Id,
    k: usize,
    buckets: Vec<Bucket>,
}

impl Table {
    pub fn new(own: Id, k: usize) -> Self {
        Self {
            own,
            k,
            buckets: Vec::new(),
        }
    }

    /// The number of the bucket that covers `id`.
    pub fn depth_of(&self, id: Id) -> usize {
        self.own.xor(id).leading_zeros() as usize
    }

    /// One more than the number of the nearest neighbour's bucket.
    pub fn depth(&self) -> usize {
        let is_used = |bucket: &Bucket| !bucket.contacts.is_empty();
        self.buckets.iter().rposition(is_used).map_or(0, |i| i + 1)
    }

    /// The id in bucket `depth` whose remaining bits are those of `noise`.
    pub fn id_in(&self, depth: usize, noise: Id) -> Id {
        let depth = depth as u32;
        let tail = noise.xor(noise.truncated(depth + 1));
        let first_difference = Id::power_of_two(Id::BITS - 1 - depth);
        self.own.xor(first_difference).xor(tail)
    }

    pub fn bucket(&self, depth: usize) -> impl Iterator<Item = Contact> {
        let bucket = self.buckets.get(depth).into_iter();
        bucket.flat_map(|bucket| bucket.contacts.iter().map(|&(contact, _)| contact))
    }

    /// A live contact never loses its place. One is in doubt after `patience` of silence.
    pub fn hear(&mut self, contact: Contact, now: Time, patience: Time) -> Heard {
        let depth = self.depth_of(contact.id);
        if self.buckets.len() <= depth {
            self.buckets.resize_with(depth + 1, Bucket::default);
        }
        let Bucket {
            contacts,
            replacements,
            ..
        } = &mut self.buckets[depth];
        let is_same = |(known, _): &(Contact, Time)| known.address == contact.address;
        if let Some(place) = contacts.iter().position(is_same) {
            contacts[place].1 = now;
            contacts[place..].rotate_left(1);
            return Heard::Noted;
        }
        replacements.retain(|&waiting| waiting != contact);
        if contacts.len() < self.k {
            if contacts.len() == contacts.capacity() {
                contacts.reserve_exact(contacts.len().clamp(1, self.k - contacts.len()));
            }
            contacts.push((contact, now));
            return Heard::Added;
        }
        if replacements.len() == REPLACEMENTS {
            replacements.remove(0);
        }
        replacements.push(contact);
        let (oldest, heard) = contacts[0];
        if now - heard < patience {
            return Heard::Noted;
        }
        contacts[0].1 = now;
        contacts.rotate_left(1);
        Heard::Probe(oldest)
    }

    /// Drops a contact that failed to answer. Its replacement is in doubt until it is heard again.
    pub fn remove(&mut self, contact: Contact) {
        let depth = self.depth_of(contact.id);
        let Some(bucket) = self.buckets.get_mut(depth) else {
            return;
        };
        bucket.replacements.retain(|&waiting| waiting != contact);
        bucket.contacts.retain(|&(known, _)| known != contact);
        if bucket.contacts.len() < self.k
            && let Some(replacement) = bucket.replacements.pop()
        {
            bucket.contacts.insert(0, (replacement, Time::ZERO));
        }
    }

    /// Up to `count` contacts, the closest to `target` first.
    pub fn closest(&self, target: Id, count: usize) -> Vec<Contact> {
        // The target's own bucket is closest, then all deeper ones together, then each shallower one.
        let depth = self.depth_of(target).min(self.buckets.len());
        let mut found: Vec<Contact> = self.bucket(depth).collect();
        if found.len() < count {
            found.extend((depth + 1..self.buckets.len()).flat_map(|deeper| self.bucket(deeper)));
        }
        for shallower in (0..depth).rev() {
            if found.len() >= count {
                break;
            }
            found.extend(self.bucket(shallower));
        }
        found.sort_unstable_by_key(|contact| contact.id.xor(target));
        found.truncate(count);
        found
    }

    pub fn note_lookup(&mut self, target: Id, now: Time) {
        let depth = self.depth_of(target);
        if let Some(bucket) = self.buckets.get_mut(depth) {
            bucket.last_lookup = now;
        }
    }

    pub fn last_lookup(&self, depth: usize) -> Time {
        self.buckets[depth].last_lookup
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PATIENCE: Time = Time::from_secs(100);

    fn contact(value: u8) -> Contact {
        Contact {
            id: Id::from_value(value.into(), 8),
            address: PeerId(value.into()),
        }
    }

    #[test]
    fn a_full_bucket_keeps_old_contacts_until_one_fails() {
        let mut table = Table::new(contact(0).id, 2);
        let mut hear = |value, time| table.hear(contact(value), Time::from_secs(time), PATIENCE);
        assert_eq!([hear(128, 0), hear(129, 1)], [Heard::Added, Heard::Added]);
        assert_eq!([hear(128, 2), hear(130, 3)], [Heard::Noted, Heard::Noted]);
        assert_eq!(hear(131, 101), Heard::Probe(contact(129)));
        table.remove(contact(129));
        let kept: Vec<_> = table.bucket(0).collect();
        assert_eq!(kept, [contact(131), contact(128)]);
    }

    #[test]
    fn the_closest_contacts_agree_with_brute_force() {
        let mut table = Table::new(contact(77).id, 200);
        let mut values: Vec<u8> = (0..=255).step_by(5).collect();
        for &value in &values {
            table.hear(contact(value), Time::ZERO, PATIENCE);
        }
        for target in 0..=255 {
            values.sort_by_key(|value| value ^ target);
            let expected: Vec<_> = values[..9].iter().map(|&value| contact(value)).collect();
            assert_eq!(table.closest(contact(target).id, 9), expected);
        }
    }

    #[test]
    fn a_refresh_target_lies_in_its_bucket() {
        let table = Table::new(Id::hash("own"), 20);
        for depth in 0..160 {
            assert_eq!(table.depth_of(table.id_in(depth, Id::hash("noise"))), depth);
        }
    }
}
