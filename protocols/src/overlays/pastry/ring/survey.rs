//! The second stage of a join: the newcomer asks its entries for theirs, keeps the nearer peers, and
//! announces the table that results.

use std::collections::{BTreeSet, VecDeque};

use overlaysim_units::Time;

use super::{Holder, Level, Node, Ring, RingCall, RingMessage};

/// More calls at a time would queue behind each other, and be timed as longer than they are.
const CALLS_AT_A_TIME: usize = 16;
/// A candidate that misses one probe is passed over.
const PROBE_ATTEMPTS: u8 = 1;

enum Errand {
    /// Ask an entry for the row that it is in. Its other rows hold peers that are near it, but
    /// either far from the newcomer or in the entry's own slot.
    Ask(Node),
    Probe(Node),
}

pub(super) struct Survey {
    errands: VecDeque<Errand>,
    /// Each peer is timed once.
    met: BTreeSet<Node>,
    unanswered: usize,
}

impl<L: Level> Ring<L> {
    pub(super) fn start_survey(&mut self, context: &mut Holder<'_, L>) {
        self.survey = Some(Box::new(Survey {
            errands: self.table.nodes().map(Errand::Ask).collect(),
            met: self.known().collect(),
            unanswered: 0,
        }));
        self.continue_survey(context);
    }

    /// A call of the survey has ended. `row` is what an entry named, if it was asked and answered.
    pub(super) fn on_surveyed(&mut self, context: &mut Holder<'_, L>, mut row: Vec<Node>) {
        row.retain(|&node| self.may_try(node, context.now()));
        if let Some(survey) = &mut self.survey {
            survey.unanswered -= 1;
            let strangers = row.into_iter().filter(|&node| survey.met.insert(node));
            survey.errands.extend(strangers.map(Errand::Probe));
        }
        self.continue_survey(context);
    }

    pub(super) fn on_survey_reply(
        &mut self,
        context: &mut Holder<'_, L>,
        sender: Node,
        message: Option<RingMessage<L::Payload>>,
        round_trip: Time,
    ) {
        self.table.offer(sender, Some(round_trip));
        let row = match message {
            Some(RingMessage::Row(_, nodes)) => nodes,
            _ => Vec::new(),
        };
        self.on_surveyed(context, row);
    }

    fn continue_survey(&mut self, context: &mut Holder<'_, L>) {
        let Some(mut survey) = self.survey.take() else {
            return;
        };
        while survey.unanswered < CALLS_AT_A_TIME
            && let Some(errand) = survey.errands.pop_front()
        {
            survey.unanswered += 1;
            self.run_errand(context, &errand);
        }
        match survey.unanswered {
            0 => self.announce(context),
            _ => self.survey = Some(survey),
        }
    }

    fn run_errand(&self, context: &mut Holder<'_, L>, errand: &Errand) {
        match *errand {
            Errand::Ask(node) => {
                let message = RingMessage::AskRow(self.table.row_of(node.id));
                self.call(context, node, message, RingCall::Survey(node.id));
            }
            Errand::Probe(node) => {
                let message = self.level.message(Some(node.id), RingMessage::Probe);
                let call = self.level.call(RingCall::Survey(node.id));
                context.call_with_attempts(node.address, message, call, PROBE_ATTEMPTS);
            }
        }
    }

    fn announce(&self, context: &mut Holder<'_, L>) {
        for node in self.table.nodes() {
            let row = self.table.row(self.table.row_of(node.id)).collect();
            let message = RingMessage::Announce(self.me.id, row);
            self.call(context, node, message, RingCall::Measure(node.id));
        }
    }
}
