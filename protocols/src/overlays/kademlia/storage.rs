//! Keeping each object on the peers closest to its key.

use overlaysim_units::Time;

use super::lookup::Purpose;
use super::message::{Body, Call, Timer};
use super::shortlist::Shortlist;
use super::{Context, KademliaAgent};
use crate::overlays::contact::Contact;
use crate::{Object, ObjectId, PeerId};

/// The pause before another attempt to place an object that the origin offered.
const PUBLISH_RETRY: Time = Time::from_secs(10);

/// The pause before a copy that belongs elsewhere is handed on. It doubles while attempts
/// fail, this many times at most, since each costs a lookup for every such copy.
const REHOME_DELAY: Time = Time::from_secs(10);
const MOST_DOUBLINGS: u8 = 4;

pub(super) fn publish_later(context: &mut Context<'_>, object: Object) {
    context.set_timer(PUBLISH_RETRY, Timer::Publish(Box::new(object)));
}

impl KademliaAgent {
    fn ask_to_store(&self, context: &mut Context<'_>, peer: Contact, object: Object) {
        let source = context.me();
        let store = self.sender.says(Body::Store { object, source });
        context.call(peer.address, store, Call::Probe(peer.id));
    }

    /// A lookup has found where an object belongs.
    pub(super) fn place(
        &mut self,
        context: &mut Context<'_>,
        object: Object,
        source: PeerId,
        found: &Shortlist,
    ) {
        let replicas = self.config.replicas(context.setup());
        let holders: Vec<_> = found.answered().take(replicas).map(|c| c.contact).collect();
        let is_republishing = source == context.me();
        let is_spare = is_republishing && !holders.contains(&self.me);
        self.relinquishing.remove(&object.id);
        if is_spare {
            self.relinquishing.insert(object.id, holders.clone());
        }
        for holder in holders {
            if holder == self.me {
                self.on_store(context, object, source);
                continue;
            }
            let call = if is_spare {
                Call::Relinquish(holder.id, object.id)
            } else if is_republishing {
                Call::Probe(holder.id)
            } else {
                Call::Publish(holder.id)
            };
            let store = self.sender.says(Body::Store { object, source });
            context.call(holder.address, store, call);
        }
    }

    pub(super) fn publish(&mut self, context: &mut Context<'_>, object: Object) {
        let purpose = Purpose::Place(object, context.setup().origin());
        self.look_up(context, object.key, purpose);
    }

    /// Returns whether the object is in place here already.
    pub(super) fn on_store(
        &mut self,
        context: &mut Context<'_>,
        object: Object,
        source: PeerId,
    ) -> bool {
        let is_placed = context.store().is_placed(object.id);
        match is_placed {
            true => context.set_cached(object.id, false),
            false => context.pull(source, object),
        }
        is_placed
    }

    /// A holder has the object. If it is the last to say so, this peer's spare copy goes.
    pub(super) fn on_held(&mut self, context: &mut Context<'_>, holder: Contact, object: ObjectId) {
        if let Some(awaited) = self.relinquishing.get_mut(&object) {
            awaited.retain(|&other| other != holder);
            if awaited.is_empty() {
                self.relinquishing.remove(&object);
                context.discard(object);
            }
        }
    }

    /// A holder has no room. Lookups can still find this peer's copy, so it stays while there is
    /// room for it here.
    pub(super) fn on_full(&mut self, context: &mut Context<'_>, object: ObjectId) {
        if self.relinquishing.remove(&object).is_some() {
            self.unwanted.insert(object);
            context.set_cached(object, true);
        }
    }

    /// Gives a new contact the objects that it is now among the closest to.
    pub(super) fn hand_over(&mut self, context: &mut Context<'_>, newcomer: Contact) {
        let objects: Vec<Object> = context.store().placed().collect();
        if objects.is_empty() || !self.is_settled(context) {
            return;
        }
        for object in objects {
            let holders = self.holders_in_table(context, object);
            if holders.contains(&newcomer) {
                self.ask_to_store(context, newcomer, object);
            }
        }
        self.look_for_strays(context);
    }

    pub(super) fn look_for_strays(&mut self, context: &mut Context<'_>) {
        let is_stray = |object| self.is_stray(context, object);
        if !self.is_rehome_due && context.store().placed().any(is_stray) {
            self.rehome_soon(context);
        }
    }

    /// Offers what a returning peer has brought, or was given while it joined, to the other holders.
    pub(super) fn on_settled(&mut self, context: &mut Context<'_>) {
        let objects: Vec<Object> = context.store().placed().collect();
        for object in objects {
            let holders = self.holders_in_table(context, object);
            if holders.contains(&self.me) {
                for holder in holders.into_iter().filter(|&holder| holder != self.me) {
                    self.ask_to_store(context, holder, object);
                }
            } else {
                self.rehome_soon(context);
            }
        }
    }

    /// Whether the table shows enough closer peers. They may be dead, so only a lookup can tell.
    pub(super) fn is_stray(&self, context: &Context<'_>, object: Object) -> bool {
        !self.holders_in_table(context, object).contains(&self.me)
            && !self.unwanted.contains(&object.id)
    }

    pub(super) fn rehome_soon(&mut self, context: &mut Context<'_>) {
        if !std::mem::replace(&mut self.is_rehome_due, true) {
            context.set_timer(REHOME_DELAY * (1 << self.rehome_doublings), Timer::Rehome);
        }
    }

    /// A peer that is still joining does this when it has settled.
    pub(super) fn rehome(&mut self, context: &mut Context<'_>) {
        self.is_rehome_due = false;
        if !self.is_settled(context) {
            return;
        }
        let placed = context.store().placed();
        let strays: Vec<Object> = placed.filter(|&one| self.is_stray(context, one)).collect();
        if strays.is_empty() {
            self.rehome_doublings = 0;
            return;
        }
        for object in strays {
            self.look_up(context, object.key, Purpose::Place(object, context.me()));
        }
        self.rehome_doublings = MOST_DOUBLINGS.min(self.rehome_doublings + 1);
        self.rehome_soon(context);
    }

    /// Who should hold an object, for all that this peer's table shows.
    fn holders_in_table(&self, context: &Context<'_>, object: Object) -> Vec<Contact> {
        let replicas = self.config.replicas(context.setup());
        let mut holders = self.table.closest(object.key, replicas);
        holders.push(self.me);
        holders.sort_by_key(|holder| holder.id.xor(object.key));
        holders.truncate(replicas);
        holders
    }

    /// An object that another holder has just republished to this peer is skipped.
    pub(super) fn republish(&mut self, context: &mut Context<'_>) {
        context.set_timer(self.config.republish_interval, Timer::Republish);
        let confirmed = std::mem::take(&mut self.confirmed);
        self.unwanted.clear();
        if !context.has_joined() {
            return;
        }
        let objects: Vec<Object> = context.store().placed().collect();
        for object in objects {
            if !confirmed.contains(&object.id) {
                self.look_up(context, object.key, Purpose::Place(object, context.me()));
            }
        }
    }

    /// Before leaving, has the closest others fetch what this peer holds. It cannot stay to see
    /// whether they are alive, so it asks one more than is needed.
    pub(super) fn bequeath(&self, context: &mut Context<'_>) {
        let replicas = self.config.replicas(context.setup());
        let objects: Vec<Object> = context.store().placed().collect();
        for object in objects {
            for heir in self.table.closest(object.key, replicas + 1) {
                self.ask_to_store(context, heir, object);
            }
        }
    }
}
