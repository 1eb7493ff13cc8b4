//! What a peer holds, and what gives way when its disk is full.
//!
//! A new copy evicts those that the user keeps or the overlay only caches. Those that the overlay
//! relies on give way only to a copy that users are asking for, never to one from repair. So repair
//! cannot thrash: what it cannot fit is refused before a byte moves.

use std::sync::Arc;

use overlaysim_sim::Context as Host;
use overlaysim_units::Size;

use thin_vec::ThinVec;

use super::bound::{Bound, Storage};
use super::{Object, ObjectId};
use crate::record::Record;

pub(crate) const EVICTIONS: &str = "evictions_per_s";
pub(crate) const REFUSALS: &str = "refused_copies_per_s";

/// What came of putting a copy in a store.
#[derive(Default)]
pub(crate) struct Stowage {
    pub is_stored: bool,
    pub evicted: Vec<Object>,
}

#[derive(Debug)]
struct Limits {
    bound: Bound,
    /// The last copy that the overlay relies on, and that was refused or evicted.
    turned_away: Option<Object>,
}

#[derive(Debug, Clone, Copy)]
struct Holding {
    id: ObjectId,
    /// The overlay put it here, and may discard it.
    placed: bool,
    /// The user downloaded it, and keeps it.
    kept: bool,
}

/// What a peer holds. It is a disk: it survives while the peer is offline.
#[derive(Debug)]
pub struct Store {
    /// In order of id.
    holdings: ThinVec<Holding>,
    /// Every object of the run, so that each copy need not repeat its key and size.
    catalogue: Arc<[Object]>,
    /// Unless it is boundless.
    limits: Option<Box<Limits>>,
}

impl Store {
    pub(crate) fn new(catalogue: Arc<[Object]>, storage: Option<Storage>) -> Self {
        let limits = |storage| Limits {
            bound: Bound::new(storage),
            turned_away: None,
        };
        Self {
            holdings: ThinVec::new(),
            catalogue,
            limits: storage.map(limits).map(Box::new),
        }
    }

    fn position(&self, object: ObjectId) -> Result<usize, usize> {
        self.holdings
            .binary_search_by_key(&object, |holding| holding.id)
    }

    fn object(&self, holding: &Holding) -> Object {
        self.catalogue[holding.id.0 as usize]
    }

    /// Whether the peer can serve the object, however it came by it.
    pub fn holds(&self, object: ObjectId) -> bool {
        self.position(object).is_ok()
    }

    /// Whether the overlay put the object here.
    pub fn is_placed(&self, object: ObjectId) -> bool {
        self.position(object)
            .is_ok_and(|index| self.holdings[index].placed)
    }

