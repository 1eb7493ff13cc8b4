//! The property test that any overlay can be put through.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use overlaysim_protocols::{BroadcastId, Kind, Registry, WorkloadKind};
use overlaysim_traces::Outcome;
use overlaysim_units::Time;
use overlaysim_units::random::{self, Stream};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Trial;
use super::bounds::Calm;
use super::equipment;
use super::storm::{self, STORM};

/// After the calm, requests are made for this long, and all must succeed.
const EXAMINATION: Time = Time::from_secs(40);
/// The default `workload.timeout`.
const TIMEOUT: Time = Time::from_secs(10);
/// A request that is still pending after this long is lost.
const OVERDUE: Time = Time::from_secs(120);
/// The mean time between one peer's requests.
pub(super) const INTERVAL: Time = Time::from_secs(30);
/// The time between broadcasts.
const GAP: Time = Time::from_secs(5);
const WORKLOAD_START: Time = Time::from_secs(55);
const MOST_PEERS: u32 = 48;

/// Random joins, leaves, crashes, loss and partitions; then calm; then the judge checks the
/// overlay's invariants, and that every new request succeeds, or every new broadcast arrives.
///
/// ```
/// use overlaysim::testing::Chaos;
///
/// Chaos::new([r#"kind = "pastry""#]).check(0..2);
/// ```
pub struct Chaos {
    variants: Vec<String>,
    registry: Registry,
    calm: Time,
    workload: Option<WorkloadKind>,
    is_bounded: bool,
}

impl Chaos {
    /// A test of one or more variants, each the TOML of an `[[overlay]]` table. Seeds take them in turn.
    pub fn new(variants: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let variants: Vec<String> = variants.into_iter().map(Into::into).collect();
        assert!(!variants.is_empty(), "there must be an overlay to test");
        Self {
            variants,
            registry: Registry::default(),
            calm: Time::from_secs(600),
            workload: None,
            is_bounded: false,
        }
    }

    /// Finds the overlay in `registry`, not among the built-in ones.
    #[must_use]
    pub fn registry(self, registry: Registry) -> Self {
        Self { registry, ..self }
    }

    /// Gives the overlay this long to recover, instead of ten minutes.
    #[must_use]
    pub fn calm(self, calm: Time) -> Self {
        Self { calm, ..self }
    }

    /// Uses this workload, instead of a random one of those that the overlay serves, `ranges` aside.
    #[must_use]
    pub fn workload(self, workload: WorkloadKind) -> Self {
        Self {
            workload: Some(workload),
            ..self
        }
    }

    /// Makes the test stricter. Seeds also draw classes of links, bounded stores, TCP settings and,
    /// if the overlay handles NAT, peers behind it. Loss goes up to 70%.
    ///
    /// During the storm the overlay must stay within a multiple of what the same run needs without
    /// failures: 25 times the messages, 8 times the queries for each request, 10 times the open
    /// calls, timers and transfers, and 3 times the copies. That is one set of copies and two to
    /// spare; each partition doubles the one.
    #[must_use]
    pub fn bounded(self) -> Self {
        Self {
            is_bounded: true,
            ..self
        }
    }

    /// Tries every seed.
    ///
    /// # Panics
    /// If any seed fails, with the cause of each and a scenario that repeats the first.
    pub fn check(&self, seeds: Range<u64>) {
        let failures: Vec<(u64, String)> = seeds
            .filter_map(|seed| Some((seed, self.try_seed(seed).err()?)))
            .collect();
        if let Some(&(first, _)) = failures.first() {
            let causes: Vec<String> = failures
                .iter()
                .map(|(seed, cause)| format!("seed {seed}: {cause}"))
                .collect();
            panic!(
                "{}\n\nThis scenario repeats seed {first}:\n\n{}",
                causes.join("\n"),
                self.scenario(first)
            );
        }
    }

    /// Runs a seed's scenario, as `edit` changes it, and checks the bounds and the invariants. It is
    /// for a test that judges the requests itself.
    #[doc(hidden)]
    pub fn run(&self, seed: u64, edit: impl Fn(String) -> String) -> Result<Trial, String> {
        let mut trial = Trial::with(&edit(self.scenario(seed)), &self.registry, 1);
        let run = || {
            if self.is_bounded {
                let calm = edit(self.parts(seed).0 + &self.equipment(seed));
                Calm::measure(Trial::with(&calm, &self.registry, 1)).watch_storm(&mut trial)?;
            }
            trial.run_to_end();
            Ok::<(), String>(())
        };
        catch_unwind(AssertUnwindSafe(run)).map_err(|payload| {
            payload
                .downcast_ref::<String>()
                .cloned()
                .unwrap_or_default()
        })??;
        trial.check()?;
        Ok(trial)
    }

    fn try_seed(&self, seed: u64) -> Result<(), String> {
        let mut trial = self.run(seed, |scenario| scenario)?;
        match trial.settings().workload.kind {
            WorkloadKind::Broadcast => self.examine_broadcasts(&mut trial),
            _ => self.examine_requests(&trial),
        }
    }

