//! A round of smoothing, as its leaders see it.
//!
//! Orders go down from the R_Node to the S_Nodes, or start at one S_Node, and on to the peers. Each
//! peer copies its entries to their next holders and reports ready. When all have, the commit goes
//! down and the boundaries move. Until then searches use the old slices, which are untouched.
//!
//! A peer that fails is left out, and the round goes on: under churn none would end otherwise.

use overlaysim_units::Time;

use super::histogram::Share;
use super::message::Message;
use super::payload::Advert;
use super::pieces::{Giving, Staged};
use super::step::{Commit, PlanId, Step, Tier, Topic};
use super::{Context, MagicSquareAgent};
use crate::PeerId;

/// A round is given up after this many smoothing periods with no word from its leader.
const PATIENCE_IN_PERIODS: f64 = 4.0;
/// Or after this long, if that is more: a shipment may take as long to fail.
const LEAST_PATIENCE: Time = Time::from_secs(20);
/// Reports from after a commit have reached an S_Node after this many periods.
const STRETCH_LAG_IN_PERIODS: f64 = 1.5;
/// And the R_Node after this many.
const RING_LAG_IN_PERIODS: f64 = 2.5;

/// The shares that each of a leader's followers is to fill.
pub type Orders = Vec<(PeerId, Vec<Share>)>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Progress {
    Ordered,
    Working,
    Ready,
    Failed,
}

/// Leading the stretches, or the peers of one stretch, through a round.
#[derive(Debug)]
struct Lead {
    tier: Tier,
    plan: PlanId,
    /// None where the round started.
    superior: Option<PeerId>,
    /// In order of address.
    followers: Vec<(PeerId, Progress)>,
    round: u32,
    heard: Time,
}

impl Lead {
    fn is_ready(&self) -> bool {
        let mut all = self.followers.iter();
        all.all(|(_, progress)| matches!(progress, Progress::Ready | Progress::Failed))
    }
}

/// The R_Node's order, while a round within the stretch ends.
#[derive(Debug)]
struct Deferred {
    plan: PlanId,
    shares: Vec<Share>,
}

/// The rounds of one index that a peer takes part in.
#[derive(Debug, Default)]
pub struct Rounds {
    leads: Vec<Lead>,
    deferred: Option<Box<Deferred>>,
    pub giving: Option<Box<Giving>>,
    pub staged: Vec<Staged>,
    pub last_commit: Option<Commit>,
}

impl Rounds {
    pub fn is_leading(&self) -> bool {
        !self.leads.is_empty()
    }

    pub fn is_idle(&self) -> bool {
        !self.is_leading() && self.giving.is_none() && self.staged.is_empty()
    }

    fn lead(&mut self, tier: Tier, plan: PlanId) -> Option<&mut Lead> {
        let mut leads = self.leads.iter_mut();
        leads.find(|lead| lead.tier == tier && lead.plan == plan)
    }

    fn takes_part_in(&self, plan: PlanId) -> bool {
        self.leads.iter().any(|lead| lead.plan == plan)
            || self.giving.iter().any(|giving| giving.plan == plan)
            || self.staged.iter().any(|staged| staged.plan == plan)
    }

    pub fn has_committed(&self, plan: PlanId) -> bool {
        self.last_commit.is_some_and(|commit| commit.plan == plan)
    }
}

impl MagicSquareAgent {
    pub(super) fn send_step(
        &mut self,
        context: &mut Context<'_>,
        to: PeerId,
        topic: Topic,
        step: Step,
    ) {
        let Topic { index, plan } = topic;
        let step = Box::new(step);
        self.ship(context, to, Message::Smooth { index, plan, step });
    }

    pub(super) fn start_round(
        &mut self,
        context: &mut Context<'_>,
        index: usize,
        tier: Tier,
        orders: Orders,
    ) {
        let plan = PlanId {
            leader: self.me().address,
            started: context.now(),
        };
        self.lead(context, Topic { index, plan }, tier, None, orders);
    }

