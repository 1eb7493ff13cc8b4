//! The property test that any overlay can be put through.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use overlaysim_protocols::{Registry, WorkloadKind};
use overlaysim_traces::Outcome;
use overlaysim_units::Time;
use overlaysim_units::random::{self, Stream};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::Trial;

/// Failures happen within these seconds.
const STORM: Range<u64> = 60..300;
/// After the calm, requests are made for this long, and all must succeed.
const EXAMINATION: Time = Time::from_secs(40);
/// The default `workload.timeout`.
const TIMEOUT: Time = Time::from_secs(10);
const MOST_PEERS: u32 = 48;

/// Random joins, leaves, crashes, loss and partitions; then calm; then the judge checks the
/// overlay's invariants, and that every new request succeeds.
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

    fn try_seed(&self, seed: u64) -> Result<(), String> {
        let mut trial = Trial::with(&self.scenario(seed), &self.registry, 1);
        catch_unwind(AssertUnwindSafe(|| _ = trial.run_to_end())).map_err(|payload| {
            payload
                .downcast_ref::<String>()
                .cloned()
                .unwrap_or_default()
        })?;
        trial.check()?;
        let (calm_ends, overdue) = (self.calm_ends(), trial.now() - Time::from_secs(120));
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
        let random = &mut random::stream(seed, "chaos", 0);
        let overlay = &self.variants[seed as usize % self.variants.len()];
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
        let mut text = format!(
            "seed = {seed}\nduration = \"{duration}\"\nreplications = 1\ncheck_invariants = true\n\n\
             [underlay]\ntransit_routers = 2\nstubs_per_transit = 2\nstub_routers = 3\n\n\
             [peers]\ncount = {peers}\njoin_window = \"{join_window}s\"\n\n\
             [content]\nobjects = 20\nsize = \"5kB\"\ncopies = {}\npublish_at = \"50s\"\n\n\
             [workload]\nkind = \"{workload}\"\nstart = \"55s\"\ninterval = \"30s\"\nitems = 300\n\n\
             [[overlay]]\n{overlay}\n",
            random.random_range(1..=3),
        );
        if random.random_bool(0.7) {
            text += &churn(random);
        }
        for _ in 0..random.random_range(1..=4) {
            text += &fault(random);
        }
        if random.random_bool(0.25) {
            text += &shrink_to_one_peer(random, peers);
        }
        text
    }

    fn choose_workload(&self, overlay: &str, random: &mut Stream) -> WorkloadKind {
        let table: toml::Table = overlay.parse().unwrap_or_default();
        let kind = table
            .get("kind")
            .and_then(|kind| self.registry.get(kind.as_str()?));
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

fn churn(random: &mut Stream) -> String {
    let (uptime, downtime) = (random.random_range(30..400), random.random_range(2..80));
    let graceful = [0.0, 0.5, 1.0].choose(random).expect("there is a choice");
    format!(
        "\n[churn]\nuptime = {{ dist = \"exponential\", mean = \"{uptime}s\" }}\n\
         downtime = {{ dist = \"exponential\", mean = \"{downtime}s\" }}\n\
         graceful = {graceful:?}\nstart = \"{}s\"\nuntil = \"{}s\"\n",
        STORM.start, STORM.end,
    )
}

fn fault(random: &mut Stream) -> String {
    let at = random.random_range(STORM);
    let until = format!("until = \"{}s\"", random.random_range(at + 1..=STORM.end));
    let fraction = format!("fraction = 0.{}", random.random_range(1..=7));
    let by = if random.random() {
        "by = \"peer\""
    } else {
        "by = \"stub-domain\""
    };
    let server = ["bootstrap", "origin", "rendezvous"]
        .choose(random)
        .expect("there is a choice");
    let what = match random.random_range(0..9) {
        0 => format!(
            "kind = \"crash\"\n{fraction}\ngraceful = {}",
            random.random::<bool>()
        ),
        1 | 2 => format!("kind = \"crash\"\n{fraction}\n{by}\n{until}"),
        3 => format!("kind = \"crash\"\nrole = \"{server}\"\n{until}"),
        4..=6 => format!(
            "kind = \"partition\"\n{fraction}\n{by}\none_way = {}\n{until}",
            random.random_bool(0.3)
        ),
        7 => format!("kind = \"link-down\"\nfraction = 0.2\n{until}"),
        _ => format!(
            "kind = \"loss\"\nfraction = 0.{:02}\n{until}",
            random.random_range(1..=30)
        ),
    };
    format!("\n[[fault]]\nat = \"{at}s\"\n{what}\n")
}

/// All peers but one go, in up to three waves, and come back together.
fn shrink_to_one_peer(random: &mut Stream, peers: u32) -> String {
    let mut leavers: Vec<u32> = (0..peers).collect();
    leavers.shuffle(random);
    leavers.pop();
    let (mut at, back) = (STORM.start, random.random_range(STORM.end - 100..STORM.end));
    let waves = leavers.chunks(leavers.len().div_ceil(random.random_range(1..=3))).map(|wave| {
        at += random.random_range(0..30);
        let graceful = random.random::<bool>();
        format!("\n[[fault]]\nat = \"{at}s\"\nkind = \"crash\"\npeers = {wave:?}\ngraceful = {graceful}\nuntil = \"{back}s\"\n")
    });
    waves.collect()
}
