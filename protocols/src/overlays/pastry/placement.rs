//! The copies that a peer holds for the overlay: published, moved and cached.

use super::ring::REHOME_DELAY;
use super::{Context, PastryAgent, Timer};
use crate::{Object, PeerId, Store};

/// Unconfirmed publications repeated in one round.
const REPEATS_AT_A_TIME: usize = 32;

impl PastryAgent {
    pub(super) fn publish(&mut self, context: &mut Context<'_>, object: Object) {
        self.publishing.push(object);
        self.ring.store(context, object, context.setup().origin());
        self.rehome_soon(context);
    }

    /// What the overlay placed here, other than cached copies.
    pub(super) fn own_copies<'a>(&'a self, store: &'a Store) -> impl Iterator<Item = Object> + 'a {
        store
            .placed()
            .filter(|object| !self.cached.contains(&object.id))
    }

    pub(super) fn keep_copy(&mut self, context: &mut Context<'_>, holder: PeerId, object: Object) {
        let store = context.store();
        if !store.holds(object.id) && store.has_room_for(object) && !context.is_pulling(object.id) {
            self.cached.insert(object.id);
            context.pull(holder, object);
        }
    }

    pub(super) fn on_arrival(&mut self, context: &mut Context<'_>, object: Object) {
        match self.cached.contains(&object.id) && !self.ring.is_home(object.key) {
            true => context.set_cached(object.id, true),
            false => self.rehome_soon(context),
        }
    }

    pub(super) fn rehome_soon(&mut self, context: &mut Context<'_>) {
        if self.publishing.is_empty() && context.store().placed().next().is_none() {
            return;
        }
        if !std::mem::replace(&mut self.is_rehome_due, true) {
            context.set_timer(REHOME_DELAY, Timer::Rehome);
        }
        if !std::mem::replace(&mut self.checks_content, true) {
            context.set_timer_within(self.config.content_interval, Timer::Content);
        }
    }

    pub(super) fn rehome(&mut self, context: &mut Context<'_>) {
        self.is_rehome_due = false;
        for object in context.store().placed() {
            if self.cached.contains(&object.id) && self.ring.is_home(object.key) {
                self.cached.remove(&object.id);
            }
        }
        let copies: Vec<Object> = self.own_copies(context.store()).collect();
        for object in &copies {
            context.set_cached(object.id, false);
        }
        let has_strays = self.ring.rehome(context, copies);
        for &object in self.publishing.iter().take(REPEATS_AT_A_TIME) {
            self.ring.store(context, object, context.setup().origin());
        }
        if has_strays || !self.publishing.is_empty() {
            self.rehome_soon(context);
        }
    }

    pub(super) fn on_stored(&mut self, context: &mut Context<'_>, object: Object, is_spare: bool) {
        self.publishing.retain(|&other| other != object);
        if !is_spare || !context.store().is_placed(object.id) {
            return;
        }
        // The marks of cached copies do not outlive the agent, so with caching every spare is kept.
        if self.config.cache {
            self.cached.insert(object.id);
            context.set_cached(object.id, true);
        } else {
            context.discard(object.id);
        }
    }
}
