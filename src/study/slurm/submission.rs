//! Sending the jobs of a study to Slurm. Their start is put off, so that none runs unless all are
//! taken. They are not held instead, because Slurm would then take jobs that no node can ever run.

use std::cmp::Reverse;
use std::fmt::Write;
use std::path::PathBuf;

use super::client::{self, Cluster, Refusal};
use super::layout::{Array, Need, lay_out};
use super::request::{Request, minutes};
use super::site::Site;
use super::{Jobs, LOGS};
use crate::study::console::{abridged, command_line, counted, note, warn};
use crate::study::memory::{MEBIBYTE, in_words};
use crate::study::plan::{Plan, PlannedRun};
use crate::study::{Failure, Options};

/// The most tasks, unless the user says.
const USUAL_TASKS: usize = 1_000;
/// Slurm kills a job that takes more than it asked for, so this much more than the estimate is.
const MARGIN: f64 = 1.5;
const LEAST_BYTES: u64 = 512 * MEBIBYTE;
/// The last job reads traces of up to 512 MiB, which grow with the runs.
const GATHERING_BYTES: [u64; 2] = [1_024 * MEBIBYTE, 2_048 * MEBIBYTE];
const DELAY_MINUTES: u32 = 10;

pub(super) struct Submission<'a> {
    pub(super) jobs: &'a Jobs,
    pub(super) plan: &'a Plan,
    pub(super) options: &'a Options,
    pub(super) request: &'a Request,
    pub(super) site: Site,
    pub(super) program: PathBuf,
}

/// The jobs that Slurm has taken.
#[derive(Default)]
pub(super) struct Sent {
    /// Those of the arrays, and then that of the gathering job.
    pub(super) ids: Vec<String>,
    /// Where the first went, and the others follow.
    pub(super) cluster: Cluster,
    pub(super) tasks: usize,
    /// The runs of the longest task.
    pub(super) depth: usize,
}

/// One job or array, before it is sent.
struct Job {
    /// Arguments that the user's own override.
    defaults: Vec<String>,
    /// Arguments that override the user's.
    fixed: Vec<String>,
    script: String,
}

impl Sent {
    /// Lets the jobs start now.
    pub(super) fn release(&self) {
        let ids = format!("JobId={}", self.ids.join(","));
        if let Err(failure) = (self.cluster).ask("scontrol", &["update", &ids, "StartTime=now"]) {
            warn(&format!(
                "{failure}; the jobs will start after {DELAY_MINUTES} minutes"
            ));
        }
    }
}

