//! The routing table: a bucket for each length of prefix shared with the peer's own id.

use overlaysim_units::Time;

use crate::Id;
use crate::overlays::contact::Contact;

/// The contacts that wait for a place in a full bucket.
const REPLACEMENTS: usize = 3;

#[derive(Debug, Clone, Copy)]
struct Entry {
    contact: Contact,
    /// Until then it is not probed.
    trusted_until: Time,
    /// It has failed to answer. It is not used or named, and gives way to the next that is heard.
    is_stale: bool,
}

#[derive(Debug, Default)]
struct Bucket {
    /// The one that was heard or probed longest ago first.
    entries: Vec<Entry>,
    /// The latest last.
    replacements: Vec<Contact>,
    refresh_due: Time,
}

/// What became of a contact that was heard from.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Heard {
    Added,
    /// It was stale, and has its place again.
    Revived,
    Noted,
    /// Its bucket is full. It gets a place if this long-silent contact fails to answer.
    Probe(Contact),
}

#[derive(Debug)]
pub(super) struct Table {
    own: Id,
    k: usize,
    buckets: Vec<Bucket>,
}

impl Table {
    pub(super) fn new(own: Id, k: usize) -> Self {
        Self {
            own,
            k,
            buckets: Vec::new(),
        }
    }

    /// The number of the bucket that covers `id`.
    pub(super) fn depth_of(&self, id: Id) -> usize {
        self.own.xor(id).leading_zeros() as usize
    }

    /// One more than the number of the nearest neighbour's bucket.
    pub(super) fn depth(&self) -> usize {
        let is_used = |bucket: &Bucket| bucket.entries.iter().any(|entry| !entry.is_stale);
        self.buckets.iter().rposition(is_used).map_or(0, |i| i + 1)
    }

    /// The id in bucket `depth` whose remaining bits are those of `noise`.
    pub(super) fn id_in(&self, depth: usize, noise: Id) -> Id {
        let depth = depth as u32;
        let tail = noise.xor(noise.truncated(depth + 1));
        let first_difference = Id::power_of_two(Id::BITS - 1 - depth);
        self.own.xor(first_difference).xor(tail)
    }

    /// The contacts of a bucket that are not stale.
    pub(super) fn bucket(&self, depth: usize) -> impl Iterator<Item = Contact> {
        let bucket = self.buckets.get(depth).into_iter();
        let entries = bucket.flat_map(|bucket| &bucket.entries);
        entries.filter(|e| !e.is_stale).map(|entry| entry.contact)
    }

    fn bucket_for(&mut self, id: Id) -> &mut Bucket {
        let depth = self.depth_of(id);
        if self.buckets.len() <= depth {
            self.buckets.resize_with(depth + 1, Bucket::default);
        }
        &mut self.buckets[depth]
    }

    /// A live contact never loses its place. One is in doubt after `patience` of silence.
    pub(super) fn hear(&mut self, contact: Contact, now: Time, patience: Time) -> Heard {
        let (k, bucket) = (self.k, self.bucket_for(contact.id));
        let entry = Entry {
            contact,
            trusted_until: now + patience,
            is_stale: false,
        };
        bucket.replacements.retain(|&waiting| waiting != contact);
        if let Some(heard) = bucket.admit(entry, k) {
            return heard;
        }
        if bucket.replacements.len() == REPLACEMENTS {
            bucket.replacements.remove(0);
        }
        bucket.replacements.push(contact);
        let oldest = bucket.entries[0];
        if now < oldest.trusted_until {
            return Heard::Noted;
        }
        bucket.entries[0].trusted_until = entry.trusted_until;
        bucket.entries.rotate_left(1);
        Heard::Probe(oldest.contact)
    }

