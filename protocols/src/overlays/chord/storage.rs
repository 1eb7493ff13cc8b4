//! Keeping each object at its key's owner and that peer's first successors.
//!
//! Whoever has an object answers for it. An owner offers it to its successors. Any other peer looks
//! up the owner and offers it there, and gives up a copy that it should not have only once the owner
//! stores one. A sweep does both: every `replicate`, and whenever the neighbours that matter change.
//!
//! An owner without room passes the offer on to its successors and answers as if it stored the
//! object, so that nobody goes on offering it.

use super::doubts::{TO_GIVE_UP, TO_TAKE};
use super::message::{Call, ChordMessage, Copies, Found, Offer, Purpose, Timer};
use super::ring::Contact;
use super::{ChordAgent, Context};
use crate::{Id, Object, ObjectId, PeerId};

/// As many as fit a packet.
const OBJECTS_PER_OFFER: usize = 56;

/// The state of a peer that has objects to look after.
#[derive(Debug, Default)]
pub(super) struct Storage {
    /// Objects from the origin that their owners have not yet stored.
    unplaced: Vec<Object>,
    /// The predecessor and the successors that keep copies, as of the last sweep.
    neighbours: Vec<Contact>,
}

fn offer(
    context: &mut Context<'_>,
    to: PeerId,
    source: PeerId,
    objects: &[Object],
    copies: Copies,
) {
    for part in in_packets(source, objects, false) {
        context.call(to, part, Call::Offer(copies));
    }
}

fn in_packets(
    source: PeerId,
    objects: &[Object],
    is_relayed: bool,
) -> impl Iterator<Item = ChordMessage> {
    objects.chunks(OBJECTS_PER_OFFER).map(move |objects| {
        ChordMessage::Offer(Box::new(Offer {
            source,
            objects: objects.to_vec(),
            is_relayed,
        }))
    })
}

impl ChordAgent {
    fn owns(&self, key: Id) -> bool {
        let ring = &self.table.ring;
        match ring.predecessor() {
            Some(predecessor) => key.is_within(predecessor.id, ring.me().id),
            None => ring.successors().is_empty(),
        }
    }

