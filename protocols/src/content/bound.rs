//! The bound on a store, and the order in which its copies give way.

use std::collections::{BTreeMap, BTreeSet};

use overlaysim_units::Size;
use serde::{Deserialize, Serialize};

use super::{Object, ObjectId};

/// Which copy a full store gives up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Eviction {
    /// The one that was used longest ago.
    #[default]
    Lru,
    /// The one that was used least often since it came.
    Lfu,
    /// The one that came first.
    Fifo,
}

/// The bound on a store.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Storage {
    /// The most that it holds.
    pub size: Size,
    /// How it makes room.
    pub eviction: Eviction,
}

/// A copy's place in line. The least goes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    /// The overlay relies on it. Otherwise it is the user's, or cached.
    is_duty: bool,
    uses: u64,
    tick: u64,
}

#[derive(Debug)]
pub(super) struct Bound {
    storage: Storage,
    places: BTreeMap<ObjectId, Place>,
    line: BTreeSet<(Place, ObjectId)>,
    bytes: u64,
    duty_bytes: u64,
    ticks: u64,
}

impl Bound {
    pub fn new(storage: Storage) -> Self {
        Self {
            storage,
            places: BTreeMap::new(),
            line: BTreeSet::new(),
            bytes: 0,
            duty_bytes: 0,
            ticks: 0,
        }
    }

    pub fn size(&self) -> Size {
        self.storage.size
    }

    /// Whether evictions can make room for `size`: of any copies if it `displaces`, and otherwise
    /// of those that the overlay does not rely on.
    pub fn admits(&self, size: Size, displaces: bool) -> bool {
        let fixed = if displaces { 0 } else { self.duty_bytes };
        size.bytes() <= self.size().bytes() - fixed
    }

    /// The next copy that must go before `size` fits, and whether the overlay relies on it.
    pub fn victim(&self, size: Size) -> Option<(ObjectId, bool)> {
        let is_full = size.bytes() > self.size().bytes() - self.bytes;
        let first = self.line.first().filter(|_| is_full);
        first.map(|&(place, id)| (id, place.is_duty))
    }

    pub fn add(&mut self, object: Object) {
        self.ticks += 1;
        let place = Place {
            is_duty: false,
            uses: 0,
            tick: self.ticks,
        };
        self.put(object, place);
    }

    pub fn remove(&mut self, object: Object) {
        self.take(object);
    }

    pub fn set_duty(&mut self, object: Object, is_duty: bool) {
        let place = self.take(object);
        self.put(object, Place { is_duty, ..place });
    }

    pub fn note_use(&mut self, object: Object) {
        if self.storage.eviction != Eviction::Fifo {
            let mut place = self.take(object);
            self.ticks += 1;
            place.tick = self.ticks;
            place.uses += u64::from(self.storage.eviction == Eviction::Lfu);
            self.put(object, place);
        }
    }

    fn put(&mut self, object: Object, place: Place) {
        self.places.insert(object.id, place);
        self.line.insert((place, object.id));
        self.bytes += object.size.bytes();
        self.duty_bytes += u64::from(place.is_duty) * object.size.bytes();
        assert!(self.bytes <= self.size().bytes(), "room was made first");
    }

    fn take(&mut self, object: Object) -> Place {
        let place = self.places.remove(&object.id).expect("the object is held");
        self.line.remove(&(place, object.id));
        self.bytes -= object.size.bytes();
        self.duty_bytes -= u64::from(place.is_duty) * object.size.bytes();
        place
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Id;

    fn object(number: u32) -> Object {
        crate::harness::object(ObjectId(number), Id::ZERO, Size::from_bytes(10))
    }

    /// A full store of objects 0 to 3, which were then used in the order 0, 0, 2, 1.
    fn used(eviction: Eviction) -> Bound {
        let size = Size::from_bytes(40);
        let mut bound = Bound::new(Storage { size, eviction });
        (0..4).for_each(|number| bound.add(object(number)));
        for number in [0, 0, 2, 1] {
            bound.note_use(object(number));
        }
        bound
    }

    fn order_of_going(mut bound: Bound) -> Vec<u32> {
        let next = || {
            let (ObjectId(number), _) = bound.victim(bound.size())?;
            bound.remove(object(number));
            Some(number)
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn each_policy_has_its_order() {
        assert_eq!(order_of_going(used(Eviction::Fifo)), [0, 1, 2, 3]);
        assert_eq!(order_of_going(used(Eviction::Lru)), [3, 0, 2, 1]);
        assert_eq!(order_of_going(used(Eviction::Lfu)), [3, 2, 1, 0]);
    }

    #[test]
    fn what_the_overlay_relies_on_goes_last_and_only_for_what_displaces() {
        let mut bound = used(Eviction::Fifo);
        bound.set_duty(object(0), true);
        let admits = |bytes, displaces| bound.admits(Size::from_bytes(bytes), displaces);
        assert!(admits(30, false) && !admits(31, false));
        assert!(admits(40, true) && !admits(41, true));
        assert_eq!(order_of_going(bound), [1, 2, 3, 0]);
    }
}