    fn lead(
        &mut self,
        context: &mut Context<'_>,
        topic: Topic,
        tier: Tier,
        superior: Option<PeerId>,
        orders: Orders,
    ) {
        let Topic { index, plan } = topic;
        let followers = orders.iter().map(|(peer, _)| (*peer, Progress::Ordered));
        let mut followers: Vec<_> = followers.collect();
        followers.sort_by_key(|(peer, _)| *peer);
        let rounds = &mut self.indexes[index].rounds;
        rounds.leads.push(Lead {
            tier,
            plan,
            superior,
            followers,
            round: 0,
            heard: context.now(),
        });
        let (tier, after) = (tier.below(), rounds.last_commit);
        for (peer, shares) in orders {
            let prepare = Step::Prepare {
                tier,
                shares,
                after,
            };
            self.send_step(context, peer, topic, prepare);
        }
    }

    pub(super) fn on_step(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        topic: Topic,
        step: Step,
    ) {
        let Topic { index, plan } = topic;
        match step {
            Step::Prepare {
                tier,
                shares,
                after,
            } => {
                self.follow_commit(context, index, after);
                if self.indexes[index].rounds.has_committed(plan) {
                    return;
                }
                match tier {
                    Tier::Peer => self.give(context, from, topic, &shares),
                    _ => self.lead_stretch(context, topic, shares),
                }
            }
            Step::Piece { span, entries } => self.on_piece(context, topic, span, entries),
            Step::Pending { tier: Tier::Peer } => self.on_pending_gift(context, from, topic),
            Step::Pending { .. } => self.on_pending_stretch(context, topic),
            Step::Ready { tier, round } => {
                if let Some(lead) = self.indexes[index].rounds.lead(tier.above(), plan) {
                    lead.round = lead.round.max(round);
                    self.advance(context, topic, (tier, from), Progress::Ready);
                }
            }
            Step::Commit { round } => {
                self.follow_commit(context, index, Some(Commit { plan, round }))
            }
        }
    }

    /// Passes the R_Node's order on to the peers of this stretch.
    fn lead_stretch(&mut self, context: &mut Context<'_>, topic: Topic, shares: Vec<Share>) {
        let Topic { index, plan } = topic;
        let start = self.position(index);
        let own = &mut self.indexes[index];
        let mut leads = own.rounds.leads.iter();
        match leads.find(|lead| lead.tier == Tier::Stretch) {
            Some(lead) if lead.plan == plan => {}
            Some(lead) if lead.superior.is_none() => {
                own.rounds.deferred = Some(Box::new(Deferred { plan, shares }));
            }
            _ => {
                // Rounds of two R_Nodes could wait for each other for ever, so the earlier is given up.
                own.rounds.leads.retain(|lead| lead.tier != Tier::Stretch);
                let histograms = own.histograms.get_or_insert_default();
                let orders = histograms.stretch.survey(start).divide(&shares);
                self.lead(context, topic, Tier::Stretch, Some(plan.leader), orders);
                self.conclude_if_ready(context, topic, Tier::Stretch);
            }
        }
    }

    fn resume_deferred(&mut self, context: &mut Context<'_>, index: usize) {
        if let Some(deferred) = self.indexes[index].rounds.deferred.take() {
            let Deferred { plan, shares } = *deferred;
            self.lead_stretch(context, Topic { index, plan }, shares);
        }
    }

    fn on_pending_stretch(&mut self, context: &mut Context<'_>, topic: Topic) {
        let Topic { index, plan } = topic;
        let rounds = &mut self.indexes[index].rounds;
        if let Some(lead) = rounds.lead(Tier::Stretch, plan) {
            lead.heard = context.now();
            self.conclude_if_ready(context, topic, Tier::Stretch);
        } else if !rounds.deferred.iter().any(|order| order.plan == plan) {
            self.excuse(context, plan.leader, topic, Tier::Stretch);
        }
    }

    /// Lets a round go on without this peer, which has given it up for another or has restarted.
    pub(super) fn excuse(
        &mut self,
        context: &mut Context<'_>,
        leader: PeerId,
        topic: Topic,
        tier: Tier,
    ) {
        let round = self.indexes[topic.index].slice.stamp().round;
        self.send_step(context, leader, topic, Step::Ready { tier, round });
    }

