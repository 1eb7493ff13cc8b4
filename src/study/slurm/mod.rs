//! Handing the missing runs to Slurm: job arrays, and a job after them that gathers.

mod client;
mod layout;
mod request;
mod site;
mod submission;

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs, thread};

use overlaysim_protocols::Registry;
use overlaysim_traces::digest;

use self::client::Cluster;
pub(crate) use self::request::Request;
use self::site::Site;
use self::submission::{Sent, Submission};
use super::console::{abridged, counted, note};
use super::execute::Batch;
use super::folder::Folder;
use super::lock::Hold;
use super::plan::Plan;
use super::resume::Adoption;
use super::{Failure, Gathered, Options, summarise};

/// The folder of the jobs' output, inside the results folder.
const LOGS: &str = "slurm";
/// Names the cluster that has the folder's jobs, unless that is the local one.
const CLUSTER: &str = "slurm/.cluster";
/// The digits of the digest of a folder's path that go into the name of its jobs.
const NAME_DIGITS: usize = 8;
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const PAUSE_GROWTH: f64 = 1.2;
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// How often in a row a busy controller may fail to answer while it is being waited for.
const MOST_SILENCES: u32 = 5;

/// The jobs of one results folder. They share a name, by which they are found again.
pub(crate) struct Jobs {
    dir: PathBuf,
    name: String,
    /// Where the last were sent.
    cluster: Cluster,
}

/// Submits the runs that `dir` lacks. The folder changes only once Slurm has taken every job.
pub(crate) fn submit(
    plan: &Plan,
    dir: &Path,
    options: &Options,
    request: &Request,
    registry: &Registry,
) -> Result<Jobs, Failure> {
    request.check()?;
    let absolute = std::path::absolute(dir).map_err(Failure::writing(dir))?;
    if absolute.to_str().is_none_or(|path| path.contains('\\')) {
        let cause = "Slurm needs a path in UTF-8 and without backslashes; choose another --out";
        return Err(Failure::input(absolute, cause));
    }
    let site = Site::of(&request.clusters())?;
    let mut folder = Folder::create(dir)?;
    let mut jobs = Jobs::of(&folder)?;
    jobs.require_none_queued(dir, &request.clusters())?;
    let adoption = Adoption::prepare(&folder, plan, options, registry)?;
    let submission = Submission {
        jobs: &jobs,
        plan,
        options,
        request,
        site,
        program: env::current_exe().map_err(|error| Failure::Other(error.to_string()))?,
    };
    let (runs, sent) = (adoption.missing.len(), submission.send(&adoption.missing)?);
    jobs.cluster = sent.cluster.clone();
    let committed = adoption.commit(&mut folder);
    let recorded = committed.and_then(|()| jobs.record(&folder));
    recorded.inspect_err(|_| jobs.cancel(&jobs.cluster))?;
    if !request.sets_start() {
        sent.release();
    }
    if !options.quiet {
        jobs.announce(dir, runs, &sent);
    }
    Ok(jobs)
}

impl Jobs {
    fn of(folder: &Folder) -> Result<Self, Failure> {
        let (dir, logs) = (folder.path(), folder.path().join(LOGS));
        if logs.symlink_metadata().is_ok() && !logs.is_dir() {
            let cause = "is in the way of the folder for the jobs' output; move it";
            return Err(Failure::input(logs, cause));
        }
        Failure::unless_replaceable(&dir.join(CLUSTER), folder.ledger()?.standing(CLUSTER))?;
        let dir = dir.canonicalize().map_err(Failure::writing(dir))?;
        let digest = digest(dir.as_os_str().as_encoded_bytes());
        Ok(Self {
            name: format!("overlaysim-{}", &digest[..NAME_DIGITS]),
            cluster: Cluster::named(&fs::read_to_string(dir.join(CLUSTER)).unwrap_or_default()),
            dir,
        })
    }

    /// Makes the folder for the logs, and notes the cluster for the next command.
    fn record(&self, folder: &Folder) -> Result<(), Failure> {
        let (logs, mut ledger) = (self.dir.join(LOGS), folder.ledger()?);
        fs::create_dir_all(&logs).map_err(Failure::writing(&logs))?;
        match &self.cluster.0 {
            Some(name) => _ = ledger.write(&[(CLUSTER, name.as_bytes())])?,
            None => ledger.remove(&[CLUSTER])?,
        }
        Ok(())
    }

