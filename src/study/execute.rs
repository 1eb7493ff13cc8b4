//! Carrying out runs side by side, as many as the cores and the memory allow.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Condvar, Mutex, OnceLock};
use std::time::Instant;
use std::{env, thread};

use super::attempt::{Attempt, Mishap, News};
use super::console::{command_line, note};
use super::contents::SCENARIO;
use super::cores::{Cores, Threads, usable};
use super::folder::Folder;
use super::memory::{Limit, in_words};
use super::plan::{Plan, PlannedRun};
use super::progress::Progress;
use super::{Failure, Options, apart};

/// What a main thread usually has, so that a run does not depend on which thread it gets.
const STACK_BYTES: usize = 8 << 20;
/// Runs share this process only if each could need so many times its estimate. Otherwise each gets
/// a process of its own, where running out of memory ends no other.
const SAFE_FACTOR: u64 = 8;
const UNPOISONED: &str = "nothing panics while it holds the queue";

/// A run with the bytes of memory that are set aside for it.
type Claim<'p> = (&'p PlannedRun, u64);

/// Runs that are to be carried out.
pub(super) struct Batch<'p> {
    plan: &'p Plan,
    /// The longest first, so that none is left to run alone at the end.
    fitting: Vec<Claim<'p>>,
    too_large: Vec<Claim<'p>>,
    limit: Limit,
    jobs: usize,
    threads: Option<usize>,
    /// What runs may share if `threads` is not given.
    cores: usize,
    quiet: bool,
}

/// Hands out runs while there is memory for them.
struct Queue<'p> {
    /// The waiting runs, and the bytes of those under way.
    state: Mutex<(VecDeque<Claim<'p>>, u64)>,
    freed: Condvar,
    room: u64,
}

impl<'p> Batch<'p> {
    pub(super) fn new(plan: &'p Plan, mut runs: Vec<&'p PlannedRun>, options: &Options) -> Self {
        runs.sort_by_key(|run| Reverse(plan.weight(run)));
        let (limit, given) = (Limit::here(), options.memory.as_ref());
        let claim = |run| (run, given.map_or_else(|| plan.memory(run), |m| m.bytes));
        let claims = runs.into_iter().map(claim);
        let (fitting, too_large) = claims.partition(|claim| claim.1 <= limit.bytes);
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let jobs = options.jobs.unwrap_or(cores / options.threads.unwrap_or(1));
        Self {
            plan,
            fitting,
            too_large,
            cores: usable(&limit, Some(jobs)),
            limit,
            jobs,
            threads: options.threads,
            quiet: options.quiet,
        }
    }

    pub(super) fn require_one_that_fits(&self) -> Result<(), Failure> {
        match self.too_large.last() {
            Some(&claim) if self.fitting.is_empty() => Err(Failure::Other(self.excess(claim))),
            _ => Ok(()),
        }
    }

    fn excess(&self, (run, bytes): Claim<'_>) -> String {
        format!("run {} {}", run.name, self.limit.excess(bytes))
    }

    /// Carries out the runs. One that fails or does not fit is reported and the others go on,
    /// unless the disk failed.
    pub(super) fn execute(&self, folder: &Folder) {
        for &claim in &self.too_large {
            note(&format!("error: {}", self.excess(claim)));
        }
        let Some(workers) = self.workers() else {
            return;
        };
        let crew = Crew {
            batch: self,
            folder,
            workers,
            queue: Queue::new(&self.fitting, self.limit.free),
            cores: Cores::new(self.cores),
            progress: Progress::new(self.fitting.len(), self.quiet),
            stamp: OnceLock::new(),
        };
        thread::scope(|scope| {
            for _ in 1..workers {
                // If the system grants fewer threads, those that there are do the work.
                let worker = thread::Builder::new().stack_size(STACK_BYTES);
                let _ = worker.spawn_scoped(scope, || crew.work());
            }
            crew.work();
        });
    }

    /// The most runs that can be under way at once, if there are any.
    fn workers(&self) -> Option<usize> {
        let most = self.fitting.iter().map(|claim| claim.1).max()?;
        let wanted = self.jobs.clamp(1, self.fitting.len());
        let workers = wanted.min(self.limit.threads());
        let is_short = workers < wanted || most.saturating_mul(wanted as u64) > self.limit.free;
        if is_short && wanted > 1 && !self.quiet {
            let (most, free) = (in_words(most), in_words(self.limit.free));
            note(&format!(
                "A run needs up to {most} and {free} is free, so fewer than {wanted} may run at once"
            ));
        }
        Some(workers)
    }
}

