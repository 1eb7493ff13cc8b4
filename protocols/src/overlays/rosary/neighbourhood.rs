//! A root among the other roots: the list from the rendezvous point, and the nearest few.

use overlaysim_units::Time;
use rand::seq::{IndexedRandom, SliceRandom};

use super::message::{Landmark, RosaryMessage};
use super::term::Term;
use super::{Call, Context, RosaryAgent};
use crate::PeerId;
use crate::pastry::ring::{Node, Span};

/// Listed roots probed in each refresh, besides those that the neighbours name.
const STRANGERS: usize = 4;
/// Roots through which a new root tries to join the Inter ring.
const SEEDS: usize = 4;

#[derive(Default)]
pub(super) struct Neighbourhood {
    /// Nearest first.
    nearest: Vec<(Time, Node)>,
    /// The roots probed since the last refresh.
    probed: Vec<PeerId>,
    /// The last list from the rendezvous point, or `None` if it did not answer.
    listed: Option<Vec<PeerId>>,
}

impl Neighbourhood {
    pub fn nodes(&self) -> impl Iterator<Item = Node> + '_ {
        self.nearest.iter().map(|&(_, node)| node)
    }

    pub fn addresses(&self) -> impl Iterator<Item = PeerId> + '_ {
        self.nodes().map(|node| node.address)
    }

    /// Keeps a root if it is among the `size` nearest, in place of its group's last one.
    pub fn offer(&mut self, root: Node, round_trip: Time, size: u8) {
        self.nearest
            .retain(|(_, other)| other.id != root.id && other.address != root.address);
        let at = self
            .nearest
            .partition_point(|&(time, _)| time <= round_trip);
        self.nearest.insert(at, (round_trip, root));
        self.nearest.truncate(size.into());
    }

    fn remove(&mut self, root: PeerId) {
        self.nearest.retain(|(_, other)| other.address != root);
    }
}

/// The rendezvous point.
impl RosaryAgent {
    pub(super) fn register(&self, context: &mut Context<'_>) {
        if let Some(term) = self.term() {
            let rendezvous = context.setup().rendezvous();
            context.call(rendezvous, RosaryMessage::Register(term), Call::Roots);
        }
    }

    /// While the rendezvous point is silent, a root learns of others from the bootstrap's contacts.
    pub(super) fn ask_contact_for_roots(&self, context: &mut Context<'_>, contact: PeerId) {
        if let Some(root) = &self.root
            && root.neighbourhood.listed.is_none()
        {
            context.call(contact, RosaryMessage::AskRoots, Call::Roots);
        }
    }

    /// Takes a list of roots from `informant`, or its silence.
    pub(super) fn on_roots(
        &mut self,
        context: &mut Context<'_>,
        informant: PeerId,
        roots: Option<Vec<Term>>,
    ) {
        let terms = roots.as_deref().unwrap_or_default();
        for &term in terms {
            self.learn_term(context, term);
        }
        let Some(root) = &mut self.root else {
            return;
        };
        let mut listed: Vec<PeerId> = terms.iter().map(|term| term.address()).collect();
        listed.retain(|&other| other != context.me());
        listed.shuffle(context.random());
        if informant == context.setup().rendezvous() {
            root.neighbourhood.listed = roots.is_some().then(|| listed.clone());
        }
        let is_new = root.inter.is_outside();
        if is_new {
            let seeds = root.neighbourhood.addresses().chain(listed.iter().copied());
            let seeds: Vec<PeerId> = seeds.take(SEEDS).collect();
            root.inter.join(context, &seeds);
        } else if let Some(&contact) = listed.first() {
            root.inter.seek(context, contact);
        }
        if is_new || root.neighbourhood.nearest.len() < self.config.neighbours.into() {
            for other in listed {
                self.probe(context, other);
            }
        }
    }
}

/// The neighbourhood set.
impl RosaryAgent {
    /// The roots of its neighbourhood set, nearest first. A leaf has none.
    pub(super) fn neighbours(&self) -> impl Iterator<Item = PeerId> + '_ {
        self.root
            .iter()
            .flat_map(|root| root.neighbourhood.addresses())
    }

    /// The roots with which this one shares new objects. The Inter successor joins neighbourhoods
    /// that would otherwise be closed to each other.
    pub(super) fn partners(&self) -> Vec<PeerId> {
        let Some(root) = &self.root else {
            return Vec::new();
        };
        let mut partners: Vec<PeerId> = root.neighbourhood.addresses().collect();
        let successor = root.inter.successor().map(|node| node.address);
        partners.extend(successor.filter(|address| !partners.contains(address)));
        partners
    }

    pub(super) fn refresh_neighbourhood(&mut self, context: &mut Context<'_>) {
        let mut roots = self.partners();
        let Some(root) = &mut self.root else {
            return;
        };
        root.neighbourhood.probed.clear();
        let listed = root.neighbourhood.listed.as_deref().unwrap_or_default();
        roots.extend(listed.sample(context.random(), STRANGERS));
        for other in roots {
            self.probe(context, other);
        }
    }

    /// Times another root, at most once between refreshes.
    pub(super) fn probe(&mut self, context: &mut Context<'_>, other: PeerId) {
        let term = self.term();
        if let Some(root) = &mut self.root
            && other != context.me()
            && !root.neighbourhood.probed.contains(&other)
        {
            root.neighbourhood.probed.push(other);
            context.call(other, RosaryMessage::Probe(term), Call::Neighbour);
        }
    }

    pub(super) fn on_probe(&mut self, context: &mut Context<'_>, prober: Option<Term>) {
        if let Some(term) = prober {
            self.learn_term(context, term);
            self.probe(context, term.address());
        }
        let (Some(term), Some(root)) = (self.term(), &self.root) else {
            return context.refuse();
        };
        let landmark = Landmark {
            term,
            members: root.members(),
            neighbours: root.neighbourhood.addresses().collect(),
            digest: self.settled_digest(context.now(), Span::ALL),
        };
        context.reply(RosaryMessage::Landmark(Box::new(landmark)));
    }

    pub(super) fn on_landmark(
        &mut self,
        context: &mut Context<'_>,
        landmark: &Landmark,
        round_trip: Time,
    ) {
        self.learn_term(context, landmark.term);
        let other = landmark.term.node();
        if self.inter().is_none_or(|inter| inter.me().id == other.id) {
            return;
        }
        if self.decide_to_merge(context.now(), landmark, round_trip) {
            return self.disband(context, other.address);
        }
        if let Some(root) = &mut self.root {
            let size = self.config.neighbours;
            root.neighbourhood.offer(other, round_trip, size);
        }
        if !self.partners().contains(&other.address) {
            return;
        }
        self.revise_cache_list();
        for &next in &landmark.neighbours {
            self.probe(context, next);
        }
        if let Some(own) = self.settled_digest(context.now(), Span::ALL)
            && landmark.digest.is_some_and(|its| its != own)
        {
            self.send_catalogue(context, other.address);
        }
    }

    pub(super) fn drop_neighbour(&mut self, other: PeerId) {
        if let Some(root) = &mut self.root {
            root.neighbourhood.remove(other);
        }
    }

    pub(super) fn on_new_neighbour(
        &mut self,
        context: &mut Context<'_>,
        new: PeerId,
        pass_on: bool,
    ) {
        self.probe(context, new);
        if pass_on {
            for other in self.neighbours().filter(|&other| other != new) {
                context.call(other, RosaryMessage::NewNeighbour(new, false), Call::Notice);
            }
        }
    }
}