    fn announce(&self, dir: &Path, runs: usize, sent: &Sent) {
        let mut text = format!("Submitted {}", counted(runs, "run"));
        if sent.depth > 1 {
            let tasks = counted(sent.tasks, "task");
            text += &format!(", in {tasks} of up to {},", sent.depth);
        }
        text += &format!(" as {} (jobs {}", self.name, sent.ids.join(", "));
        if let Some(cluster) = &self.cluster.0 {
            text += &format!(" on {cluster}");
        }
        note(&format!(
            "{text}); output is in {}",
            dir.join(LOGS).display()
        ));
    }

    /// Fails if any is queued where the last were sent, or where the `next` are to go.
    fn require_none_queued(&self, dir: &Path, next: &Cluster) -> Result<(), Failure> {
        let mut clusters = vec![&self.cluster, next];
        clusters.dedup();
        for cluster in clusters {
            let hint = |failure| match cluster != next && cluster.0.is_some() {
                true => Failure::Other(format!(
                    "{failure}\n  if the folder's earlier jobs have ended, remove {}",
                    dir.join(CLUSTER).display()
                )),
                false => failure,
            };
            if self.are_queued(cluster).map_err(hint)? {
                let place = cluster.argument().map(|place| place + " ");
                return Err(Failure::Other(format!(
                    "Slurm still has jobs for {}; wait for them, or end them with: \
                     scancel {}--name {}",
                    dir.display(),
                    place.unwrap_or_default(),
                    self.name
                )));
            }
        }
        Ok(())
    }

    fn are_queued(&self, cluster: &Cluster) -> Result<bool, Failure> {
        Ok(cluster.count_jobs(&["--name", &self.name])? > 0)
    }

    fn cancel(&self, cluster: &Cluster) {
        // What made this necessary is the failure worth reporting.
        let _ = cluster.ask("scancel", &["--name", &self.name]);
    }

    /// Waits until the last has ended, and reads what they left.
    pub(crate) fn wait(&self, options: &Options) -> Result<Gathered, Failure> {
        self.wait_until_ended()?;
        let folder = Folder::hold(&self.dir, Hold::AloneInTurn)?;
        // The job that gathers may have been cancelled, or have run out of time.
        let options = Options {
            plots: options.plots && !overlaysim_plots::has_figures(&self.dir),
            ..options.clone()
        };
        summarise(&folder, &options)
    }

    fn wait_until_ended(&self) -> Result<(), Failure> {
        let (mut pause, mut silences) = (FIRST_PAUSE, 0);
        loop {
            thread::sleep(pause);
            pause = pause.mul_f64(PAUSE_GROWTH).min(LONGEST_PAUSE);
            match self.are_queued(&self.cluster) {
                Ok(false) => return Ok(()),
                Ok(true) => silences = 0,
                Err(failure) if silences == MOST_SILENCES => return Err(failure),
                Err(_) => silences += 1,
            }
        }
    }
}

/// One task of an array: the runs with these `numbers` of the study in `dir`, one after another.
pub(crate) fn task(
    dir: &Path,
    stamp: &str,
    numbers: &[usize],
    options: &Options,
    registry: &Registry,
) -> Result<(), Failure> {
    let folder = Folder::hold(dir, Hold::Shared)?;
    let plan = Plan::of_folder(dir, stamp, numbers, registry)?;
    let runs = numbers.iter().map(|&number| &plan.runs[number]);
    let missing = runs.filter(|run| !folder.has_run(&run.name));
    Batch::new(&plan, missing.clone().collect(), options).execute(&folder);
    match Vec::from_iter(missing.map(|run| &run.name))[..] {
        [] => Ok(()),
        ref names => Err(Failure::Other(format!(
            "{} did not finish",
            abridged(names)
        ))),
    }
}

/// The last job: the tables and figures of whatever the tasks finished.
pub(crate) fn gather(dir: &Path, options: &Options) -> Result<Gathered, Failure> {
    let folder = Folder::hold(dir, Hold::AloneInTurn)?;
    folder.clear_partial();
    summarise(&folder, options)
}
