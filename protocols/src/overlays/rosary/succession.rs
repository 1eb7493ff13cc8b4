//! Replacing a root: the best live leaf of the cache list takes over, and the later term wins.

use super::group::{Election, Root, Watch};
use super::message::RosaryMessage;
use super::rings::Inter;
use super::term::Term;
use super::{Call, Context, RosaryAgent, TAKEOVERS};
use crate::pastry::ring::Ring;

/// The heirs asked at first. Each later round asks twice as many, so that a leaf soon finds out if
/// most of its group has died.
const FIRST_ROUND: usize = 2;

impl RosaryAgent {
    pub(super) fn is_electing(&self) -> bool {
        let watch = self.group.as_ref().map(|group| &group.watch);
        matches!(watch, Some(Watch::Electing(_)))
    }

    pub(super) fn on_report_answered(&mut self, term: Term) {
        if let Some(group) = self.group.as_mut().filter(|group| group.term == term) {
            group.watch = Watch::Trusting;
        }
    }

    pub(super) fn on_report_failed(
        &mut self,
        context: &mut Context<'_>,
        term: Term,
        refused: bool,
    ) {
        let Some(group) = self.group.as_ref().filter(|group| group.term == term) else {
            return;
        };
        match group.watch {
            Watch::Trusting if !refused => self.doubt_root(context),
            Watch::Trusting | Watch::Doubting => self.elect(context),
            Watch::Electing(_) => {}
        }
    }

    /// Tries the root at once.
    pub(super) fn doubt_root(&mut self, context: &mut Context<'_>) {
        if let (Some(group), None) = (&mut self.group, &self.root)
            && matches!(group.watch, Watch::Trusting)
        {
            group.watch = Watch::Doubting;
            self.report(context);
        }
    }

    pub(super) fn elect(&mut self, context: &mut Context<'_>) {
        let serial = self.next_serial();
        let Some(group) = &mut self.group else {
            return;
        };
        let heirs = group.list.heirs.iter();
        let betters = heirs.filter(|&&heir| heir > self.me && heir != group.term.root);
        group.watch = Watch::Electing(Election {
            serial,
            betters: betters.map(|heir| heir.address).collect(),
            round: FIRST_ROUND,
            unanswered: 0,
        });
        self.ask_heirs(context);
    }

    fn ask_heirs(&mut self, context: &mut Context<'_>) {
        let Some(group) = &mut self.group else {
            return;
        };
        let Watch::Electing(election) = &mut group.watch else {
            return;
        };
        if election.betters.is_empty() {
            return self.take_over(context);
        }
        election.unanswered = election.round.min(election.betters.len());
        election.round *= 2;
        for heir in election.betters.drain(..election.unanswered) {
            let call = Call::Election(election.serial);
            context.call(heir, RosaryMessage::Succeed(group.term), call);
        }
    }

    /// A live heir will see to the succession. If it does not, the next report starts again.
    pub(super) fn on_heir_asked(&mut self, context: &mut Context<'_>, serial: u32, is_alive: bool) {
        let Some(group) = &mut self.group else {
            return;
        };
        match &mut group.watch {
            Watch::Electing(election) if election.serial == serial => {
                election.unanswered -= 1;
                if is_alive {
                    group.watch = Watch::Trusting;
                } else if election.unanswered == 0 {
                    self.ask_heirs(context);
                }
            }
            _ => {}
        }
    }

    pub(super) fn on_succeed(&mut self, context: &mut Context<'_>, silent: Term) {
        self.learn_term(context, silent);
        let term = self.settled_group().map(|group| group.term);
        match term.filter(|term| term.group == silent.group) {
            None => context.refuse(),
            Some(term) if term > silent => context.reply(RosaryMessage::NewRoot(term)),
            Some(_) => self.doubt_root(context),
        }
    }

    /// Claims the group in a new term, and tells its members and its neighbours.
    pub(super) fn take_over(&mut self, context: &mut Context<'_>) {
        let Some(group) = &self.group else {
            return;
        };
        let term = Term {
            group: group.term.group,
            epoch: group.term.epoch + 1,
            root: self.me,
        };
        let members = group.list.heirs.iter().chain([&group.term.root]);
        for member in members.filter(|&&member| member != self.me) {
            context.call(member.address, RosaryMessage::NewRoot(term), Call::Notice);
        }
        let mut neighbours = group.list.neighbours.clone();
        neighbours.retain(|&root| root != term.address());
        context.count(TAKEOVERS, 1);
        self.become_root(context, term);
        for neighbour in neighbours {
            let message = RosaryMessage::NewNeighbour(term.address(), true);
            context.call(neighbour, message, Call::Notice);
            self.probe(context, neighbour);
        }
    }

    pub(super) fn become_root(&mut self, context: &mut Context<'_>, term: Term) {
        let serial = self.next_serial();
        let Some(group) = &mut self.group else {
            return;
        };
        let inter = Ring::new(Inter { serial }, term.node(), self.config.shape());
        let heirs = group.list.heirs.iter().copied();
        let leaves = heirs.filter(|&heir| heir != self.me);
        self.root = Some(Box::new(Root::new(inter, leaves, context.now())));
        (group.term, group.watch) = (term, Watch::Trusting);
        self.revise_cache_list();
        self.register(context);
    }

    /// Follows a claim to this peer's group if it is better than the one known. A root that is
    /// outranked sends its leaves after it. Should the claimant be dead, succession begins anew.
    pub(super) fn learn_term(&mut self, context: &mut Context<'_>, term: Term) {
        let Some(group) = &mut self.group else {
            return;
        };
        if term.group != group.term.group || term <= group.term {
            return;
        }
        (group.term, group.watch) = (term, Watch::Trusting);
        // The claimant may be in the other half of a ring that a partition has split.
        group.intra.seek(context, term.address());
        self.give_up_all(context);
        if let Some(root) = self.root.take() {
            for &leaf in root.leaves.keys().filter(|&&leaf| leaf != term.address()) {
                context.call(leaf, RosaryMessage::NewRoot(term), Call::Notice);
            }
            self.send_catalogue(context, term.address());
            self.report(context);
        }
    }

    /// A root that is leaving wakes its first heirs.
    pub(super) fn resign(&self, context: &mut Context<'_>) {
        if let Some(group) = &self.group {
            for heir in group.list.heirs.iter().take(FIRST_ROUND) {
                let message = RosaryMessage::Succeed(group.term);
                context.call(heir.address, message, Call::Notice);
            }
        }
    }
}
