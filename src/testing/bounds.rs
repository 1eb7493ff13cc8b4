//! What an overlay may store, send and queue during a storm, measured against the same run in calm.

use overlaysim_protocols::harness::Burden;
use overlaysim_sim::Totals;
use overlaysim_units::Time;

use super::Trial;
use super::storm::STORM;
use crate::settings::FaultKind;

/// Rates are taken over this long, so that the burst after a mass crash is no runaway.
const WINDOW_SECONDS: usize = 60;
/// The calm run is measured over these seconds, when its content is in place.
const CALM: std::ops::Range<u64> = 100..160;

/// A quantity, and how far above its calm level it may go.
struct Bound {
    name: &'static str,
    of: fn(&Level) -> f64,
    times_calm: f64,
    /// A lower calm level counts as this, since next to nothing is easily multiplied.
    least_calm: f64,
}

const BOUNDS: [Bound; 3] = [
    Bound {
        name: "query messages delivered for each request",
        of: |level| level.deliveries_per_request,
        times_calm: 8.0,
        least_calm: 2.0,
    },
    Bound {
        name: "messages a second for each peer",
        of: |level| level.messages,
        times_calm: 25.0,
        least_calm: 1.0,
    },
    Bound {
        name: "open calls, timers and transfers for each peer",
        of: |level| level.queued,
        times_calm: 10.0,
        least_calm: 4.0,
    },
];
/// The sets of copies that may be on their way to or from the peers that should hold them.
const SPARE_SETS: f64 = 2.0;

/// The state of a run at the end of a second.
struct Sample {
    totals: Totals,
    burden: Burden,
}

impl Sample {
    fn of(trial: &Trial) -> Self {
        Self {
            totals: trial.totals(),
            burden: trial.burden(),
        }
    }
}

/// Means over a run of samples. They are for each peer of the scenario, online or not.
struct Level {
    copies: f64,
    deliveries_per_request: f64,
    messages: f64,
    queued: f64,
}

impl Level {
    fn over(samples: &[Sample], trial: &Trial) -> Self {
        let settings = trial.settings();
        let (peers, seconds) = (f64::from(settings.peers.count), (samples.len() - 1) as f64);
        let added = samples[samples.len() - 1].totals.since(samples[0].totals);
        let mean = |value: fn(&Burden) -> usize| {
            let sum: usize = samples.iter().map(|sample| value(&sample.burden)).sum();
            sum as f64 / samples.len() as f64
        };
        let requests = peers * seconds / super::chaos::INTERVAL.secs_f64();
        Self {
            copies: mean(|burden| burden.copies),
            deliveries_per_request: added.peer_queries as f64 / requests,
            messages: added.messages as f64 / peers / seconds,
            queued: mean(|burden| burden.queued) / peers,
        }
    }
}

/// A run without failures.
pub(super) struct Calm {
    level: Level,
    trial: Trial,
    /// From the start of [`CALM`], as far as the run has been needed.
    samples: Vec<Sample>,
}

impl Calm {
    pub(super) fn measure(mut trial: Trial) -> Self {
        let seconds = CALM.start..=CALM.end;
        let samples = seconds.map(|second| Sample::of(trial.run_until(Time::from_secs(second))));
        let samples: Vec<Sample> = samples.collect();
        let mut level = Level::over(&samples, &trial);
        let content = &trial.settings().content;
        level.copies = level
            .copies
            .max(f64::from(content.objects * content.copies));
        Self {
            level,
            trial,
            samples,
        }
    }

    /// Caches and popular objects add copies with time, failures or none. So the level of copies
    /// is raised to what this run has in the minute before `second`.
    fn follow_copies(&mut self, second: u64) {
        for next in CALM.start + self.samples.len() as u64..=second {
            let trial = self.trial.run_until(Time::from_secs(next));
            self.samples.push(Sample::of(trial));
        }
        let minute = &self.samples[self.samples.len() - WINDOW_SECONDS - 1..];
        self.level.copies = Level::over(minute, &self.trial)
            .copies
            .max(self.level.copies);
    }

    /// Runs through the storm, and stops at the first bound that is broken.
    pub(super) fn watch_storm(&mut self, trial: &mut Trial) -> Result<(), String> {
        let mut samples = Vec::new();
        for second in STORM.start..=STORM.end {
            samples.push(Sample::of(trial.run_until(Time::from_secs(second))));
            if let Some(start) = samples.len().checked_sub(WINDOW_SECONDS + 1) {
                let level = Level::over(&samples[start..], trial);
                if self.check(&level, sides(trial)).is_err() {
                    self.follow_copies(second);
                }
                self.check(&level, sides(trial))
                    .map_err(|cause| format!("in the minute before {second} s: {cause}"))?;
            }
        }
        Ok(())
    }

    fn check(&self, level: &Level, sides: f64) -> Result<(), String> {
        let copies = (
            "copies on the peers online",
            level.copies,
            self.level.copies,
            sides + SPARE_SETS,
        );
        let others = BOUNDS.iter().map(|bound| {
            let calm = (bound.of)(&self.level).max(bound.least_calm);
            (bound.name, (bound.of)(level), calm, bound.times_calm)
        });
        for (name, value, calm, times) in others.chain([copies]) {
            if value > times * calm {
                return Err(format!(
                    "{value:.1} {name}, more than {times} times the {calm:.1} of calm"
                ));
            }
        }
        Ok(())
    }
}

/// The sets of copies that are rightly kept. Each side of a partition restores a set of its own, so
/// a cut can double them. A healed one still counts, since merging and shedding take minutes.
fn sides(trial: &Trial) -> f64 {
    let faults = trial.settings().fault.iter();
    let cuts = faults.filter(|fault| fault.kind == FaultKind::Partition && fault.at <= trial.now());
    2f64.powi(cuts.count() as i32)
}
