//! Handing the cores that no run has to the runs under way.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::memory::Limit;

/// How long a run in a process of its own goes by the share that it last read.
const READ_EVERY: Duration = Duration::from_millis(100);

/// The cores that may be used without being asked for. A user who limits the `jobs` limits these too.
pub(super) fn usable(limit: &Limit, jobs: Option<usize>) -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    cores.min(jobs.unwrap_or(cores)).min(limit.threads())
}

/// The threads inside a run.
#[derive(Clone, Copy)]
pub(super) enum Threads<'a> {
    /// As many as the user asked for.
    Fixed(usize),
    /// One, and up to as many as this says from moment to moment, where they pay.
    Spare(&'a dyn Fn() -> usize),
}

/// Cores that the runs under way share evenly.
pub(super) struct Cores {
    count: usize,
    runs: AtomicUsize,
}

impl Cores {
    pub(super) fn new(count: usize) -> Self {
        let runs = AtomicUsize::new(0);
        Self { count, runs }
    }

    /// Carries out `run`, and lets it ask for its share.
    pub(super) fn share_with<T>(&self, run: impl FnOnce(&dyn Fn() -> usize) -> T) -> T {
        self.runs.fetch_add(1, Relaxed);
        let outcome = run(&|| (self.count / self.runs.load(Relaxed)).max(1));
        self.runs.fetch_sub(1, Relaxed);
        outcome
    }
}

/// A file that tells a run in another process its share. Its length is the number, so that it is
/// never read half written. Whatever goes wrong with it costs only speed.
pub(super) struct ShareFile {
    path: PathBuf,
    share: usize,
    read: Instant,
}

impl ShareFile {
    pub(super) fn at(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            share: 1,
            read: Instant::now(),
        }
    }

    pub(super) fn write(&mut self, share: usize) {
        if std::mem::replace(&mut self.share, share) != share {
            let file = fs::File::options().write(true).open(&self.path);
            let _ = file.and_then(|file| file.set_len(share as u64));
        }
    }

    pub(super) fn read(&mut self) -> usize {
        if self.read.elapsed() >= READ_EVERY {
            let length = fs::metadata(&self.path).map_or(0, |file| file.len());
            (self.share, self.read) = (length.max(1) as usize, Instant::now());
        }
        self.share
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_runs_that_are_left_get_the_cores_of_those_that_have_ended() {
        let cores = Cores::new(5);
        cores.share_with(|first| {
            assert_eq!(first(), 5);
            cores.share_with(|second| assert_eq!([first(), second()], [2, 2]));
            assert_eq!(first(), 5);
        });
    }

    #[test]
    fn a_share_reaches_another_reader_and_a_lost_file_means_one() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let [mut parent, mut child] = [(); 2].map(|()| ShareFile::at(file.path()));
        let mut read = || {
            std::thread::sleep(READ_EVERY);
            child.read()
        };
        parent.write(4);
        assert_eq!(read(), 4);
        drop(file);
        assert_eq!(read(), 1);
    }
}
