//! Finding a group by timing roots, each of which names the roots near it; or founding one.

use std::sync::Arc;

use overlaysim_units::Time;
use rand::seq::SliceRandom;

use super::group::Group;
use super::message::{Landmark, RosaryMessage};
use super::rings::Intra;
use super::term::{CacheList, Term, random_id};
use super::{Call, Context, RosaryAgent, RosaryConfig};
use crate::pastry::ring::{Node, Ring};
use crate::{Id, PeerId};

/// A landmark is one of many, so it is given up sooner than other peers.
const PROBE_ATTEMPTS: u8 = 2;

/// A newcomer's search. It waits for one call, or for one round of probes, at a time.
pub(super) struct Joining {
    serial: u32,
    deadline: Time,
    rounds_left: u32,
    /// Who is still to be asked for a list of roots, last first, until one gives it.
    informants: Vec<PeerId>,
    has_asked_rendezvous: bool,
    /// The listed roots not yet tried, in random order.
    listed: Vec<PeerId>,
    probed: Vec<PeerId>,
    unanswered: usize,
    /// The answers of this round.
    landmarks: Vec<(Time, Landmark)>,
    /// The distance of the root whose neighbours this round probes.
    position: Option<Time>,
    /// The nearest group of all.
    nearest: Option<(Time, Id)>,
}

impl Joining {
    /// Members can name roots too, in case the rendezvous point is down or knows none.
    pub fn add_informants(&mut self, contacts: &[PeerId]) {
        self.informants = contacts.to_vec();
    }

    fn call(&mut self, context: &mut Context<'_>, to: PeerId, message: RosaryMessage) {
        self.unanswered = 1;
        context.call(to, message, Call::Join(self.serial));
    }

    /// The nearest root of this round that is within reach and has room. It is tried only once.
    fn take_suitable(&mut self, config: &RosaryConfig) -> Option<PeerId> {
        let suits = |(round_trip, landmark): &(Time, Landmark)| {
            *round_trip <= config.group_rtt() && landmark.members < config.max_group
        };
        self.landmarks.sort_by_key(|&(round_trip, _)| round_trip);
        let at = self.landmarks.iter().position(suits)?;
        let (_, landmark) = self.landmarks.remove(at);
        Some(landmark.term.address())
    }

    /// Probes more roots, or else asks for a list of them. Returns whether it could do either.
    fn explore(&mut self, context: &mut Context<'_>) -> bool {
        if self.rounds_left == 0 || context.now() >= self.deadline {
            return false;
        }
        let roots = self.next_round();
        if !roots.is_empty() {
            self.probe(context, roots);
            return true;
        }
        let informant = match std::mem::replace(&mut self.has_asked_rendezvous, true) {
            false => Some(context.setup().rendezvous()),
            true => self.informants.pop(),
        };
        if let Some(informant) = informant {
            self.call(context, informant, RosaryMessage::AskRoots);
        }
        informant.is_some()
    }

    fn probe(&mut self, context: &mut Context<'_>, roots: Vec<PeerId>) {
        self.rounds_left -= 1;
        self.unanswered = roots.len();
        self.probed.extend(&roots);
        let call = Call::Join(self.serial);
        for root in roots {
            context.call_with_attempts(root, RosaryMessage::Probe(None), call, PROBE_ATTEMPTS);
        }
    }

    /// The neighbours of this round's nearest root if that was a step closer, and otherwise another
    /// root from the list.
    fn next_round(&mut self) -> Vec<PeerId> {
        let landmarks = std::mem::take(&mut self.landmarks).into_iter();
        let nearest = landmarks.min_by_key(|&(round_trip, _)| round_trip);
        if let Some((round_trip, Landmark { mut neighbours, .. })) = nearest
            && self.position.is_none_or(|position| round_trip < position)
        {
            neighbours.retain(|root| !self.probed.contains(root));
            if !neighbours.is_empty() {
                self.position = Some(round_trip);
                return neighbours;
            }
        }
        self.position = None;
        self.listed.retain(|root| !self.probed.contains(root));
        self.listed.pop().into_iter().collect()
    }
}

