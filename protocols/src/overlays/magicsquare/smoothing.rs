//! Deciding to smooth: reports go to the S_Node and from there to the R_Node, and each starts a
//! round when its histogram is uneven.

use super::histogram::{Histogram, Report, Survey};
use super::links::Side;
use super::message::Message;
use super::payload::{Errand, Routed};
use super::step::Tier;
use super::{Call, Context, MagicSquareAgent, RING_SMOOTHINGS, STRETCH_SMOOTHINGS};
use crate::Id;

/// A report counts for this many smoothing periods.
const LIFETIME_IN_PERIODS: f64 = 3.5;
/// Under churn some report is always missing, so a head waits for it only this many periods.
const MOST_HESITATIONS: u8 = 3;

#[derive(Debug, Default)]
pub struct Histograms {
    pub stretch: Histogram,
    /// Empty except at the R_Node.
    pub ring: Histogram,
}

impl Histograms {
    pub fn of(&mut self, tier: Tier) -> &mut Histogram {
        match tier {
            Tier::Ring => &mut self.ring,
            _ => &mut self.stretch,
        }
    }
}

impl MagicSquareAgent {
    pub(super) fn tend_smoothing(&mut self, context: &mut Context<'_>, index: usize) {
        self.tend_rounds(context, index);
        let report = self.own_report(index);
        if !self.is_head(index) {
            self.indexes[index].histograms = None;
            if let Some(head) = self.indexes[index].head {
                let report = Box::new(report);
                context.call(head, Message::Report { index, report }, Call::Notice);
            }
            return;
        }
        let (now, start) = (context.now(), report.position);
        let lifetime = self.config.smoothing_period.scaled(LIFETIME_IN_PERIODS);
        let own = &mut self.indexes[index];
        let histograms = own.histograms.get_or_insert_default();
        histograms.stretch.record(report, now);
        histograms.stretch.forget_before(now - lifetime);
        histograms.ring.forget_before(now - lifetime);
        let report = sum_up(&histograms.stretch.survey(start));
        let to_r_node = Routed::new(own.axis.anchor, Errand::Report { index, report });
        self.route(context, to_r_node);
        if self.indexes[index].slice.is_first {
            self.smooth_if_uneven(context, index, Tier::Ring);
        }
        self.smooth_if_uneven(context, index, Tier::Stretch);
    }

    pub(super) fn position(&self, index: usize) -> Id {
        self.indexes[index].axis.position(self.me().id)
    }

    fn own_report(&self, index: usize) -> Report {
        let own = &self.indexes[index];
        let successor = self.links.next(Side::Right).unwrap_or(self.me());
        Report {
            position: self.position(index),
            next: own.axis.position(successor.id),
            peers: vec![self.me().address],
            entries: own.entries.len() as u64,
            is_final: own.slice.is_last || self.is_tall(successor),
            is_whole: true,
        }
    }

    pub(super) fn on_peer_report(&mut self, context: &Context<'_>, index: usize, report: Report) {
        if self.is_head(index) {
            let histograms = self.indexes[index].histograms.get_or_insert_default();
            histograms.stretch.record(report, context.now());
        }
    }

    pub(super) fn on_stretch_report(
        &mut self,
        context: &Context<'_>,
        index: usize,
        report: Report,
    ) {
        let histograms = self.indexes[index].histograms.get_or_insert_default();
        histograms.ring.record(report, context.now());
    }

    fn smooth_if_uneven(&mut self, context: &mut Context<'_>, index: usize, tier: Tier) {
        let start = self.position(index);
        let own = &mut self.indexes[index];
        let histogram = own.histograms.get_or_insert_default().of(tier);
        if own.rounds.is_leading() || context.now() < histogram.stale_until {
            return;
        }
        let survey = histogram.survey(start);
        if !survey.is_uneven(self.config.c) {
            histogram.hesitations = 0;
        } else if !survey.is_whole && histogram.hesitations < MOST_HESITATIONS {
            histogram.hesitations += 1;
        } else {
            let orders = survey.divide(&survey.even_shares());
            histogram.hesitations = 0;
            let counter = match tier {
                Tier::Ring => RING_SMOOTHINGS,
                _ => STRETCH_SMOOTHINGS,
            };
            context.count(counter, 1);
            self.start_round(context, index, tier, orders);
        }
    }
}

/// A stretch as one bar. Its survey has at least the head's own.
fn sum_up(stretch: &Survey<'_>) -> Report {
    let (first, last) = (stretch.bars[0], stretch.bars[stretch.bars.len() - 1]);
    Report {
        position: first.position,
        next: last.next,
        peers: stretch.peers(),
        entries: stretch.entries(),
        is_final: last.next <= last.position,
        is_whole: stretch.is_whole,
    }
}
