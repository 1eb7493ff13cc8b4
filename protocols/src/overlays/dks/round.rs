//! A round of link recovery: probe every link, then replace a few.
//!
//! A probe asks link j for its own link j, which is what link j + 1 should be. A newcomer learns
//! its links by the same means, in a round that starts with link 0 alone.

use super::links::Report;
use super::message::{Call, DksMessage, Occasion};
use super::metrics::{LINKS_REPAIRED, RECOVERY_MESSAGES};
use super::{Context, DksAgent};
use crate::chord::ring::Contact;

impl Occasion {
    /// Adds probes or their replies to the cost of recovery, unless they are part of joining.
    pub(super) fn count(self, context: &mut Context<'_>, messages: u64) {
        if self == Self::Recovery {
            context.count(RECOVERY_MESSAGES, messages);
        }
    }
}

/// The peers that could become the link of one level.
#[derive(Debug, Clone, Copy, Default)]
struct Candidates {
    exact: Option<Contact>,
    /// Short of the right place, but better than no link.
    nearer: Option<Contact>,
}

impl Candidates {
    fn take_best(&mut self) -> Option<Contact> {
        self.exact.take().or_else(|| self.nearer.take())
    }
}

#[derive(Debug)]
pub(super) struct Round {
    occasion: Occasion,
    probes_open: usize,
    repairs_left: u32,
    /// By level.
    candidates: Vec<Candidates>,
}

impl Round {
    fn candidates(&mut self, level: usize) -> &mut Candidates {
        if self.candidates.len() <= level {
            self.candidates.resize(level + 1, Candidates::default());
        }
        &mut self.candidates[level]
    }
}

impl DksAgent {
    pub(super) fn start_round(&mut self, context: &mut Context<'_>, occasion: Occasion) {
        self.round = Some(Round {
            occasion,
            probes_open: self.links.count(),
            repairs_left: self.config.repairs,
            candidates: Vec::new(),
        });
        for (level, link) in self.links.iter().enumerate() {
            self.probe(context, level, link.peer, Call::Probe);
        }
        self.continue_round(context);
    }

    fn probe(
        &self,
        context: &mut Context<'_>,
        level: usize,
        peer: Contact,
        call: fn(usize, Contact) -> Call,
    ) {
        let occasion = self.occasion();
        let probe = DksMessage::Probe {
            level: level as u8,
            occasion,
        };
        context.call(peer.address, probe, call(level, peer));
        occasion.count(context, 1);
    }

    /// That of the round that is running. Probes are sent and awaited only within one.
    pub(super) fn occasion(&self) -> Occasion {
        self.round
            .as_ref()
            .map_or(Occasion::Join, |round| round.occasion)
    }

    pub(super) fn on_probe(&self, context: &mut Context<'_>, level: u8, occasion: Occasion) {
        context.reply(DksMessage::Link(self.links.report(level.into()).into()));
        occasion.count(context, 1);
    }

    /// `report` is `None` if the link did not answer.
    pub(super) fn on_probed(
        &mut self,
        context: &mut Context<'_>,
        level: usize,
        peer: Contact,
        report: Option<Report>,
    ) {
        match report {
            Some(report) => {
                self.links.mark_working(peer.address);
                self.note_report(level, peer, report);
            }
            None => self.forget(context, peer.address),
        }
        if let Some(round) = &mut self.round {
            round.probes_open -= 1;
        }
        self.continue_round(context);
    }

    /// A candidate has answered, and becomes the link of `level`.
    pub(super) fn adopt(
        &mut self,
        context: &mut Context<'_>,
        level: usize,
        peer: Contact,
        report: Report,
    ) {
        if let (Some(old), Some(round)) = (self.links.get(level), &mut self.round) {
            round.repairs_left = round.repairs_left.saturating_sub(1);
            *round.candidates(level) = Candidates::default();
            if old.is_broken {
                context.count(LINKS_REPAIRED, 1);
                self.last_repaired = level;
            }
        }
        self.links.set(level, peer);
        self.note_report(level, peer, report);
        self.continue_round(context);
    }

    /// The links end where the next one would pass this peer.
    fn note_report(&mut self, level: usize, from: Contact, report: Report) {
        let (Some(round), Some(link)) = (&mut self.round, report.link) else {
            return;
        };
        let me = self.links.ring.me();
        let is_ahead = |peer: &Contact| peer.id.is_between(from.id, me.id);
        *round.candidates(level + 1) = if is_ahead(&link.peer) {
            Candidates {
                exact: link.if_working(),
                nearer: report.nearer.filter(is_ahead),
            }
        } else {
            self.links.end_at(level);
            Candidates::default()
        };
    }

    /// Once every probe has ended, tries the next repair, or else a further link at the top. With
    /// neither, the round is over.
    pub(super) fn continue_round(&mut self, context: &mut Context<'_>) {
        let Some(mut round) = self.round.take_if(|round| round.probes_open == 0) else {
            return;
        };
        let top = self.links.count();
        let next = self
            .next_repair(&mut round)
            .or_else(|| Some((top, round.candidates(top).take_best()?)));
        if let Some((level, peer)) = next {
            self.round = Some(round);
            self.probe(context, level, peer, Call::Adopt);
        } else if round.occasion == Occasion::Join {
            self.start_recovery(context);
        }
    }

    /// Broken links are taken in turn, so that no level starves. A round with none to repair moves
    /// the lowest link that joins and departures have put out of place.
    fn next_repair(&self, round: &mut Round) -> Option<(usize, Contact)> {
        if round.repairs_left == 0 {
            return None;
        }
        let links: Vec<_> = self.links.iter().enumerate().skip(1).collect();
        let (earlier, later) = links.split_at(self.last_repaired.min(links.len()));
        for &(level, link) in later.iter().chain(earlier).filter(|(_, l)| l.is_broken) {
            let mut candidates = std::iter::from_fn(|| round.candidates(level).take_best());
            if let Some(peer) = candidates.find(|&peer| peer != link.peer) {
                return Some((level, peer));
            }
        }
        links.into_iter().find_map(|(level, link)| {
            let exact = &mut round.candidates(level).exact;
            Some((level, exact.take_if(|peer| *peer != link.peer)?))
        })
    }
}