    /// Everything held, in order of id.
    pub fn objects(&self) -> impl Iterator<Item = Object> + '_ {
        self.holdings.iter().map(|holding| self.object(holding))
    }

    /// What the overlay put here, in order of id.
    pub fn placed(&self) -> impl Iterator<Item = Object> + '_ {
        let placed = self.holdings.iter().filter(|holding| holding.placed);
        placed.map(|holding| self.object(holding))
    }

    /// The size of everything held.
    pub fn bytes(&self) -> u64 {
        self.objects().map(|object| object.size.bytes()).sum()
    }

    /// Whether the object is here, or would fit beside the copies that the overlay relies on.
    pub fn has_room_for(&self, object: Object) -> bool {
        self.admits(object, false)
    }

    fn admits(&self, object: Object, displaces: bool) -> bool {
        let fits = |limits: &Limits| limits.bound.admits(object.size, displaces);
        self.limits.as_deref().is_none_or(fits) || self.holds(object.id)
    }

    /// Whether it has ever refused or evicted a copy that the overlay relies on.
    pub fn has_overflowed(&self) -> bool {
        self.limits
            .as_ref()
            .is_some_and(|limits| limits.turned_away.is_some())
    }

    /// The most that it holds, unless it is boundless.
    pub(super) fn capacity(&self) -> Option<Size> {
        self.limits.as_ref().map(|limits| limits.bound.size())
    }

    /// Whether there is still no room for the last copy that it turned away.
    pub(super) fn is_short_of_room(&self) -> bool {
        self.limits.as_ref().is_some_and(|limits| {
            let is_too_large = |object: Object| !limits.bound.admits(object.size, false);
            limits.turned_away.is_some_and(is_too_large)
        })
    }

    /// Whether the overlay's copy would be taken. A refusal is noted.
    pub(crate) fn accepts(&mut self, host: &mut Host<'_>, object: Object, displaces: bool) -> bool {
        let is_admitted = self.admits(object, displaces);
        if let Some(limits) = self.limits.as_mut().filter(|_| !is_admitted) {
            limits.turned_away = Some(object);
            host.report(Record::Counted(REFUSALS, 1));
        }
        is_admitted
    }

    /// A copy that `displaces` may evict those that the overlay relies on.
    pub(crate) fn place(
        &mut self,
        host: &mut Host<'_>,
        object: Object,
        displaces: bool,
    ) -> Stowage {
        if !self.accepts(host, object, displaces) {
            return Stowage::default();
        }
        let stowage = self.stow(host, object, |holding| holding.placed = true);
        self.set_cached(object.id, false);
        stowage
    }

    pub(crate) fn keep(&mut self, host: &mut Host<'_>, object: Object) -> Stowage {
        match self.has_room_for(object) {
            true => self.stow(host, object, |holding| holding.kept = true),
            false => Stowage::default(),
        }
    }

    fn stow(&mut self, host: &mut Host<'_>, object: Object, mark: fn(&mut Holding)) -> Stowage {
        let evicted = match self.holds(object.id) {
            true => Vec::new(),
            false => self.make_room(host, object.size),
        };
        let index = self.position(object.id).unwrap_or_else(|index| {
            host.report(Record::Stored(object.id));
            let holding = Holding {
                id: object.id,
                placed: false,
                kept: false,
            };
            self.holdings.insert(index, holding);
            self.update_bound(object.id, Bound::add);
            index
        });
        mark(&mut self.holdings[index]);
        Stowage {
            is_stored: true,
            evicted,
        }
    }

    fn make_room(&mut self, host: &mut Host<'_>, size: Size) -> Vec<Object> {
        let mut evicted = Vec::new();
        while let Some(limits) = &mut self.limits
            && let Some((id, is_duty)) = limits.bound.victim(size)
        {
            let object = self.catalogue[id.0 as usize];
            if is_duty {
                limits.turned_away = Some(object);
            }
            self.remove(host, id);
            host.report(Record::Counted(EVICTIONS, 1));
            evicted.push(object);
        }
        evicted
    }

    fn update_bound(&mut self, id: ObjectId, update: impl FnOnce(&mut Bound, Object)) {
        if let Some(limits) = &mut self.limits {
            update(&mut limits.bound, self.catalogue[id.0 as usize]);
        }
    }

    pub(crate) fn set_cached(&mut self, id: ObjectId, is_cached: bool) {
        if self.is_placed(id) {
            self.update_bound(id, |bound, object| bound.set_duty(object, !is_cached));
        }
    }

    /// Whether the object is here to be read, which counts as a use of it.
    pub(crate) fn read(&mut self, id: ObjectId) -> bool {
        let holds = self.holds(id);
        if holds {
            self.update_bound(id, Bound::note_use);
        }
        holds
    }

    pub(crate) fn discard(&mut self, host: &mut Host<'_>, id: ObjectId) {
        self.set_cached(id, true);
        match self.position(id) {
            Ok(index) if self.holdings[index].kept => self.holdings[index].placed = false,
            _ => self.remove(host, id),
        }
    }

    fn remove(&mut self, host: &mut Host<'_>, id: ObjectId) {
        if let Ok(index) = self.position(id) {
            self.holdings.remove(index);
            self.update_bound(id, Bound::remove);
            host.report(Record::Discarded(id));
        }
    }
}