impl<'p> Queue<'p> {
    fn new(claims: &[Claim<'p>], room: u64) -> Self {
        Self {
            state: Mutex::new((claims.iter().copied().collect(), 0)),
            freed: Condvar::new(),
            room,
        }
    }

    /// The first run that fits beside those under way, once there is one.
    fn take(&self) -> Option<Claim<'p>> {
        let mut state = self.state.lock().expect(UNPOISONED);
        while !state.0.is_empty() {
            let (waiting, used) = &mut *state;
            let fits = |claim: &Claim<'_>| *used == 0 || used.saturating_add(claim.1) <= self.room;
            if let Some(place) = waiting.iter().position(fits) {
                *used += waiting[place].1;
                return waiting.remove(place);
            }
            state = self.freed.wait(state).expect(UNPOISONED);
        }
        None
    }

    /// Gives back the `bytes` of a run, after which no other starts if it `ends_study`.
    fn release(&self, bytes: u64, ends_study: bool) {
        let mut state = self.state.lock().expect(UNPOISONED);
        state.1 -= bytes;
        if ends_study {
            state.0.clear();
        }
        self.freed.notify_all();
    }
}

/// What the threads that work on a batch share.
struct Crew<'a> {
    batch: &'a Batch<'a>,
    folder: &'a Folder,
    workers: usize,
    queue: Queue<'a>,
    cores: Cores,
    progress: Progress,
    stamp: OnceLock<String>,
}

impl Crew<'_> {
    fn work(&self) {
        while let Some((run, bytes)) = self.queue.take() {
            let began = Instant::now();
            let outcome = match self.batch.threads {
                Some(threads) => self.attempt(run, bytes, Threads::Fixed(threads)),
                None => {
                    (self.cores).share_with(|share| self.attempt(run, bytes, Threads::Spare(share)))
                }
            };
            match &outcome {
                Ok(()) => self.progress.finished(&run.name, began.elapsed()),
                Err(Mishap { cause, .. }) => {
                    let (name, repeat) = (&run.name, repeat_command(self.folder.path(), &run.name));
                    let report = format!("error: run {name} failed: {cause}");
                    (self.progress).failed(&format!("{report}\n  to repeat it: {repeat}"));
                }
            }
            (self.queue).release(bytes, outcome.is_err_and(|mishap| mishap.ends_study));
        }
    }

    fn attempt(&self, run: &PlannedRun, bytes: u64, threads: Threads<'_>) -> Result<(), Mishap> {
        let Batch { plan, limit, .. } = self.batch;
        let attempt = Attempt {
            plan,
            run,
            folder: self.folder,
            threads,
        };
        let tell = |news| match news {
            News::Advanced(steps) => self.progress.advance(steps),
            News::Warning(warning) => self.progress.warn(&run.name, &warning),
        };
        let safe_bytes = limit.free / SAFE_FACTOR / self.workers as u64;
        match bytes.max(plan.memory(run)) <= safe_bytes {
            true => attempt.make(&tell),
            false => apart::make(attempt, self.stamp.get_or_init(|| plan.stamp()), &tell),
        }
    }
}

/// The command that carries out the run called `name`, and no other.
pub(super) fn repeat_command(dir: &Path, name: &str) -> String {
    let program = env::args_os().next().unwrap_or("overlaysim".into());
    command_line(&[
        &program,
        "run".as_ref(),
        dir.join(SCENARIO).as_ref(),
        "--out".as_ref(),
        dir.as_ref(),
        "--only".as_ref(),
        name.as_ref(),
    ])
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
    use std::time::Duration;

    use overlaysim_input::Text;
    use overlaysim_protocols::Registry;

    use super::*;
    use crate::scenario::Scenario;

    #[test]
    fn runs_under_way_never_claim_more_than_there_is_room_for() {
        let text = Text::decode("empty", Vec::new()).unwrap();
        let plan = Plan::new(Scenario::read(text, &[], &Registry::default()).unwrap()).unwrap();
        let sizes = [70, 60, 40, 30, 30, 10, 10, 100];
        let queue = Queue::new(&sizes.map(|bytes| (&plan.runs[0], bytes)), 100);
        let [held, total] = [0, 0].map(AtomicU64::new);
        let work = || {
            while let Some((_, bytes)) = queue.take() {
                assert!(held.fetch_add(bytes, SeqCst) + bytes <= 100);
                thread::sleep(Duration::from_millis(2));
                held.fetch_sub(bytes, SeqCst);
                total.fetch_add(bytes, SeqCst);
                queue.release(bytes, false);
            }
        };
        thread::scope(|scope| sizes.iter().for_each(|_| _ = scope.spawn(work)));
        assert_eq!(total.into_inner(), 350);
    }
}