    /// A contact that fails to answer goes only if it has a replacement, so that a peer whose own
    /// link is down keeps its table. The replacement is in doubt until it is heard again.
    pub(super) fn note_failure(&mut self, contact: Contact) {
        let bucket = self.bucket_for(contact.id);
        bucket.replacements.retain(|&waiting| waiting != contact);
        let Some(place) = bucket.entries.iter().position(|e| e.contact == contact) else {
            return;
        };
        let replacement = bucket.replacements.pop();
        bucket.entries[place] = Entry {
            contact: replacement.unwrap_or(contact),
            trusted_until: Time::ZERO,
            is_stale: replacement.is_none(),
        };
        bucket.entries[..=place].rotate_right(1);
    }

    pub(super) fn forget_stale(&mut self) {
        for bucket in &mut self.buckets {
            bucket.entries.retain(|entry| !entry.is_stale);
        }
    }

    /// Where a lookup starts: the closest contacts, or the closest stale ones if all are stale.
    pub(super) fn start_for(&self, target: Id) -> Vec<Contact> {
        let mut start = self.closest(target, self.k);
        if start.is_empty() {
            let entries = self.buckets.iter().flat_map(|bucket| &bucket.entries);
            start.extend(entries.map(|entry| entry.contact));
            start.sort_unstable_by_key(|contact| contact.id.xor(target));
            start.truncate(self.k);
        }
        start
    }

    /// Up to `count` contacts, the closest to `target` first.
    pub(super) fn closest(&self, target: Id, count: usize) -> Vec<Contact> {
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

    pub(super) fn put_off_refresh(&mut self, depth: usize, until: Time) {
        if let Some(bucket) = self.buckets.get_mut(depth) {
            bucket.refresh_due = until;
        }
    }

    pub(super) fn refresh_due(&self, depth: usize) -> Time {
        self.buckets[depth].refresh_due
    }
}

impl Bucket {
    /// Puts `entry` last, unless the bucket is full of others that are not stale.
    fn admit(&mut self, entry: Entry, k: usize) -> Option<Heard> {
        let entries = &mut self.entries;
        let own_place = entries.iter().position(|e| e.contact == entry.contact);
        if own_place.is_none() && entries.len() < k {
            if entries.len() == entries.capacity() {
                entries.reserve_exact(entries.len().clamp(1, k - entries.len()));
            }
            entries.push(entry);
            return Some(Heard::Added);
        }
        let place = own_place.or_else(|| entries.iter().position(|e| e.is_stale))?;
        let old = std::mem::replace(&mut entries[place], entry);
        entries[place..].rotate_left(1);
        Some(match own_place {
            None => Heard::Added,
            Some(_) if old.is_stale => Heard::Revived,
            Some(_) => Heard::Noted,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PATIENCE: Time = Time::from_secs(100);

    fn contact(value: u8) -> Contact {
        Contact::numbered(value.into(), 8)
    }

    #[test]
    fn a_full_bucket_keeps_old_contacts_until_one_fails() {
        let mut table = Table::new(contact(0).id, 2);
        let mut hear = |value, time| table.hear(contact(value), Time::from_secs(time), PATIENCE);
        assert_eq!([hear(128, 0), hear(129, 1)], [Heard::Added, Heard::Added]);
        assert_eq!([hear(128, 2), hear(130, 3)], [Heard::Noted, Heard::Noted]);
        assert_eq!(hear(131, 101), Heard::Probe(contact(129)));
        table.note_failure(contact(129));
        let kept: Vec<_> = table.bucket(0).collect();
        assert_eq!(kept, [contact(131), contact(128)]);
    }

    #[test]
    fn a_contact_that_fails_with_no_replacement_is_kept_as_a_last_resort() {
        let mut table = Table::new(contact(0).id, 2);
        for value in [128, 64] {
            table.hear(contact(value), Time::ZERO, PATIENCE);
        }
        table.note_failure(contact(128));
        assert_eq!(table.start_for(Id::MAX), [contact(64)]);
        table.note_failure(contact(64));
        assert_eq!(table.closest(Id::MAX, 2), []);
        assert_eq!(table.start_for(Id::MAX), [contact(128), contact(64)]);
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