impl RosaryAgent {
    /// Leaves any group that this peer is in, and looks for one, beginning with `first` if given.
    pub(super) fn look_for_group(&mut self, context: &mut Context<'_>, first: Option<PeerId>) {
        self.give_up_all(context);
        (self.group, self.root) = (None, None);
        self.joining = Some(Box::new(Joining {
            serial: self.next_serial(),
            deadline: context.now() + self.config.join_timeout,
            rounds_left: self.config.join_ttl,
            informants: Vec::new(),
            has_asked_rendezvous: false,
            listed: first.into_iter().collect(),
            probed: vec![context.me()],
            unanswered: 0,
            landmarks: Vec::new(),
            position: None,
            nearest: None,
        }));
        self.advance(context);
    }

    /// Takes the outcome of one of the search's calls: its reply and round trip, if it had any.
    pub(super) fn on_join_step(
        &mut self,
        context: &mut Context<'_>,
        serial: u32,
        reply: Option<(RosaryMessage, Time)>,
    ) {
        let Some(joining) = self.joining.as_mut().filter(|join| join.serial == serial) else {
            return;
        };
        joining.unanswered -= 1;
        match reply {
            Some((RosaryMessage::Roots(roots), _)) if !roots.is_empty() => {
                joining.listed = roots.into_iter().map(Term::address).collect();
                joining.listed.shuffle(context.random());
                joining.informants.clear();
            }
            Some((RosaryMessage::Landmark(landmark), round_trip)) => {
                let group = (round_trip, landmark.term.group);
                joining.nearest = Some(joining.nearest.map_or(group, |other| other.min(group)));
                joining.landmarks.push((round_trip, *landmark));
            }
            Some((RosaryMessage::CacheList(list), _)) => return self.enter(context, list),
            Some((RosaryMessage::Reserved(id), _)) => return self.found(context, id),
            _ => {}
        }
        self.advance(context);
    }

    /// Takes the next step, once the calls of the last have ended.
    fn advance(&mut self, context: &mut Context<'_>) {
        let Some(joining) = self.joining.as_mut().filter(|join| join.unanswered == 0) else {
            return;
        };
        if let Some(root) = joining.take_suitable(&self.config) {
            return joining.call(context, root, RosaryMessage::Handshake(self.me));
        }
        if joining.explore(context) {
            return;
        }
        joining.rounds_left = 0;
        match joining.nearest.take() {
            Some((round_trip, near)) if round_trip <= self.config.neighbour_rtt() => {
                let rendezvous = context.setup().rendezvous();
                joining.call(context, rendezvous, RosaryMessage::Reserve(near, self.me));
            }
            _ => {
                let id = random_id(context.random());
                self.found(context, id);
            }
        }
    }

    fn new_group(&mut self, context: &Context<'_>, list: Arc<CacheList>) -> &mut Group {
        let level = Intra {
            group: list.term.group,
            serial: self.next_serial(),
        };
        let intra = Ring::new(level, Node::of(context.setup()), self.config.shape());
        self.joining = None;
        self.group.insert(Group::new(list, intra, context.now()))
    }

    fn enter(&mut self, context: &mut Context<'_>, list: Arc<CacheList>) {
        let root = list.term.address();
        self.new_group(context, list).intra.join(context, &[root]);
    }

    fn found(&mut self, context: &mut Context<'_>, id: Id) {
        let term = Term::first(id, self.me);
        let group = self.new_group(context, Arc::new(CacheList::new(term)));
        group.intra.found(context);
        self.become_root(context, term);
    }

    /// This peer is now a member of its group's ring.
    pub(super) fn on_group_joined(&mut self, context: &mut Context<'_>) {
        context.joined();
        self.rehome_soon(context);
        for wish in std::mem::take(&mut self.waiting) {
            self.look_up(context, wish);
        }
        let Some(group) = self.group.as_ref().filter(|_| self.root.is_none()) else {
            return;
        };
        let [own, roots] = [self.me, group.term.root].map(|peer| f64::from(peer.capability.0));
        if own > self.config.root_margin * roots {
            self.take_over(context);
        } else {
            self.report(context);
        }
    }
}