    pub(super) fn on_step_shipped(
        &mut self,
        context: &mut Context<'_>,
        to: PeerId,
        topic: Topic,
        step: &Step,
        arrived: bool,
    ) {
        let progress = if arrived {
            Progress::Working
        } else {
            Progress::Failed
        };
        match *step {
            Step::Prepare { tier, .. } | Step::Pending { tier } => {
                self.advance(context, topic, (tier, to), progress);
            }
            Step::Piece { .. } => self.on_piece_shipped(context, topic),
            Step::Ready { .. } | Step::Commit { .. } => {}
        }
    }

    /// Records how far a follower has got, unless it has ended already.
    fn advance(
        &mut self,
        context: &mut Context<'_>,
        topic: Topic,
        (follower_tier, peer): (Tier, PeerId),
        progress: Progress,
    ) {
        let tier = follower_tier.above();
        let Some(lead) = self.indexes[topic.index].rounds.lead(tier, topic.plan) else {
            return;
        };
        let place = lead
            .followers
            .binary_search_by_key(&peer, |(peer, _)| *peer);
        if let Ok(place) = place
            && let known @ (Progress::Ordered | Progress::Working) = &mut lead.followers[place].1
        {
            *known = progress;
            self.conclude_if_ready(context, topic, tier);
        }
    }

    fn conclude_if_ready(&mut self, context: &mut Context<'_>, topic: Topic, tier: Tier) {
        let Topic { index, plan } = topic;
        let lead = self.indexes[index].rounds.lead(tier, plan);
        let Some(lead) = lead.filter(|lead| lead.is_ready()) else {
            return;
        };
        let round = lead.round;
        match lead.superior {
            Some(superior) => self.send_step(context, superior, topic, Step::Ready { tier, round }),
            None => {
                let round = round.saturating_add(1);
                self.follow_commit(context, index, Some(Commit { plan, round }));
            }
        }
    }

    /// Living messages carry the last commit too, so a peer never takes a neighbour's new boundary
    /// without the entries that go with it.
    pub(super) fn follow_commits(&mut self, context: &mut Context<'_>, adverts: &[Advert]) {
        for (index, advert) in adverts.iter().enumerate() {
            self.follow_commit(context, index, advert.commit);
        }
    }

    fn follow_commit(&mut self, context: &mut Context<'_>, index: usize, commit: Option<Commit>) {
        let rounds = &mut self.indexes[index].rounds;
        let Some(commit) = commit.filter(|commit| rounds.takes_part_in(commit.plan)) else {
            return;
        };
        rounds.last_commit = Some(commit);
        let Commit { plan, round } = commit;
        let ended: Vec<Lead> = rounds
            .leads
            .extract_if(.., |lead| lead.plan == plan)
            .collect();
        for lead in ended {
            self.outdate_histogram(context.now(), index, lead.tier);
            for (peer, _) in lead.followers {
                self.send_step(context, peer, Topic { index, plan }, Step::Commit { round });
            }
        }
        self.take_next_slice(context, index, commit);
        self.resume_deferred(context, index);
    }

    fn outdate_histogram(&mut self, now: Time, index: usize, tier: Tier) {
        let lag = match tier {
            Tier::Ring => RING_LAG_IN_PERIODS,
            _ => STRETCH_LAG_IN_PERIODS,
        };
        if let Some(histograms) = &mut self.indexes[index].histograms {
            let histogram = histograms.of(tier);
            histogram.level();
            histogram.stale_until = now + self.config.smoothing_period.scaled(lag);
        }
    }

    /// Tells followers that their rounds go on, and gives up those whose leaders have fallen silent.
    pub(super) fn tend_rounds(&mut self, context: &mut Context<'_>, index: usize) {
        let patience = self.config.smoothing_period.scaled(PATIENCE_IN_PERIODS);
        let silent_since = context.now() - patience.max(LEAST_PATIENCE);
        let leads = &mut self.indexes[index].rounds.leads;
        leads.retain(|lead| lead.superior.is_none() || lead.heard >= silent_since);
        let mut reminders = Vec::new();
        for lead in leads {
            for &(peer, progress) in &lead.followers {
                if matches!(progress, Progress::Working | Progress::Ready) {
                    reminders.push((peer, lead.plan, lead.tier.below()));
                }
            }
        }
        for (peer, plan, tier) in reminders {
            self.send_step(context, peer, Topic { index, plan }, Step::Pending { tier });
        }
        self.abandon_pieces(context, index, silent_since);
        self.resume_deferred(context, index);
    }
}