impl Submission<'_> {
    /// Submits `runs` in as many tasks as Slurm takes. On failure, no job is left.
    pub(super) fn send(&self, runs: &[&PlannedRun]) -> Result<Sent, Failure> {
        let mut runs = runs.to_vec();
        runs.sort_by_key(|run| Reverse(self.plan.weight(run)));
        let needs: Vec<Need> = runs
            .iter()
            .map(|run| (run.number, self.bytes(run)))
            .collect();
        let mut most_tasks = self.request.tasks.unwrap_or(USUAL_TASKS);
        loop {
            most_tasks = most_tasks.min(self.site.room()?);
            // `--jobs` limits each array, so it needs them to be few.
            let by_memory = self.options.jobs.is_none();
            let arrays = lay_out(&needs, most_tasks, self.site.array_size(), by_memory);
            let mut sent = Sent {
                tasks: arrays.iter().map(|array| array.tasks.len()).sum(),
                depth: arrays.iter().map(Array::depth).max().unwrap_or(0),
                ..Sent::default()
            };
            let Err(refusal) = self.send_all(&arrays, &mut sent) else {
                return Ok(sent);
            };
            // A job that sbatch has not confirmed may exist all the same.
            match sent.ids.is_empty() {
                true => self.jobs.cancel(&self.request.clusters()),
                false => self.jobs.cancel(&sent.cluster),
            }
            if !matches!(refusal, Refusal::TooManyJobs) || sent.tasks <= 1 {
                return Err(refusal.into());
            }
            most_tasks = sent.tasks / 2;
            let (tasks, fewer) = (sent.tasks, counted(most_tasks, "task"));
            note(&format!(
                "Slurm does not take {tasks} tasks; trying {fewer}"
            ));
        }
    }

    fn send_all(&self, arrays: &[Array], sent: &mut Sent) -> Result<(), Refusal> {
        let stamp = self.plan.stamp();
        let longest = (sent.depth > 1).then(|| self.site.longest_time(self.request));
        for array in arrays {
            let job = self.array_job(array, &stamp, longest.flatten());
            if !self.send_job(&job, array.bytes, sent)? {
                let runs = array.tasks.concat().into_iter();
                let names = Vec::from_iter(runs.map(|run| &self.plan.runs[run].name));
                warn(&format!(
                    "no node offers {} for {}; the cluster's default is used, unless --mem is given",
                    in_words(array.bytes),
                    abridged(&names),
                ));
            }
        }
        let [least, most] = GATHERING_BYTES;
        let largest = arrays.iter().map(|array| array.bytes).max().unwrap_or(0);
        let job = self.gathering_job(&sent.ids);
        self.send_job(&job, largest.clamp(least, most), sent)?;
        Ok(())
    }

    /// Whether the user has left the jobs' memory to the estimate.
    fn estimates_memory(&self) -> bool {
        self.options.memory.is_none() && !self.request.sets_memory()
    }

    fn bytes(&self, run: &PlannedRun) -> u64 {
        match self.estimates_memory() {
            true => ((self.plan.memory(run) as f64 * MARGIN) as u64).max(LEAST_BYTES),
            false => 0,
        }
    }

    fn array_job(&self, array: &Array, stamp: &str, longest_time: Option<u64>) -> Job {
        let threads = self.options.threads.unwrap_or(1);
        let mut script = "case $SLURM_ARRAY_TASK_ID in\n".to_owned();
        for (task, runs) in array.tasks.iter().enumerate() {
            let runs = Vec::from_iter(runs.iter().map(usize::to_string)).join(" ");
            writeln!(script, "{task}) set -- {runs} ;;").expect("a string takes any text");
        }
        let task = self.invocation("slurm-task");
        script += &format!("esac\nexec {task} {stamp} \"$@\" --threads {threads}");
        if !self.estimates_memory() {
            // The user knows better than the estimate.
            script += " --mem 0";
        }
        let throttle = self.options.jobs.map(|jobs| format!("%{jobs}"));
        let last = array.tasks.len() - 1;
        let time = self.time(array.depth(), longest_time);
        Job {
            defaults: Vec::from_iter(
                time.into_iter()
                    .chain([format!("--cpus-per-task={threads}")]),
            ),
            fixed: vec![
                format!("--array=0-{last}{}", throttle.unwrap_or_default()),
                self.output("run-%A_%a.log"),
            ],
            script,
        }
    }

    fn gathering_job(&self, arrays: &[String]) -> Job {
        let mut fixed = vec![self.output("gather-%j.log")];
        if !arrays.is_empty() {
            fixed.push(format!("--dependency=afterany:{}", arrays.join(":")));
        }
        let mut script = format!("exec {}", self.invocation("slurm-gather"));
        if !self.options.plots {
            script += " --no-plots";
        }
        Job {
            defaults: Vec::from_iter(self.time(1, None)),
            fixed,
            script,
        }
    }

    /// The argument that gives a task the time of its `runs`, or else the `longest` allowed.
    fn time(&self, runs: usize, longest: Option<u64>) -> Option<String> {
        let time = self.request.time.as_ref()?;
        let Some(each) = minutes(time).filter(|_| runs > 1) else {
            return Some(format!("--time={time}"));
        };
        let (wanted, longest) = (each * runs as u64, longest.unwrap_or(u64::MAX).max(each));
        if wanted > longest {
            warn(&format!(
                "a task of {runs} runs may take {wanted} minutes, but the partition allows \
                 {longest}; if tasks run out of time, give the same command again"
            ));
        }
        Some(format!("--time={}", wanted.min(longest)))
    }

    /// The argument that sends a job's output to the log named by Slurm's `pattern`.
    fn output(&self, pattern: &str) -> String {
        let logs = self.jobs.dir.join(LOGS).display().to_string();
        format!("--output={}/{pattern}", logs.replace('%', "%%"))
    }

    fn invocation(&self, command: &str) -> String {
        let (program, dir) = (self.program.as_ref(), self.jobs.dir.as_ref());
        command_line(&[program, command.as_ref(), dir])
    }

    /// Sends `job`, and says whether it got the memory that it was meant to have: the user's, or
    /// else `bytes`. Some clusters count no memory, and refuse any figure.
    fn send_job(&self, job: &Job, bytes: u64, sent: &mut Sent) -> Result<bool, Refusal> {
        if !self.estimates_memory() {
            let given = self.options.memory.as_ref().map(|memory| &*memory.text);
            return self.sbatch(job, given, sent).map(|()| true);
        }
        match self.sbatch(job, Some(&format!("{}M", bytes.div_ceil(MEBIBYTE))), sent) {
            Err(Refusal::TooMuchMemory) => self.sbatch(job, None, sent).map(|()| false),
            outcome => outcome.map(|()| true),
        }
    }

    fn sbatch(&self, job: &Job, memory: Option<&str>, sent: &mut Sent) -> Result<(), Refusal> {
        let mut arguments = job.defaults.clone();
        arguments.push(format!("--begin=now+{DELAY_MINUTES}minutes"));
        arguments.extend(memory.map(|memory| format!("--mem={memory}")));
        arguments.extend_from_slice(&self.request.arguments);
        arguments.extend_from_slice(&job.fixed);
        // A job can wait only for jobs of its own cluster.
        arguments.extend(sent.cluster.argument());
        // Job ids come round again, and a log's name may be taken.
        let always = ["--open-mode=append", "--job-name", &self.jobs.name];
        arguments.extend(always.map(String::from));
        let (id, cluster) = client::sbatch(&arguments, &job.script, sent.tasks <= 1)?;
        sent.ids.push(id);
        sent.cluster = cluster;
        Ok(())
    }
}
