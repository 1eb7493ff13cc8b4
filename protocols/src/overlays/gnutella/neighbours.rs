//! Choosing whom to link to: on joining, to replace a link, and to merge with another overlay.

use rand::RngExt;
use rand::seq::IteratorRandom;

use super::links::Motive;
use super::{Context, GnutellaAgent, Timer};
use crate::{ConnectionId, PeerId};

/// Attempts in one ping interval, for each link wanted.
const ATTEMPTS_PER_LINK: usize = 6;
const MOST_SUGGESTIONS: usize = 16;
/// A peer that this many lists of contacts have not helped starts an overlay of its own.
const PATIENCE_ROUNDS: u8 = 5;
/// A peer that knows n others links to a stranger with this chance over n, so that even a small
/// overlay sends out a few such links in each contact interval.
const MERGE_LINKS: f64 = 4.0;
const MERGE_REFERRALS: u8 = 2;
/// The ping intervals for which a pong is kept.
const PONG_LIFETIME: u64 = 2;

impl GnutellaAgent {
    /// The links to flooding peers that this peer keeps.
    pub(super) fn wanted_links(&self) -> usize {
        if self.is_leaf {
            self.config.leaf_degree
        } else {
            self.config.degree
        }
    }

    fn is_short(&self) -> bool {
        self.links.mesh_places() < self.wanted_links()
    }

    pub(super) fn has_surplus(&self) -> bool {
        self.links.mesh().count() > self.wanted_links()
    }

    fn is_stranger(&self, peer: PeerId) -> bool {
        !self.pongs.knows(peer) && self.links.to(peer).is_none()
    }

    pub(super) fn use_contacts(&mut self, context: &mut Context<'_>, contacts: &[PeerId]) {
        if self.links.mesh_places() == 0 {
            self.tried.clear();
            self.lonely_rounds = match contacts {
                [] => PATIENCE_ROUNDS,
                _ => self.lonely_rounds.saturating_add(1),
            };
        }
        if self.is_short() {
            self.suggest(contacts);
            return self.replace_links(context);
        }
        let chance = MERGE_LINKS / self.pongs.peers().len() as f64;
        if !self.is_leaf && context.random().random::<f64>() < chance {
            self.link_to_stranger(context, contacts, MERGE_REFERRALS);
        }
    }

    fn suggest(&mut self, peers: &[PeerId]) {
        self.suggestions.extend(peers);
        let excess = self.suggestions.len().saturating_sub(MOST_SUGGESTIONS);
        self.suggestions.drain(..excess);
    }

    pub(super) fn replace_links(&mut self, context: &mut Context<'_>) {
        let attempts = ATTEMPTS_PER_LINK * self.wanted_links();
        while self.is_short() && self.tried.len() < attempts {
            let Some(peer) = self.next_candidate(context) else {
                break;
            };
            self.tried.push(peer);
            self.connect(context, peer, Motive::Shortage);
        }
        if self.links.mesh_places() > 0 {
            return;
        }
        if self.lonely_rounds < PATIENCE_ROUNDS {
            context.ask_for_contacts();
        } else {
            // A leaf that finds no ultrapeer with room becomes one, if others can reach it.
            self.is_leaf &= !context.setup().reachable;
            context.joined();
        }
    }

    fn next_candidate(&mut self, context: &mut Context<'_>) -> Option<PeerId> {
        let is_untried =
            |peer: &PeerId| !self.tried.contains(peer) && self.links.to(*peer).is_none();
        let suggested = std::iter::from_fn(|| self.suggestions.pop()).find(is_untried);
        let cached = self.pongs.peers().filter(is_untried);
        suggested.or_else(|| cached.choose(context.random()))
    }

    pub(super) fn on_refused(&mut self, context: &mut Context<'_>, why: Motive, others: &[PeerId]) {
        match why {
            Motive::Shortage => self.suggest(others),
            Motive::Merge { referrals: 0 } => {}
            Motive::Merge { referrals } => self.link_to_stranger(context, others, referrals - 1),
        }
        self.replace_links(context);
    }

    /// No message tells whether a peer is in this overlay, but one that no pong names may not be.
    fn link_to_stranger(&mut self, context: &mut Context<'_>, peers: &[PeerId], referrals: u8) {
        let Some(&stranger) = peers.iter().find(|&&peer| self.is_stranger(peer)) else {
            return;
        };
        if !self.has_room(false) {
            self.shed_any(context, None);
        }
        self.connect(context, stranger, Motive::Merge { referrals });
    }

    /// Gives up another link for a bridge, so that merging does not fill the overlay up. Where
    /// surplus links are shed, it gives up all of those, or the bridge might be taken for one.
    pub(super) fn make_room_for(&mut self, context: &mut Context<'_>, bridge: ConnectionId) {
        while self.has_surplus() {
            self.shed_any(context, Some(bridge));
            if !self.config.shed_surplus {
                break;
            }
        }
    }

    fn shed_any(&mut self, context: &mut Context<'_>, except: Option<ConnectionId>) {
        let links = self.links.mesh().map(|link| link.id);
        let others = links.filter(|&link| Some(link) != except);
        if let Some(link) = others.choose(context.random()) {
            self.shed(context, link);
        }
    }

    pub(super) fn on_tick(&mut self, context: &mut Context<'_>) {
        let interval = self.config.ping_interval;
        self.pongs
            .forget_before(context.now() - interval * PONG_LIFETIME);
        self.tried.clear();
        if !self.is_short() {
            self.suggestions = Vec::new();
        }
        // Nobody will link to a peer behind NAT that is alone.
        if !context.setup().reachable && self.links.mesh_places() == 0 {
            context.ask_for_contacts();
        }
        self.replace_links(context);
        context.set_timer(interval, Timer::Tick);
    }
}