    /// Each message that is published after the calm must reach every peer that is online, in time.
    fn examine_broadcasts(&self, trial: &mut Trial) -> Result<(), String> {
        let published_before =
            |time: Time| (time - WORKLOAD_START).picos().div_ceil(GAP.picos()) as u32;
        let examined = published_before(self.calm_ends())..published_before(trial.now() - TIMEOUT);
        for message in examined.map(BroadcastId) {
            // There is none if nobody is online.
            let mut rows = trial.broadcasts().deliveries(message).into_iter().flatten();
            if let Some(row) = rows.find(|row| row.delay.is_none_or(|delay| delay >= TIMEOUT)) {
                let (message, peer, delay) = (row.message, row.peer, row.delay);
                return Err(format!(
                    "message {message} reached peer {peer} after {delay:?}"
                ));
            }
        }
        Ok(())
    }

    fn examine_requests(&self, trial: &Trial) -> Result<(), String> {
        let (calm_ends, overdue) = (self.calm_ends(), trial.now() - OVERDUE);
        let failed = trial.queries().into_iter().find(|row| match row.outcome {
            // The origin answers whatever the overlay does, but only after a timeout if the search was lost.
            Outcome::Ok => row.time >= calm_ends && row.response >= Some(TIMEOUT),
            Outcome::Pending => row.time < overdue,
            _ => row.time >= calm_ends,
        });
        failed.map_or(Ok(()), |row| {
            Err(format!(
                "query {} at {} is {}, with response time {:?}",
                row.query,
                row.time,
                row.outcome.name(),
                row.response
            ))
        })
    }

    fn calm_ends(&self) -> Time {
        Time::from_secs(STORM.end) + self.calm
    }

    /// The scenario of one seed, which `overlaysim run` accepts.
    pub fn scenario(&self, seed: u64) -> String {
        let (calm, storm) = self.parts(seed);
        calm + &storm + &self.equipment(seed)
    }

    fn variant(&self, seed: u64) -> &str {
        &self.variants[seed as usize % self.variants.len()]
    }

    fn kind(&self, overlay: &str) -> Option<&Kind> {
        let table: toml::Table = overlay.parse().ok()?;
        self.registry.get(table.get("kind")?.as_str()?)
    }

    fn equipment(&self, seed: u64) -> String {
        let kind = self.kind(self.variant(seed));
        let handles_nat = kind.is_some_and(|kind| kind.handles_nat);
        match self.is_bounded {
            true => equipment::tables(&mut random::stream(seed, "equipment", 0), handles_nat),
            false => String::new(),
        }
    }

    /// The scenario without its failures, and the failures.
    fn parts(&self, seed: u64) -> (String, String) {
        let random = &mut random::stream(seed, "chaos", 0);
        let overlay = self.variant(seed);
        let peers = if random.random_bool(0.2) {
            random.random_range(2..8)
        } else {
            random.random_range(8..=MOST_PEERS)
        };
        let (duration, workload) = (
            self.calm_ends() + EXAMINATION,
            self.choose_workload(overlay, random),
        );
        let join_window = [0, 2, 40].choose(random).expect("there is a choice");
        let pace = match workload {
            WorkloadKind::Broadcast => format!("broadcast = {{ gap = \"{GAP}\", size = \"2kB\" }}"),
            _ => format!("interval = \"{INTERVAL}\"\nitems = 300"),
        };
        let text = format!(
            "seed = {seed}\nduration = \"{duration}\"\nreplications = 1\ncheck_invariants = true\n\n\
             [underlay]\ntransit_routers = 2\nstubs_per_transit = 2\nstub_routers = 3\n\n\
             [peers]\ncount = {peers}\njoin_window = \"{join_window}s\"\n\n\
             [content]\nobjects = 20\nsize = \"5kB\"\ncopies = {}\npublish_at = \"50s\"\n\n\
             [workload]\nkind = \"{workload}\"\nstart = \"{WORKLOAD_START}\"\n{pace}\n\n\
             [[overlay]]\n{overlay}\n",
            random.random_range(1..=3),
        );
        let mut storm = storm::tables(random, peers);
        if self.is_bounded {
            storm += &storm::heavy_loss(random);
        }
        (text, storm)
    }

    fn choose_workload(&self, overlay: &str, random: &mut Stream) -> WorkloadKind {
        let kind = self.kind(overlay);
        // A mass crash can destroy index entries with all their replicas, and the judge expects every item.
        let survives = |workload: &&WorkloadKind| **workload != WorkloadKind::Ranges;
        let served: Vec<_> = kind
            .iter()
            .flat_map(|kind| kind.workloads)
            .filter(survives)
            .collect();
        let served = served.choose(random).map(|&&workload| workload);
        self.workload.or(served).unwrap_or_default()
    }
}
