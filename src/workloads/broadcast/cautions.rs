//! Whether the deliveries that the means cover stand for all that were wanted.

use std::collections::BTreeMap;

use overlaysim_protocols::{BroadcastId, PeerId};
use overlaysim_traces::{BroadcastRecord, Caution, DeliveryRecord};
use overlaysim_units::Time;

use super::spread::Spread;
use crate::workloads::Plan;

/// The deliveries of one message share its publisher and its paths, so they are not many samples.
const LEAST_MESSAGES: u64 = 10;
/// From this share on, the deliveries that were not made would have set the 99th percentile.
const UNDELIVERED: f64 = 0.01;
/// Beyond this share, the peers that stay no longer stand for those that are online.
const SHORT_STAYS: f64 = 0.25;
/// This share shows in the three digits of `delivery_ratio`.
const NOTICEABLE: f64 = 0.001;
/// A message is taken to need this many times as long as it, or the one before it, has taken.
const PATIENCE: f64 = 2.0;
/// Copies of a message are taken to be on their way until none has come for this share of the time
/// in which they came.
const LULL: f64 = 0.25;
/// From this share of the messages on, their missing duplicates show in the means.
const UNFINISHED: f64 = 0.02;
/// After a converged start, connections and meshes still form by messages.
const CONNECTING: Time = Time::from_secs(5);
/// The most deliveries that are remembered as missed, in case a copy comes after all.
const MOST_MISSED: usize = 1_000_000;
const REACHES: [&str; 3] = ["reach50_median_s", "reach90_median_s", "reach99_median_s"];

#[derive(Default)]
pub(super) struct Review {
    warmup: Time,
    timeout: Time,
    /// When measuring begins, if peers are still connecting then.
    early_start: Option<Time>,
    /// The messages that were left out because no publisher was online.
    pub skipped: u64,
    stillborn: u64,
    in_warmup: u64,
    /// Those that no peer should get.
    unwanted: u64,
    excused: u64,
    /// From here on, only messages after the warm-up that someone should get.
    messages: u64,
    expected: u64,
    undelivered: u64,
    /// The messages that fell short of each of [`REACHES`].
    unreached: [u64; 3],
    /// The greatest delay of the latest message that had its time.
    last_spreading: Option<Time>,
    /// The messages that the end of the run cut off, and the deliveries that they lack.
    cut_off_messages: u64,
    cut_off: u64,
    /// The messages of which copies were still arriving at the end.
    astir: u64,
    /// The peers that lacked each message when it was given up, and how many they are.
    missed: BTreeMap<u32, Vec<u32>>,
    remembered: usize,
    late: u64,
}

impl Review {
    pub fn new(plan: &Plan<'_>) -> Self {
        Self {
            warmup: plan.warmup,
            timeout: plan.workload.timeout,
            early_start: Some(plan.start.max(plan.warmup))
                .filter(|&start| plan.is_converged && start < CONNECTING),
            ..Self::default()
        }
    }

    /// Takes a message's final rows. `end` is that of the run, if the message was followed so far.
    pub fn add(
        &mut self,
        spread: &Spread,
        row: &BroadcastRecord,
        deliveries: &[DeliveryRecord],
        end: Option<Time>,
    ) {
        if row.time < self.warmup {
            self.in_warmup += 1;
            return;
        }
        self.stillborn += u64::from(spread.is_stillborn());
        self.excused += spread.excused;
        if row.expected == 0 {
            self.unwanted += 1;
            return;
        }
        let lull = (spread.stirred - row.time).scaled(LULL);
        self.astir += u64::from(end.is_some_and(|end| end < spread.stirred + lull));
        let lacking = row.expected - row.delivered;
        self.messages += 1;
        self.expected += row.expected;
        self.undelivered += lacking;
        for (count, reach) in self.unreached.iter_mut().zip(row.reach) {
            *count += u64::from(reach.is_none());
        }
        let longest = deliveries.iter().filter_map(|row| row.delay).max();
        let needed = self.last_spreading.max(longest).unwrap_or(self.timeout);
        if lacking > 0 && end.is_some_and(|end| end - row.time < needed.scaled(PATIENCE)) {
            self.cut_off_messages += 1;
            self.cut_off += lacking;
        } else {
            self.last_spreading = longest.or(self.last_spreading);
        }
        if lacking > 0 && end.is_none() {
            self.remember_missed(row.message, deliveries);
        }
    }

    fn remember_missed(&mut self, message: u32, deliveries: &[DeliveryRecord]) {
        let missed = deliveries.iter().filter(|row| row.delay.is_none());
        let peers: Vec<u32> = missed.map(|row| row.peer).collect();
        self.remembered += peers.len();
        self.missed.insert(message, peers);
        while self.remembered > MOST_MISSED
            && let Some((_, peers)) = self.missed.pop_first()
        {
            self.remembered -= peers.len();
        }
    }

    /// A copy has come of a message whose rows are written.
    pub fn arrive_late(&mut self, message: BroadcastId, peer: PeerId) {
        if let Some(peers) = self.missed.get_mut(&message.0)
            && let Ok(place) = peers.binary_search(&peer.0)
        {
            peers.remove(place);
            self.remembered -= 1;
            self.late += 1;
        }
    }

