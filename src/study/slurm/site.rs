//! The limits that a cluster shows. Those of accounts are learnt from `sbatch`'s refusals.

use super::client::Cluster;
use super::request::{Request, minutes};
use crate::study::Failure;

/// Slurm's own default, for a cluster that does not show its configuration.
const DEFAULT_ARRAY_SIZE: usize = 1_001;

pub(super) struct Site {
    cluster: Cluster,
    /// What `scontrol show config` prints.
    configuration: String,
}

/// The word after `name` and an equals sign in what `scontrol` prints.
fn value<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let rest = text.split(name).skip(1);
    let rest = rest.filter_map(|rest| rest.trim_start().strip_prefix('='));
    let mut words = rest.filter_map(|rest| rest.trim_start().split([' ', ',', '\n']).next());
    words.next()
}

impl Site {
    /// Asks the first of `clusters`, since `scontrol` takes only one.
    pub(super) fn of(clusters: &Cluster) -> Result<Self, Failure> {
        let first = clusters.0.as_deref().and_then(|all| all.split(',').next());
        let cluster = Cluster::named(first.filter(|name| *name != "all").unwrap_or_default());
        Ok(Self {
            configuration: cluster.ask("scontrol", &["show", "config"])?,
            cluster,
        })
    }

    fn number(&self, name: &str) -> Option<usize> {
        value(&self.configuration, name)?.parse().ok()
    }

    /// The most tasks of one array.
    pub(super) fn array_size(&self) -> usize {
        let size = self.number("MaxArraySize").unwrap_or(DEFAULT_ARRAY_SIZE);
        size.min(self.number("max_array_tasks").unwrap_or(size))
            .max(1)
    }

    /// Half of the places that the controller has left, since other people need some too. A job
    /// keeps its place for a while after it has ended.
    pub(super) fn room(&self) -> Result<usize, Failure> {
        let Some(places) = self.number("MaxJobCount") else {
            return Ok(usize::MAX);
        };
        let taken = self.cluster.count_jobs(&["--array", "--states=all"])?;
        Ok((places.saturating_sub(taken) / 2).max(1))
    }

    /// The longest time, in minutes, that every partition of the `request` allows.
    pub(super) fn longest_time(&self, request: &Request) -> Option<u64> {
        let arguments = ["--all", "--oneliner", "show", "partition"];
        let partitions = self.cluster.ask("scontrol", &arguments).ok()?;
        let names = request.partitions();
        let is_chosen = |line: &&str| match &names {
            Some(names) => {
                (names.split(',')).any(|name| value(line, "PartitionName") == Some(name))
            }
            None => value(line, " Default") == Some("YES"),
        };
        let chosen = partitions.lines().filter(is_chosen);
        chosen
            .filter_map(|line| minutes(value(line, "MaxTime")?))
            .min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_array_obeys_the_smaller_of_slurms_two_limits() {
        let array_size = |configuration: &str| {
            let site = Site {
                cluster: Cluster::default(),
                configuration: configuration.to_owned(),
            };
            site.array_size()
        };
        assert_eq!(array_size("MaxArraySize      = 40\nMaxJobCount = 9"), 40);
        let both = "MaxArraySize = 5001\nSchedulerParameters = bf_continue,max_array_tasks=300,x=1";
        assert_eq!(array_size(both), 300);
        assert_eq!(array_size(""), DEFAULT_ARRAY_SIZE);
    }
}
