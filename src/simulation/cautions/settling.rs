//! Whether joining and publishing were over when measuring began.

use overlaysim_protocols::Object;
use overlaysim_traces::Caution;
use overlaysim_units::Time;

use crate::settings::Settings;
use crate::workloads::Outline;

/// The share of the peers that may still be on their first way in.
const STRAGGLING_PEERS: f64 = 0.02;
/// Publishing is over once the content under way is at most this share of what has arrived.
/// Under churn there may always be some.
const STRAGGLING_BYTES: f64 = 0.01;

/// What is still being set up. Counting visits every peer, so it is done only when needed.
pub(in crate::simulation) trait Unsettled {
    /// The peers that are online, and have never been members.
    fn newcomers(&self) -> usize;
    /// The copies that the origin has yet to offer.
    fn unpublished(&self) -> usize;
    /// The copies that peers are moving for the overlay, or have in line.
    fn copies_under_way(&self) -> Vec<Object>;
}

/// One part of setting up.
struct Task {
    /// It cannot be over before this time.
    earliest: Time,
    /// When it was first seen to be over.
    done: Option<Time>,
    /// What was left of it when measuring began, if it was not over by then.
    left: Option<usize>,
}

impl Task {
    fn new(earliest: Time) -> Self {
        Self {
            earliest,
            done: None,
            left: None,
        }
    }

    /// `remains` gives what is left, and whether that is too much.
    fn look(&mut self, now: Time, start: Time, remains: impl FnOnce() -> (usize, bool)) {
        let is_first_look = now >= start && self.left.is_none();
        if self.done.is_some() || (now <= self.earliest && !is_first_look) {
            return;
        }
        let (left, is_too_much) = remains();
        if !is_too_much {
            self.done = Some(now);
        } else if is_first_look {
            self.left = Some(left);
        }
    }

    fn ending(&self, end: Time) -> String {
        match self.done {
            Some(done) => format!("until {done}"),
            None => format!("until the run ended at {end}"),
        }
    }
}

pub(super) struct Settling {
    start: Time,
    /// The key that sets when the first requests are made.
    start_key: &'static str,
    peers: f64,
    /// Whether a full store or a NAT may keep a peer from taking a copy.
    may_be_refused: bool,
    joining: Task,
    publishing: Option<Task>,
    bytes_arrived: u64,
    /// The copies that the origin still had to place, at the last look.
    unpublished: usize,
}

impl Settling {
    pub fn new(settings: &Settings, outline: &Outline) -> Self {
        Self {
            start: outline.measured.start,
            start_key: outline.start_key,
            peers: settings.peers.count.into(),
            may_be_refused: (settings.peers.classes().iter())
                .any(|class| class.store().is_some() || !class.is_reachable()),
            joining: Task::new(settings.joining_ends()),
            publishing: outline
                .places_copies
                .then(|| Task::new(settings.publish_at())),
            bytes_arrived: 0,
            unpublished: 0,
        }
    }

    pub fn is_over(&self) -> bool {
        self.joining.done.is_some() && self.publishing.iter().all(|task| task.done.is_some())
    }

    pub fn copy_arrived(&mut self, bytes: u64) {
        self.bytes_arrived += bytes;
    }

    pub fn look(&mut self, now: Time, unsettled: &impl Unsettled) {
        let (peers, last_arrival) = (self.peers, self.joining.earliest);
        self.joining.look(now, self.start, || {
            let to_come = match now < last_arrival {
                true => peers * (1.0 - now.secs_f64() / last_arrival.secs_f64()),
                false => 0.0,
            };
            let left = unsettled.newcomers() + to_come as usize;
            (left, left as f64 > STRAGGLING_PEERS * peers)
        });
        if let Some(publishing) = &mut self.publishing {
            let is_to_come = now <= publishing.earliest;
            publishing.look(now, self.start, || {
                self.unpublished = unsettled.unpublished();
                let moving = unsettled.copies_under_way();
                let bytes: u64 = moving.iter().map(|object| object.size.bytes()).sum();
                let is_much = bytes as f64 > STRAGGLING_BYTES * self.bytes_arrived as f64;
                let left = self.unpublished + moving.len();
                (left, is_to_come || self.unpublished > 0 || is_much)
            });
        }
    }

    pub fn caution(&self, end: Time) -> Option<Caution> {
        let mut facts = Vec::new();
        if let Some(left) = self.joining.left {
            let (peers, ending) = (self.peers, self.joining.ending(end));
            facts.push(format!(
                "{left} of {peers} peers had yet to join, and joining went on {ending}"
            ));
        }
        if let Some(task) = &self.publishing
            && let Some(left) = task.left
        {
            let state = match task.earliest >= self.start {
                true => format!("nothing was published before {}", task.earliest),
                false => format!("{left} copies were under way or in line"),
            };
            facts.push(format!(
                "{state}, and publishing went on {}",
                task.ending(end)
            ));
        }
        let key = self.start_key;
        let remedy = match (self.is_over(), self.unpublished) {
            (true, _) => format!("Set `{key}` or `warmup` later than that."),
            (false, 0) => format!("Raise `duration`, and `{key}` with it."),
            (false, left) if self.may_be_refused => format!(
                "No member had taken {left} of the origin's copies. A peer takes none that its \
                 `storage` has no room for, and none unless it is `reachable`. If enough could, raise \
                 `underlay.server.bandwidth`, or `duration` and `{key}`."
            ),
            (false, left) => format!(
                "No member had taken {left} of the origin's copies. Raise `underlay.server.bandwidth`, \
                 or `duration` and `{key}`; if too few peers will take one, lower \
                 `content.copies` or `workload.free_rider_share`."
            ),
        };
        let (start, facts) = (self.start, facts.join("; "));
        let detail = format!("When measuring began at {start}, {facts}. {remedy}");
        (!facts.is_empty()).then(|| Caution::new("unsettled", detail))
    }
}
