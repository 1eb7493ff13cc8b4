//! Slurm's commands, shielded from those of the user's settings that would change their meaning.

use std::env;
use std::io::{self, BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use crate::study::Failure;
use crate::study::console::note;

/// Variables with these beginnings filter or reshape what is listed and cancelled.
const FILTERS: [&str; 3] = ["SQUEUE_", "SCANCEL_", "SCONTROL_"];
/// These would make `sbatch` block, make an array of the last job, or divert a job's streams. Its
/// other variables choose resources, and are the user's to set.
const UNWANTED: [&str; 4] = [
    "SBATCH_WAIT",
    "SBATCH_ARRAY_INX",
    "SBATCH_ERROR",
    "SBATCH_INPUT",
];
/// What `sbatch` says when `MaxJobCount` is reached, after which it retries for minutes.
const QUEUE_FULL: &str = "sleeping and retrying";
/// Part of the name of each limit of an account or a QOS on the jobs submitted.
const SUBMIT_LIMIT: &str = "SubmitJob";
const NO_SUCH_MEMORY: [&str; 2] = ["Memory specification", "MaxMemPerLimit"];

/// One or more clusters by name, or else the local one.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Cluster(pub(super) Option<String>);

/// Why `sbatch` did not take a job.
#[derive(Debug)]
pub(super) enum Refusal {
    TooManyJobs,
    TooMuchMemory,
    Other(Failure),
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Other(failure) => failure,
            _ => refused(),
        }
    }
}

fn refused() -> Failure {
    Failure::Other("sbatch failed, so nothing was submitted and nothing was changed".to_owned())
}

fn absent(program: &str) -> impl Fn(io::Error) -> Failure {
    move |error| Failure::Other(format!("cannot start Slurm's {program}: {error}"))
}

impl Cluster {
    /// The cluster called `name`, or the local one if that is blank.
    pub(super) fn named(name: &str) -> Self {
        let name = name.trim();
        Self((!name.is_empty()).then(|| name.to_owned()))
    }

    /// The argument that aims a command at it.
    pub(super) fn argument(&self) -> Option<String> {
        self.0.as_ref().map(|name| format!("--clusters={name}"))
    }

    /// What `program` prints.
    pub(super) fn ask(&self, program: &str, arguments: &[&str]) -> Result<String, Failure> {
        let mut command = Command::new(program);
        let is_filter = |name: &str| FILTERS.iter().any(|start| name.starts_with(start));
        for (name, _) in env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_filter)) {
            command.env_remove(name);
        }
        command.env_remove("SLURM_CLUSTERS");
        let output = command.args(self.argument()).args(arguments).output();
        let output = output.map_err(absent(program))?;
        if !output.status.success() {
            let complaint = String::from_utf8_lossy(&output.stderr);
            let cause = format!("{program} failed: {}", complaint.trim());
            return Err(Failure::Other(cause));
        }
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    }

    /// How many jobs `squeue` lists with these `filters`, on hidden partitions too.
    pub(super) fn count_jobs(&self, filters: &[&str]) -> Result<usize, Failure> {
        let arguments = [&["--all", "--noheader", "--format=%i"], filters].concat();
        let listed = self.ask("squeue", &arguments)?;
        // A line with the cluster's name may come first.
        let is_job = |line: &&str| line.trim_start().starts_with(|c: char| c.is_ascii_digit());
        Ok(listed.lines().filter(is_job).count())
    }
}

/// Submits `script`, and returns the job's id and where it went. What `sbatch` says is shown as it
/// comes. Only if it is `patient` does it wait for room in a full queue.
pub(super) fn sbatch(
    arguments: &[String],
    script: &str,
    patient: bool,
) -> Result<(String, Cluster), Refusal> {
    // sbatch keeps a copy of the script.
    let file = script_file(script).map_err(Failure::writing(&env::temp_dir()));
    let file = file.map_err(Refusal::Other)?;
    let mut command = Command::new("sbatch");
    UNWANTED
        .iter()
        .for_each(|name| _ = command.env_remove(name));
    command.args(arguments).arg("--parsable").arg(&file);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let lost = |error| Refusal::Other(absent("sbatch")(error));
    let mut child = command.stdin(Stdio::null()).spawn().map_err(lost)?;
    let said = BufReader::new(child.stderr.take().expect("it is piped"));
    let mut refusal = Refusal::Other(refused());
    for line in said.split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        note(&line);
        if line.contains(QUEUE_FULL) && !patient {
            child.kill().and_then(|()| child.wait()).map_err(lost)?;
            return Err(Refusal::TooManyJobs);
        } else if line.contains(SUBMIT_LIMIT) {
            refusal = Refusal::TooManyJobs;
        } else if NO_SUCH_MEMORY.iter().any(|words| line.contains(words)) {
            refusal = Refusal::TooMuchMemory;
        }
    }
    let output = child.wait_with_output().map_err(lost)?;
    if !output.status.success() {
        return Err(refusal);
    }
    let answer = String::from_utf8_lossy(&output.stdout);
    let no_id = || Refusal::Other(Failure::Other(format!("sbatch gave no job id: {answer}")));
    answer.lines().rev().find_map(job_in).ok_or_else(no_id)
}

fn script_file(script: &str) -> io::Result<tempfile::TempPath> {
    let mut file = tempfile::NamedTempFile::new()?;
    file.write_all(format!("#!/bin/sh\n{script}\n").as_bytes())?;
    Ok(file.into_temp_path())
}

/// Reads `ID` or `ID;CLUSTER`.
fn job_in(line: &str) -> Option<(String, Cluster)> {
    let (id, cluster) = line.split_once(';').unwrap_or((line, ""));
    let id: u64 = id.trim().parse().ok()?;
    Some((id.to_string(), Cluster::named(cluster)))
}
