//! Handing the missing runs to Slurm: job arrays, and a job after them that gathers.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, fs, thread};

use overlaysim_protocols::Registry;

use super::console::{command_line, counted, note};
use super::execute::execute;
use super::fingerprint::{PROGRAM_VERSION, digest};
use super::folder::Folder;
use super::plan::{Plan, PlannedRun};
use super::{Failure, Gathered, Options, resume, summarise};
use crate::scenario::Scenario;

/// The folder of the jobs' output, inside the results folder.
const LOGS: &str = "slurm";
/// Slurm's own default, for a cluster that does not show its configuration.
const DEFAULT_ARRAY_SIZE: usize = 1_001;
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
}

/// What the tasks of a job array must find, lest they add runs to another study.
fn submission_stamp(plan: &Plan) -> String {
    let fingerprints = plan.runs.iter().map(|run| run.fingerprint.as_str());
    let mut all: String = fingerprints.collect();
    all += &PROGRAM_VERSION;
    digest(all.as_bytes())
}

/// Submits the runs that `dir` lacks. `extra` are further arguments of `sbatch`.
pub(crate) fn submit(
    plan: &Plan,
    dir: &Path,
    options: &Options,
    extra: &[String],
) -> Result<Jobs, Failure> {
    let absolute = std::path::absolute(dir).map_err(Failure::writing(dir))?;
    if absolute.to_str().is_none_or(|path| path.contains('\\')) {
        let cause = "Slurm needs a path in UTF-8 and without backslashes; choose another --out";
        return Err(Failure::input(absolute, cause));
    }
    let array_size = array_size(&slurm(Command::new("scontrol").args(["show", "config"]))?);
    let folder = Folder::create(dir)?;
    let jobs = Jobs::of(dir)?;
    if jobs.are_queued()? {
        return Err(Failure::Other(format!(
            "Slurm still has jobs for {}; wait for them, or end them with: scancel --name {}",
            dir.display(),
            jobs.name
        )));
    }
    let missing = resume::adopt(&folder, plan, options)?;
    let logs = dir.join(LOGS);
    fs::create_dir_all(&logs).map_err(Failure::writing(&logs))?;
    let submission = Submission {
        jobs: &jobs,
        program: env::current_exe().map_err(|error| Failure::Other(error.to_string()))?,
        stamp: submission_stamp(plan),
        options,
        extra,
    };
    let ids = submission.send(&missing, array_size).inspect_err(|_| {
        // The refusal is the failure worth reporting.
        let _ = slurm(Command::new("scancel").args(["--name", &jobs.name]));
    })?;
    if !missing.is_empty() {
        // They would pass for those of all the runs. The jobs wait for the folder's lock.
        folder.remove_summaries()?;
    }
    if !options.quiet {
        let (runs, name) = (counted(missing.len(), "run"), &jobs.name);
        let (ids, logs) = (ids.join(", "), logs.display());
        note(&format!(
            "Submitted {runs} as {name} (jobs {ids}); output is in {logs}"
        ));
    }
    Ok(jobs)
}

struct Submission<'a> {
    jobs: &'a Jobs,
    program: PathBuf,
    stamp: String,
    options: &'a Options,
    extra: &'a [String],
}

impl Submission<'_> {
    /// Returns the ids of the arrays and then that of the gathering job.
    fn send(&self, runs: &[&PlannedRun], array_size: usize) -> Result<Vec<String>, Failure> {
        let arrays = runs.chunks(array_size).map(|runs| self.send_array(runs));
        let mut ids = arrays.collect::<Result<Vec<_>, _>>()?;
        let mut arguments = vec![self.output("gather-%j.log")];
        if !ids.is_empty() {
            arguments.push(format!("--dependency=afterany:{}", ids.join(":")));
        }
        let mut script = format!("exec {}", self.invocation("slurm-gather"));
        if !self.options.plots {
            script += " --no-plots";
        }
        ids.push(self.sbatch(&arguments, &script)?);
        Ok(ids)
    }

    fn send_array(&self, runs: &[&PlannedRun]) -> Result<String, Failure> {
        let (last, threads) = (runs.len() - 1, self.options.threads);
        let throttle = self.options.jobs.map(|jobs| format!("%{jobs}"));
        let arguments = [
            format!("--array=0-{last}{}", throttle.unwrap_or_default()),
            format!("--cpus-per-task={threads}"),
            self.output("run-%A_%a.log"),
        ];
        let names: Vec<&OsStr> = runs.iter().map(|run| run.name.as_ref()).collect();
        let script = format!(
            "set -- {}\nshift \"$SLURM_ARRAY_TASK_ID\"\nexec {} \"$1\" {} --threads {threads}",
            command_line(&names),
            self.invocation("slurm-task"),
            self.stamp,
        );
        self.sbatch(&arguments, &script)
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

    fn sbatch(&self, arguments: &[String], script: &str) -> Result<String, Failure> {
        let logs = self.jobs.dir.join(LOGS);
        // sbatch keeps a copy of the script.
        let file = tempfile::NamedTempFile::new_in(&logs).map_err(Failure::writing(&logs))?;
        fs::write(&file, format!("#!/bin/sh\n{script}\n")).map_err(Failure::writing(&logs))?;
        let mut sbatch = Command::new("sbatch");
        sbatch.args(self.extra).args(arguments);
        sbatch.args(["--parsable", "--job-name", &self.jobs.name]);
        let answer = slurm(sbatch.arg(file.path()))?;
        let last_line = answer.lines().last().unwrap_or_default();
        let id = last_line.split(';').next().unwrap_or_default().trim();
        match id.parse::<u64>() {
            Ok(_) => Ok(id.to_owned()),
            Err(_) => Err(Failure::Other(format!("sbatch gave no job id: {answer}"))),
        }
    }
}