    fn share(&self, deliveries: u64) -> f64 {
        deliveries as f64 / self.expected.max(1) as f64
    }

    /// `unsent` messages of the scenario's `count` were still to come at the end.
    pub fn cautions(&self, unsent: u32) -> Vec<Caution> {
        let findings = [
            ("unsettled", self.too_early()),
            ("few-messages", self.too_few()),
            ("short-stays", self.short_stays()),
            ("unsent", self.unsent(unsent)),
            ("still-spreading", self.still_spreading()),
            ("late-copies", self.late_copies()),
            ("undelivered", self.undelivered()),
        ];
        let caution = |(name, detail): (_, Option<String>)| Some(Caution::new(name, detail?));
        findings.into_iter().filter_map(caution).collect()
    }

    fn too_early(&self) -> Option<String> {
        let start = self.early_start.filter(|_| self.messages > 0)?;
        Some(format!(
            "Measuring began at {start}, but after a converged start peers have yet to connect. Set \
             `workload.start` or `warmup` to {CONNECTING} or later."
        ))
    }

    fn too_few(&self) -> Option<String> {
        let (messages, early, warmup) = (self.messages, self.in_warmup, self.warmup);
        let remedy = match early {
            _ if self.unwanted > messages => format!(
                "Another {} were owed to nobody. Raise `peers.count`, or keep peers online for longer.",
                self.unwanted
            ),
            0 => "Raise `workload.broadcast.count` or `duration`.".to_owned(),
            _ => format!(
                "Another {early} came before the warm-up ended at {warmup}. Lower `warmup`, or \
                 raise `workload.start` or `workload.broadcast.count`."
            ),
        };
        (messages < LEAST_MESSAGES).then(|| {
            format!(
                "The messages that count, and that some peer should get, number {messages}. Means \
                 need {LEAST_MESSAGES}, since a message's deliveries all depend on its publisher. \
                 {remedy}"
            )
        })
    }

    fn short_stays(&self) -> Option<String> {
        let (excused, online, timeout) = (self.excused, self.excused + self.expected, self.timeout);
        (excused as f64 > SHORT_STAYS * online as f64).then(|| {
            format!(
                "In {excused} of {online} cases a subscriber left within {timeout} of a message, \
                 and every metric leaves those out. Lower `workload.timeout`, though not below the \
                 delays."
            )
        })
    }

    fn unsent(&self, to_come: u32) -> Option<String> {
        let lost = self.skipped + self.stillborn;
        let mut facts = Vec::new();
        if to_come > 0 {
            facts.push(format!(
                "{to_come} of the messages of `workload.broadcast.count` were still to come at the \
                 end. Raise `duration` or `workload.stop`, or lower `workload.broadcast.gap`."
            ));
        }
        if lost as f64 > UNDELIVERED * (self.messages + self.in_warmup) as f64 {
            facts.push(format!(
                "{lost} of the messages found no publisher online, or died with it before anyone \
                 had a copy, and no metric counts them as missed. Raise \
                 `workload.broadcast.publishers`, or keep peers online for longer."
            ));
        }
        (!facts.is_empty()).then(|| facts.join(" "))
    }

    fn still_spreading(&self) -> Option<String> {
        let (messages, lacking, expected) = (self.cut_off_messages, self.cut_off, self.expected);
        let fact = if self.share(lacking) >= NOTICEABLE {
            format!(
                "{messages} of the messages were still spreading, so {lacking} of {expected} \
                 deliveries count as missed, and the delays leave them out"
            )
        } else if self.astir as f64 > UNFINISHED * self.messages as f64 {
            format!(
                "copies of {} of the messages were still arriving, so duplicates and traffic are \
                 too low",
                self.astir
            )
        } else {
            return None;
        };
        Some(format!(
            "The run ended while {fact}. Raise `duration`, and end the messages earlier with \
             `workload.stop` or `workload.broadcast.count`."
        ))
    }

    fn late_copies(&self) -> Option<String> {
        let (late, expected, timeout) = (self.late, self.expected, self.timeout);
        (self.share(late) >= NOTICEABLE).then(|| {
            format!(
                "{late} of {expected} deliveries count as missed, but were made after their \
                 message had been given up to save memory. Raise `workload.timeout` from {timeout}."
            )
        })
    }

    fn undelivered(&self) -> Option<String> {
        let (undelivered, expected) = (self.undelivered, self.expected);
        let mut reaches = REACHES.iter().zip(self.unreached);
        let undefined = reaches.find(|&(_, count)| 2 * count > self.messages);
        let consequence = undefined.map(|(metric, count)| {
            format!(
                " `{metric}` is undefined, since {count} of {} messages never got so far, and a \
                 mean over replications leaves this run out.",
                self.messages
            )
        });
        let is_many = self.share(undelivered - self.cut_off) >= UNDELIVERED;
        (is_many || undefined.is_some()).then(|| {
            format!(
                "{undelivered} of {expected} deliveries were never made, and the delays leave \
                 them out, so give `delivery_ratio` beside them.{}",
                consequence.unwrap_or_default()
            )
        })
    }
}
