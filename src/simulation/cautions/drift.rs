//! Whether the results were still changing, so that their means depend on the length of the run.

use std::ops::Range;

use overlaysim_plots::quantity;
use overlaysim_traces::{Caution, Estimate, Outcome, QueryRecord, Via};
use overlaysim_units::Time;

use crate::settings::Settings;
use crate::workloads::Outline;

/// The window is cut into this many parts, and the first is compared with the last.
const PARTS: f64 = 3.0;
/// A time or a rate has drifted if it has changed by this factor.
const FACTOR: f64 = 2.0;
/// A ratio has drifted if it has changed by this much.
const RATIO_CHANGE: f64 = 0.1;
/// A change must also exceed this many standard errors.
const STANDARD_ERRORS: f64 = 4.0;
const LEAST_REQUESTS: f64 = 20.0;
/// A message's delay is a mean over many peers.
const LEAST_MESSAGES: f64 = 4.0;
/// Upkeep comes in rounds, which a shorter part may miss.
const LEAST_PART: Time = Time::from_secs(30);

/// A metric, with its unit and its value for one request.
type Quantity = (
    &'static str,
    &'static str,
    fn(&QueryRecord<'_>) -> Option<f64>,
);

/// A metric, with its unit and its means in the first part and the last.
type Change = (&'static str, &'static str, [f64; 2]);

const QUANTITIES: [Quantity; 4] = [
    ("`hit_ratio`", "", |row| {
        let is_hit = row.outcome == Outcome::Ok && row.via != Some(Via::Origin);
        let is_decided = row.outcome.is_decided();
        is_decided.then(|| u8::from(is_hit).into())
    }),
    ("`response_mean_s`", "s", |row| if_ok(row, row.response)),
    ("`complete_mean_s`", "s", |row| if_ok(row, row.complete)),
    // It shows that copies are gathering near the askers long before the noisier times do.
    (
        "The share of answers from the asker's own store or group",
        "",
        |row| Some(u8::from(matches!(row.via?, Via::Local | Via::Group)).into()),
    ),
];

fn if_ok(row: &QueryRecord<'_>, time: Option<Time>) -> Option<f64> {
    time.filter(|_| row.outcome == Outcome::Ok)
        .map(Time::secs_f64)
}

#[derive(Debug, Clone, Copy, Default)]
struct Moments {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.sum += value;
        self.squares += value * value;
    }

    fn mean(&self) -> f64 {
        self.sum / self.count
    }

    fn variance_of_mean(&self) -> f64 {
        (self.squares / self.count - self.mean().powi(2)).max(0.0) / self.count
    }
}

pub(super) struct Drift {
    parts: [Range<Time>; 2],
    /// For each quantity, in each part.
    moments: [[Moments; 2]; QUANTITIES.len()],
    delays: [Moments; 2],
    /// The bytes of upkeep and the online peer-seconds, in each part.
    upkeep: [(f64, f64); 2],
    /// The time of the last look, and the bytes of upkeep until then.
    looked: (Time, u64),
}

impl Drift {
    /// There is none where the scenario itself changes something within the window.
    pub fn new(settings: &Settings, outline: &Outline, window: &Range<Time>) -> Option<Self> {
        let faults = settings.fault.iter().flat_map(|f| [Some(f.at), f.until]);
        let changes = settings.churn.iter().flat_map(|churn| &churn.change);
        let mut events = (faults.flatten().chain(changes.map(|change| change.at)))
            .chain(settings.churn.as_ref().and_then(|churn| churn.until));
        let is_meant = events.any(|time| window.start < time && time < window.end)
            || (outline.unsteady.iter())
                .any(|load| load.start < window.end && load.end > window.start);
        let part = (window.end - window.start).scaled(1.0 / PARTS);
        (!is_meant).then(|| Self {
            parts: [
                window.start..window.start + part,
                window.end - part..window.end,
            ],
            moments: Default::default(),
            delays: Default::default(),
            upkeep: Default::default(),
            looked: Default::default(),
        })
    }

    pub fn add(&mut self, row: &QueryRecord<'_>) {
        let Some(part) = self.parts.iter().position(|part| part.contains(&row.time)) else {
            return;
        };
        for ((.., value), moments) in QUANTITIES.iter().zip(&mut self.moments) {
            if let Some(value) = value(row) {
                moments[part].add(value);
            }
        }
    }

    pub fn add_delay(&mut self, published: Time, delay: Time) {
        if let Some(part) = self.parts.iter().position(|part| part.contains(&published)) {
            self.delays[part].add(delay.secs_f64());
        }
    }

    pub fn look(&mut self, now: Time, upkeep_bytes: u64, online: u64) {
        let (then, bytes_then) = std::mem::replace(&mut self.looked, (now, upkeep_bytes));
        if let Some(part) = self.parts.iter().position(|part| part.contains(&then)) {
            self.upkeep[part].0 += (upkeep_bytes - bytes_then) as f64;
            self.upkeep[part].1 += online as f64 * (now - then).secs_f64();
        }
    }

    fn drifted_upkeep(&self) -> Option<Change> {
        let [first, last] = self
            .upkeep
            .map(|(bytes, peer_seconds)| bytes / peer_seconds);
        let is_long = self.parts[0].end - self.parts[0].start >= LEAST_PART;
        let is_large = first > FACTOR * last || last > FACTOR * first;
        (is_long && is_large).then_some(("`upkeep_bytes_per_peer_s`", "B/s", [first, last]))
    }

    fn drifted_quantity(&self) -> Option<Change> {
        let mut quantities = QUANTITIES.iter().zip(&self.moments);
        let ((metric, unit, _), moments) = quantities
            .find(|((_, unit, _), moments)| has_drifted(unit, moments, LEAST_REQUESTS))?;
        Some((metric, unit, moments.map(|part| part.mean())))
    }

    fn drifted_delay(&self) -> Option<Change> {
        let means = self.delays.map(|part| part.mean());
        has_drifted("s", &self.delays, LEAST_MESSAGES).then_some(("`delay_mean_s`", "s", means))
    }

    pub fn caution(&self) -> Option<Caution> {
        let (metric, unit, means) = self
            .drifted_quantity()
            .or_else(|| self.drifted_delay())
            .or_else(|| self.drifted_upkeep())?;
        let [first, last] = means.map(|mean| quantity(Estimate::of(&[mean]), unit));
        let detail = format!(
            "{metric} was {first} in the first third of the measured time and {last} in the last, \
             so the means depend on the run's length. Raise `warmup`, and `duration` with it."
        );
        Some(Caution::new("drifting", detail))
    }
}

fn has_drifted(unit: &str, [first, last]: &[Moments; 2], least_samples: f64) -> bool {
    let (low, high) = (first.mean().min(last.mean()), first.mean().max(last.mean()));
    let is_large = match unit {
        "" => high - low >= RATIO_CHANGE,
        _ => high >= FACTOR * low,
    };
    let error = (first.variance_of_mean() + last.variance_of_mean()).sqrt();
    first.count.min(last.count) >= least_samples && is_large && high - low > STANDARD_ERRORS * error
}
