//! `overlaysim run` and `overlaysim check`, and the processes and jobs that `run` starts.

use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use overlaysim_protocols::Registry;

use super::closing_table::closing_table;
use super::output::{columns, print};
use crate::scenario::{BuiltIn, Override, Scenario};
use crate::study::console::{abridged, counted, note, warn};
use crate::study::memory::{Limit, Memory, in_words};
use crate::study::{self, Failure, Gathered, Options, Plan, slurm};

/// Holds each scenario's results, unless `--out` says otherwise.
pub(super) const RESULTS: &str = "results";
const MOST_JOBS: u64 = 100_000;
const MOST_THREADS: u64 = 1_024;

#[derive(Debug, clap::Args)]
pub(super) struct ScenarioArgs {
    /// A TOML file, or the name of a built-in scenario
    #[arg(default_value = BuiltIn::DEFAULT)]
    scenario: PathBuf,
    /// The seed, in place of the scenario's
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Change a key, such as peers.count=100 or overlay.rosary.push=home
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

/// How runs are carried out.
#[derive(Debug, clap::Args)]
pub(super) struct ExecutionArgs {
    /// Runs side by side [default: the cores, divided by --threads]
    #[arg(long, short, value_name = "N", value_parser = from_one_to(MOST_JOBS))]
    jobs: Option<usize>,
    /// Threads inside one run [default: one, and spare cores where they pay]
    #[arg(long, value_name = "N", value_parser = from_one_to(MOST_THREADS))]
    threads: Option<usize>,
    /// The memory of each run, such as 4G [default: the estimate that `check` prints]
    #[arg(long, alias = "memory", value_name = "SIZE")]
    mem: Option<Memory>,
    /// Print only warnings and errors
    #[arg(long, short)]
    quiet: bool,
    /// Discard the results that the folder holds, and start afresh
    #[arg(long)]
    force: bool,
    /// Keep the finished runs of another build of the program
    #[arg(long, conflicts_with = "force")]
    mix_builds: bool,
}

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The folder for the results [default: results/SCENARIO]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Carry out only this run; `check` lists the names
    #[arg(long, value_name = "RUN", conflicts_with_all = ["force", "slurm"])]
    only: Vec<String>,
    /// Draw neither figures nor the report
    #[arg(long)]
    no_plots: bool,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Slurm")]
struct ClusterArgs {
    /// Submit the missing runs as job arrays, with a job after them that gathers them
    #[arg(long)]
    slurm: bool,
    /// Wait until the jobs have ended
    #[arg(long, requires = "slurm")]
    wait: bool,
    /// The partition to submit to
    #[arg(long, value_name = "NAME", requires = "slurm")]
    partition: Option<String>,
    /// The time limit of each run, such as 2:00:00
    #[arg(long, requires = "slurm")]
    time: Option<String>,
    /// The most tasks to submit; each then takes several runs [default: what Slurm takes, up to 1000]
    #[arg(long, value_name = "N", requires = "slurm", value_parser = from_one_to(MOST_JOBS))]
    tasks: Option<usize>,
    /// A further argument of sbatch, such as --sbatch=--account=lab
    #[arg(
        long,
        value_name = "ARGUMENT",
        allow_hyphen_values = true,
        requires = "slurm"
    )]
    sbatch: Vec<String>,
}

/// Runs of a study that another process has begun.
#[derive(Debug, clap::Args)]
pub(super) struct TaskArgs {
    dir: PathBuf,
    stamp: String,
    #[arg(required = true)]
    runs: Vec<usize>,
    /// A file that says how many cores the run may use
    #[arg(long)]
    share: Option<PathBuf>,
    #[command(flatten)]
    execution: ExecutionArgs,
}

#[derive(Debug, clap::Args)]
pub(super) struct SlurmGatherArgs {
    dir: PathBuf,
    #[arg(long)]
    no_plots: bool,
}

