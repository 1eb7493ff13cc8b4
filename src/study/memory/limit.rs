//! The tightest of the machine's, the control group's and the process's limits on memory.

use std::{fmt, process};

use sysinfo::{Pid, Process, ProcessRefreshKind, ProcessesToUpdate, System};

use super::in_words;

/// The address space that a thread takes for its stack and its heap, with some to work in.
const THREAD_ADDRESSES: u64 = 160 << 20;

/// How much memory the runs of this process may use.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limit {
    /// What one run can have at most.
    pub(crate) bytes: u64,
    /// What is not in use now, and runs side by side have to share.
    pub(crate) free: u64,
    /// The words that stand before `bytes` in a message.
    source: &'static str,
    addresses: u64,
}

impl Limit {
    pub(crate) fn here() -> Self {
        let mut limit = Self {
            bytes: u64::MAX,
            free: u64::MAX,
            source: "the system reports no limit below",
            addresses: u64::MAX,
        };
        if let Ok(system) = System::new() {
            limit.obey(system);
        }
        for (source, bytes) in process_limits() {
            limit.tighten(source, bytes, bytes);
            limit.addresses = limit.addresses.min(bytes);
        }
        limit
    }

    fn obey(&mut self, mut system: System) {
        system.refresh_memory();
        if system.total_memory() > 0 {
            let (total, free) = (system.total_memory(), system.available_memory());
            self.tighten("this machine has", total, free);
        }
        let (me, nothing) = (Pid::from_u32(process::id()), ProcessRefreshKind::nothing());
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[me]), false, nothing);
        if let Some(group) = system.process(me).and_then(Process::cgroup_limits) {
            // The group's own count of free memory leaves out the cache, which gives way.
            let free = group.total_memory.saturating_sub(group.rss);
            self.tighten("the control group allows", group.total_memory, free);
        }
    }

    fn tighten(&mut self, source: &'static str, bytes: u64, free: u64) {
        if bytes < self.bytes {
            (self.source, self.bytes) = (source, bytes);
        }
        self.free = self.free.min(free);
    }

    /// The most threads that can carry out runs.
    pub(crate) fn threads(&self) -> usize {
        usize::try_from(self.addresses / THREAD_ADDRESSES).map_or(usize::MAX, |most| most.max(1))
    }

    /// What is said of a run that needs `bytes`, which are too many.
    pub(crate) fn excess(&self, bytes: u64) -> String {
        format!(
            "does not fit in memory: it needs about {}, and {self}; \
             --mem gives another figure for a run",
            in_words(bytes)
        )
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {}", self.source, in_words(self.bytes))
    }
}

#[cfg(unix)]
fn process_limits() -> impl Iterator<Item = (&'static str, u64)> {
    use rustix::process::{Resource, getrlimit};

    let limits = [
        ("ulimit -v allows", Resource::As),
        ("ulimit -d allows", Resource::Data),
    ];
    let set = |(source, resource)| Some((source, getrlimit(resource).current?));
    limits.into_iter().filter_map(set)
}

#[cfg(not(unix))]
fn process_limits() -> impl Iterator<Item = (&'static str, u64)> {
    std::iter::empty()
}
