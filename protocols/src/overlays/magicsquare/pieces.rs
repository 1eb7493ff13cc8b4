//! A round of smoothing, as each peer sees it: it cuts its slice into pieces for their next
//! holders, and gathers the pieces of its own next slice.

use overlaysim_units::Time;

use super::entries::Entry;
use super::histogram::{Share, scale};
use super::slice::{Key, Span};
use super::step::{Commit, PlanId, Step, Tier, Topic};
use super::{Context, ENTRIES_MOVED, MagicSquareAgent};
use crate::PeerId;

#[derive(Debug)]
pub struct Giving {
    pub plan: PlanId,
    leader: PeerId,
    /// The slice in order, and who gets each part.
    pieces: Vec<(Span, PeerId)>,
    /// Shipments that have neither arrived nor failed.
    under_way: usize,
    heard: Time,
}

/// The pieces that have come for this peer's next slice.
#[derive(Debug)]
pub struct Staged {
    pub plan: PlanId,
    span: Span,
    entries: Vec<Entry>,
    heard: Time,
}

/// Cuts `span` so that its `keys` fall in proportion to `shares`. The peer may hold more or fewer
/// than it reported.
fn cut(span: Span, keys: &[Key], shares: &[Share]) -> Vec<(Span, PeerId)> {
    let total = shares.iter().map(|share| share.entries).sum();
    let (mut start, mut counted, mut pieces) = (span.start, 0, Vec::new());
    for (place, share) in shares.iter().enumerate() {
        counted += share.entries;
        let rank = scale(keys.len() as u64, counted, total) as usize;
        let next = keys.get(rank).filter(|_| place + 1 < shares.len());
        let end = next.copied().unwrap_or(span.end);
        pieces.push((Span::new(start, end), share.peer));
        start = end;
    }
    pieces
}

impl MagicSquareAgent {
    fn giving(&mut self, Topic { index, plan }: Topic) -> Option<&mut Giving> {
        let giving = self.indexes[index].rounds.giving.as_deref_mut();
        giving.filter(|giving| giving.plan == plan)
    }

    pub(super) fn give(
        &mut self,
        context: &mut Context<'_>,
        leader: PeerId,
        topic: Topic,
        shares: &[Share],
    ) {
        if self.giving(topic).is_some() {
            return;
        }
        let Topic { index, plan } = topic;
        let own = &mut self.indexes[index];
        let keys: Vec<Key> = own.entries.keys().collect();
        let pieces = cut(own.slice.span(), &keys, shares);
        own.rounds.giving = Some(Box::new(Giving {
            plan,
            leader,
            pieces: pieces.clone(),
            under_way: 0,
            heard: context.now(),
        }));
        for (span, peer) in pieces {
            let entries = self.indexes[index].entries.copy(span);
            self.send_piece(context, topic, (span, peer), entries);
        }
    }

    fn send_piece(
        &mut self,
        context: &mut Context<'_>,
        topic: Topic,
        (span, peer): (Span, PeerId),
        entries: Vec<Entry>,
    ) {
        if peer != self.me().address {
            context.count(ENTRIES_MOVED, entries.len() as u64);
        }
        if let Some(giving) = self.giving(topic) {
            giving.under_way += 1;
        }
        self.send_step(context, peer, topic, Step::Piece { span, entries });
    }

    /// Entries that arrive after the slice was cut follow their pieces.
    pub(super) fn pass_on_latecomers(
        &mut self,
        context: &mut Context<'_>,
        index: usize,
        mut entries: Vec<Entry>,
    ) {
        let Some(giving) = &self.indexes[index].rounds.giving else {
            return;
        };
        entries.sort_by_key(|(key, _)| *key);
        let piece_of = |(key, _): &Entry| {
            let place = giving.pieces.partition_point(|(span, _)| span.end <= *key);
            let piece = giving.pieces.get(place).copied();
            piece.filter(|(span, _)| span.contains(*key))
        };
        let runs = entries.chunk_by(|a, b| piece_of(a) == piece_of(b));
        let runs: Vec<_> = runs
            .filter_map(|run| Some((piece_of(&run[0])?, run)))
            .collect();
        let topic = Topic {
            index,
            plan: giving.plan,
        };
        for (piece, run) in runs {
            self.send_piece(context, topic, piece, run.to_vec());
        }
    }

    pub(super) fn on_piece_shipped(&mut self, context: &mut Context<'_>, topic: Topic) {
        if let Some(giving) = self.giving(topic) {
            giving.under_way = giving.under_way.saturating_sub(1);
            self.report_if_given(context, topic);
        }
    }

    pub(super) fn on_pending_gift(
        &mut self,
        context: &mut Context<'_>,
        leader: PeerId,
        topic: Topic,
    ) {
        match self.giving(topic) {
            // Two heads may both count this peer in their stretches, and each must hear from it.
            Some(giving) => {
                giving.leader = leader;
                giving.heard = context.now();
            }
            None => self.excuse(context, leader, topic, Tier::Peer),
        }
        self.report_if_given(context, topic);
    }

    fn report_if_given(&mut self, context: &mut Context<'_>, topic: Topic) {
        let round = self.indexes[topic.index].slice.stamp().round;
        if let Some(giving) = self.giving(topic).filter(|giving| giving.under_way == 0) {
            let (leader, tier) = (giving.leader, Tier::Peer);
            self.send_step(context, leader, topic, Step::Ready { tier, round });
        }
    }

    pub(super) fn on_piece(
        &mut self,
        context: &mut Context<'_>,
        Topic { index, plan }: Topic,
        span: Span,
        entries: Vec<Entry>,
    ) {
        let (rounds, heard) = (&mut self.indexes[index].rounds, context.now());
        if rounds.has_committed(plan) {
            return self.absorb(context, index, entries);
        }
        match rounds.staged.iter_mut().find(|staged| staged.plan == plan) {
            Some(staged) => {
                staged.span.start = staged.span.start.min(span.start);
                staged.span.end = staged.span.end.max(span.end);
                staged.entries.extend(entries);
                staged.heard = heard;
            }
            None => rounds.staged.push(Staged {
                plan,
                span,
                entries,
                heard,
            }),
        }
    }

    pub(super) fn take_next_slice(
        &mut self,
        context: &mut Context<'_>,
        index: usize,
        commit: Commit,
    ) {
        let own = &mut self.indexes[index];
        own.rounds
            .giving
            .take_if(|giving| giving.plan == commit.plan);
        let staged = &mut own.rounds.staged;
        if let Some(place) = staged.iter().position(|staged| staged.plan == commit.plan) {
            let (staged, mut slice) = (staged.remove(place), own.slice);
            slice.move_to(staged.span, commit.round);
            self.set_slice(context, index, slice);
            self.absorb(context, index, staged.entries);
        }
    }

    /// Gives up the rounds last heard of before `time`. A round that this peer gives to is heard of
    /// through its leader; the pieces of any other may wait for a stretch that is busy.
    pub(super) fn abandon_pieces(&mut self, context: &mut Context<'_>, index: usize, time: Time) {
        let rounds = &mut self.indexes[index].rounds;
        let given_up = rounds.giving.take_if(|giving| giving.heard < time);
        let is_busy = rounds.giving.is_some();
        let is_over = |staged: &mut Staged| {
            if is_busy {
                staged.heard = context.now();
            }
            staged.heard < time || given_up.iter().any(|giving| giving.plan == staged.plan)
        };
        let abandoned: Vec<Staged> = rounds.staged.extract_if(.., is_over).collect();
        for staged in abandoned {
            self.absorb(context, index, staged.entries);
        }
    }
}