fn from_one_to(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

impl ScenarioArgs {
    /// The plan, once the scenario and every file that it names have been checked.
    fn plan(&self, registry: &Registry) -> Result<Plan, Failure> {
        let seed = self.seed.map(|seed| format!("seed={seed}"));
        let overrides = self.set.iter().chain(&seed).map(|set| Override::parse(set));
        let overrides = overrides.collect::<Result<Vec<_>, _>>()?;
        let mut plan = Plan::new(Scenario::open(&self.scenario, &overrides, registry)?)?;
        plan.check_inputs()?.iter().for_each(|text| warn(text));
        Ok(plan)
    }

    fn default_out(&self) -> PathBuf {
        let stem = self.scenario.file_stem().map(Path::new);
        let stem = stem.filter(|stem| stem.file_name().is_some());
        Path::new(RESULTS).join(stem.unwrap_or("scenario".as_ref()))
    }
}

impl ExecutionArgs {
    pub(super) fn options(&self, plots: bool) -> Options {
        Options {
            jobs: self.jobs,
            threads: self.threads,
            memory: self.mem.clone(),
            only: Vec::new(),
            force: self.force,
            mix_builds: self.mix_builds,
            quiet: self.quiet,
            plots,
        }
    }
}

impl ClusterArgs {
    fn request(&self) -> slurm::Request {
        let partition = self.partition.iter().map(|p| format!("--partition={p}"));
        slurm::Request {
            time: self.time.clone(),
            tasks: self.tasks,
            arguments: partition.chain(self.sbatch.iter().cloned()).collect(),
        }
    }
}

pub(super) fn run(args: &Args, registry: &Registry) -> Result<(), Failure> {
    study::identify_program();
    let plan = args.scenario.plan(registry)?;
    let default_out = || args.scenario.default_out();
    let dir = args.out.clone().unwrap_or_else(default_out);
    let (mut options, cluster) = (args.execution.options(!args.no_plots), &args.cluster);
    options.only.clone_from(&args.only);
    if !cluster.slurm {
        let gathered = study::conduct(&plan, &dir, &options, registry)?;
        return close(&gathered, &dir, &options);
    }
    let jobs = slurm::submit(&plan, &dir, &options, &cluster.request(), registry)?;
    match cluster.wait {
        true => close(&jobs.wait(&options)?, &dir, &options),
        false => Ok(()),
    }
}

fn close(gathered: &Gathered, dir: &Path, options: &Options) -> Result<(), Failure> {
    if !options.quiet && !gathered.study.runs().is_empty() {
        print(&closing_table(&gathered.study))?;
        note(&format!("The results are in {}", dir.display()));
    }
    gathered.require_all(dir)
}

pub(super) fn check(args: &ScenarioArgs, registry: &Registry) -> Result<(), Failure> {
    let plan = args.plan(registry)?;
    let header = ["run", "overlay", "replication", "seed", "sweep", "memory"];
    let mut rows = vec![header.map(String::from).to_vec()];
    for run in &plan.runs {
        let case = plan.case(run);
        let overlay = case.overlay.as_ref().map_or("-", |overlay| &overlay.name);
        let sweep = case.sweep.iter().map(|s| format!("{}={}", s.key, s.value));
        rows.push(vec![
            run.name.clone(),
            overlay.to_owned(),
            run.replication.to_string(),
            run.seed.to_string(),
            sweep.collect::<Vec<_>>().join(" "),
            in_words(plan.memory(run)),
        ]);
    }
    print(&columns(&rows))?;
    warn_of_memory(&plan);
    let (scenario, runs) = (args.scenario.display(), counted(plan.runs.len(), "run"));
    note(&format!("{scenario} is valid: {runs}"));
    Ok(())
}

/// This is no fault of the scenario, which may be meant for a larger machine.
fn warn_of_memory(plan: &Plan) {
    let limit = Limit::here();
    let too_large = plan
        .runs
        .iter()
        .filter(|run| plan.memory(run) > limit.bytes);
    let names = Vec::from_iter(too_large.map(|run| &run.name));
    if !names.is_empty() {
        let (runs, names) = (counted(names.len(), "run"), abridged(&names));
        warn(&format!(
            "{limit}, which is too little for {runs} ({names})"
        ));
    }
}

pub(super) fn run_apart(args: &TaskArgs, registry: &Registry) -> Result<(), Failure> {
    let (threads, share) = (args.execution.threads, args.share.as_deref());
    study::serve(
        &args.dir,
        &args.stamp,
        args.runs[0],
        threads,
        share,
        registry,
    );
    Ok(())
}

pub(super) fn slurm_task(args: &TaskArgs, registry: &Registry) -> Result<(), Failure> {
    let mut options = args.execution.options(false);
    // The task has the memory of one run, however many processors it gets.
    options.jobs = Some(1);
    slurm::task(&args.dir, &args.stamp, &args.runs, &options, registry)
}

pub(super) fn slurm_gather(args: &SlurmGatherArgs) -> Result<(), Failure> {
    let options = Options {
        plots: !args.no_plots,
        ..Options::default()
    };
    close(&slurm::gather(&args.dir, &options)?, &args.dir, &options)
}