    /// The successors that keep copies of this peer's objects.
    fn replicas(&self, context: &Context<'_>) -> impl Iterator<Item = Contact> + use<'_> {
        let others = self.config.holders(context.setup().copies()) - 1;
        self.table.ring.successors().iter().copied().take(others)
    }

    fn neighbours(&self, context: &Context<'_>) -> impl Iterator<Item = Contact> + use<'_> {
        let predecessor = self.table.ring.predecessor();
        predecessor.into_iter().chain(self.replicas(context))
    }

    fn unplaced(&self) -> impl Iterator<Item = Object> + '_ {
        self.storage.iter().flat_map(|s| s.unplaced.iter().copied())
    }

    fn has_objects(&self, context: &Context<'_>) -> bool {
        let mut objects = self.unplaced().chain(context.store().placed());
        objects.next().is_some()
    }

    /// Starts the periodic sweeps, unless they are running.
    fn keep_sweeping(&mut self, context: &mut Context<'_>) -> &mut Storage {
        let neighbours = self.neighbours(context).collect();
        self.storage.get_or_insert_with(|| {
            context.set_timer(self.config.replicate, Timer::Sweep);
            Box::new(Storage {
                unplaced: Vec::new(),
                neighbours,
            })
        })
    }

    pub(super) fn publish(&mut self, context: &mut Context<'_>, object: Object) {
        self.keep_sweeping(context).unplaced.push(object);
        self.look_up(context, object.key, Purpose::Publish);
    }

    pub(super) fn on_object_arrived(&mut self, context: &mut Context<'_>, object: Object) {
        let unplaced = &mut self.keep_sweeping(context).unplaced;
        unplaced.retain(|other| other.id != object.id);
        if self.owns(object.key) {
            self.offer_to_replicas(context, &[object]);
        }
    }

    fn offer_to_replicas(&self, context: &mut Context<'_>, objects: &[Object]) {
        let source = context.me();
        for replica in self.replicas(context) {
            offer(context, replica.address, source, objects, Copies::Kept);
        }
    }

    /// Has the successors that keep copies take those that their owner has no room for.
    fn relay(&self, context: &mut Context<'_>, source: PeerId, objects: &[Object]) {
        for replica in self.replicas(context).filter(|peer| peer.address != source) {
            for message in in_packets(source, objects, true) {
                context.call(replica.address, message, Call::Offer(Copies::Kept));
            }
        }
    }

    /// A pull that found room when it was queued may find none at its turn.
    pub(super) fn on_refused(&mut self, context: &mut Context<'_>, source: PeerId, object: Object) {
        if self.owns(object.key) {
            if let Some(storage) = &mut self.storage {
                storage.unplaced.retain(|other| other.id != object.id);
            }
            self.relay(context, source, &[object]);
        }
    }

    pub(super) fn sweep_if_neighbours_changed(&mut self, context: &mut Context<'_>) {
        let Some(storage) = &self.storage else {
            return;
        };
        let last_swept = storage.neighbours.iter().copied();
        if !self.neighbours(context).eq(last_swept) {
            self.sweep(context);
        }
    }

    pub(super) fn on_sweep_timer(&mut self, context: &mut Context<'_>) {
        if self.has_objects(context) {
            context.set_timer(self.config.replicate, Timer::Sweep);
            self.sweep(context);
        } else {
            self.storage = None;
        }
    }

    pub(super) fn sweep(&mut self, context: &mut Context<'_>) {
        if !self.has_objects(context) || self.config.is_frozen(context.now()) {
            return;
        }
        self.keep_sweeping(context).neighbours = self.neighbours(context).collect();
        let placed = context.store().placed();
        let owned: Vec<_> = placed.filter(|object| self.owns(object.key)).collect();
        self.offer_to_replicas(context, &owned);
        self.sweep_from(context, self.table.me().id);
    }

    /// Looks up the owner of the next object clockwise from `after` that is not at home here.
    fn sweep_from(&mut self, context: &mut Context<'_>, after: Id) {
        let me = self.table.me().id;
        let foreign = context.store().placed().filter(|o| !self.owns(o.key));
        let keys = foreign.chain(self.unplaced()).map(|object| object.key);
        let next = keys
            .filter(|key| key.is_within(after, me))
            .min_by_key(|&key| (key == me, me.clockwise_to(key)));
        if let Some(key) = next {
            self.look_up(context, key, Purpose::Sweep);
        }
    }

    pub(super) fn on_owner(&mut self, context: &mut Context<'_>, found: &Found) {
        let (me, owner) = (self.table.me(), found.holders[0]);
        let origin = context.setup().origin();
        let is_sweep = found.purpose == Purpose::Sweep;
        let is_theirs = |object: &Object| {
            object.key == found.key
                || (is_sweep && object.key.is_within(found.predecessor.id, owner.id))
        };
        let unplaced: Vec<_> = self.unplaced().filter(is_theirs).collect();
        if owner == me {
            for object in unplaced {
                context.pull(origin, object);
            }
            return;
        }
        offer(context, owner.address, origin, &unplaced, Copies::Kept);
        if is_sweep {
            let stored: Vec<_> = context.store().placed().filter(is_theirs).collect();
            let copies = if found.holders.contains(&me) {
                Copies::Kept
            } else {
                Copies::Ceded
            };
            offer(context, owner.address, me.address, &stored, copies);
            // An owner beyond this peer means that the sweep has come round.
            if found.key.is_within(me.id, owner.id) {
                self.sweep_from(context, owner.id);
            }
        }
    }

    pub(super) fn on_offer(&mut self, context: &mut Context<'_>, offer: &Offer) {
        let (source, origin) = (offer.source, context.setup().origin());
        let (mut stored, mut refused) = (Vec::new(), Vec::new());
        for &object in &offer.objects {
            if !context.accepts(object) {
                refused.extend((self.owns(object.key) && !offer.is_relayed).then_some(object));
            } else if !context.store().is_placed(object.id) {
                if source == origin || self.trusts(context, source, object.id, TO_TAKE) {
                    context.pull(source, object);
                }
            } else if self.owns(object.key) {
                stored.push(object.id);
            }
        }
        self.relay(context, source, &refused);
        stored.extend(refused.iter().map(|object| object.id));
        context.reply(ChordMessage::Stored(stored.into()));
    }

    pub(super) fn on_stored(
        &mut self,
        context: &mut Context<'_>,
        owner: PeerId,
        stored: &[ObjectId],
        copies: Copies,
    ) {
        if let Some(storage) = &mut self.storage {
            storage.unplaced.retain(|o| !stored.contains(&o.id));
        }
        if copies == Copies::Ceded {
            let is_spare = |object: &Object| stored.contains(&object.id) && !self.owns(object.key);
            let spare: Vec<_> = context.store().placed().filter(is_spare).collect();
            for object in spare {
                if self.trusts(context, owner, object.id, TO_GIVE_UP) {
                    context.discard(object.id);
                }
            }
        }
    }

    /// Sends a leaver's own objects to the successor that becomes a holder in its place. Where there
    /// is only one copy, the objects on their way elsewhere go too.
    pub(super) fn hand_over(&self, context: &mut Context<'_>) {
        let holders = self.config.holders(context.setup().copies());
        let successors = self.table.ring.successors();
        let Some(heir) = successors.iter().take(holders).next_back() else {
            return;
        };
        let placed = context.store().placed();
        let objects: Vec<_> = placed
            .filter(|o| holders == 1 || self.owns(o.key))
            .collect();
        for object in objects {
            context.push(heir.address, object);
        }
        let unplaced: Vec<_> = self.unplaced().collect();
        let origin = context.setup().origin();
        offer(context, heir.address, origin, &unplaced, Copies::Kept);
    }
}