impl Jobs {
    fn of(dir: &Path) -> Result<Self, Failure> {
        let dir = dir.canonicalize().map_err(Failure::writing(dir))?;
        let digest = digest(dir.as_os_str().as_encoded_bytes());
        let name = format!("overlaysim-{}", &digest[..NAME_DIGITS]);
        Ok(Self { dir, name })
    }

    fn are_queued(&self) -> Result<bool, Failure> {
        let arguments = ["--noheader", "--format=%i", "--name", &self.name];
        let queued = slurm(Command::new("squeue").args(arguments))?;
        Ok(!queued.trim().is_empty())
    }

    /// Waits until the last has ended, and reads what they left.
    pub(crate) fn wait(&self, options: &Options) -> Result<Gathered, Failure> {
        self.wait_until_ended()?;
        let folder = Folder::wait_for(&self.dir)?;
        // The job that gathers may have been cancelled, or have run out of time.
        let options = Options {
            plots: options.plots && !folder.has_report(),
            ..*options
        };
        summarise(&folder, &options)
    }

    fn wait_until_ended(&self) -> Result<(), Failure> {
        let (mut pause, mut silences) = (FIRST_PAUSE, 0);
        loop {
            thread::sleep(pause);
            pause = pause.mul_f64(PAUSE_GROWTH).min(LONGEST_PAUSE);
            match self.are_queued() {
                Ok(false) => return Ok(()),
                Ok(true) => silences = 0,
                Err(failure) if silences == MOST_SILENCES => return Err(failure),
                Err(_) => silences += 1,
            }
        }
    }
}

/// What one of Slurm's commands prints.
fn slurm(command: &mut Command) -> Result<String, Failure> {
    let name = command.get_program().to_string_lossy().into_owned();
    let absent = |error| Failure::Other(format!("cannot start Slurm's {name}: {error}"));
    let output = command.output().map_err(absent)?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        let cause = format!("{name} failed: {}", complaint.trim());
        return Err(Failure::Other(cause));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// The most tasks of one array, from what `scontrol show config` prints.
fn array_size(configuration: &str) -> usize {
    let value = |name: &str| {
        let (_, rest) = configuration.split_once(name)?;
        let digits = rest.trim_start_matches([' ', '=']);
        let digits = digits.split(|c: char| !c.is_ascii_digit()).next()?;
        digits.parse::<usize>().ok()
    };
    let size = value("MaxArraySize").unwrap_or(DEFAULT_ARRAY_SIZE);
    size.min(value("max_array_tasks").unwrap_or(size)).max(1)
}

/// One task of an array: the run called `name` of the study in `dir`.
pub(crate) fn task(
    dir: &Path,
    name: &str,
    stamp: &str,
    options: &Options,
    registry: &Registry,
) -> Result<(), Failure> {
    let folder = Folder::share(dir)?;
    let plan = Plan::new(Scenario::open(&Folder::scenario_file(dir), &[], registry)?)?;
    if submission_stamp(&plan) != stamp {
        let cause = "the scenario, an input file or the program has changed since the submission";
        return Err(Failure::input(dir, cause));
    }
    if !folder.has_run(name) {
        execute(&plan, &folder, &[plan.run_named(name)?], options);
    }
    match folder.has_run(name) {
        true => Ok(()),
        false => Err(Failure::Other(format!("run {name} did not finish"))),
    }
}

/// The last job: the tables and figures of whatever the tasks finished.
pub(crate) fn gather(dir: &Path, options: &Options) -> Result<Gathered, Failure> {
    let folder = Folder::wait_for(dir)?;
    folder.clear_partial()?;
    summarise(&folder, options)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_array_obeys_the_smaller_of_slurms_two_limits() {
        assert_eq!(
            array_size("MaxArraySize            = 40\nMaxJobCount = 9"),
            40
        );
        let both = "MaxArraySize = 5001\nSchedulerParameters = bf_continue,max_array_tasks=300,x=1";
        assert_eq!(array_size(both), 300);
        assert_eq!(array_size(""), DEFAULT_ARRAY_SIZE);
    }
}
