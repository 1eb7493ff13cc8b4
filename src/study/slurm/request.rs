//! What the user asks of Slurm: by our options, by those of `sbatch`, and in the environment.

use std::env;

use super::client::Cluster;
use crate::study::Failure;

/// An option of `sbatch`, by each of its spellings, and the variables that stand for it.
struct Setting(&'static [&'static str], &'static [&'static str]);

const CLUSTERS: Setting = Setting(
    &["--clusters", "--cluster", "-M"],
    &["SLURM_CLUSTERS", "SBATCH_CLUSTERS"],
);
const PARTITION: Setting = Setting(&["--partition", "-p"], &["SBATCH_PARTITION"]);
const MEMORY: Setting = Setting(
    &["--mem", "--mem-per-cpu", "--mem-per-gpu"],
    &[
        "SBATCH_MEM_PER_NODE",
        "SBATCH_MEM_PER_CPU",
        "SBATCH_MEM_PER_GPU",
    ],
);
const BEGIN: Setting = Setting(&["--begin", "-b"], &[]);
/// The options that cannot work here, each with what to do instead.
const REFUSED: [(Setting, &str); 4] = [
    (
        Setting(&["--wait", "-W"], &[]),
        "use overlaysim's own --wait",
    ),
    (
        Setting(&["--quiet", "-Q"], &[]),
        "use overlaysim's own --quiet",
    ),
    (Setting(&["--array", "-a"], &[]), "use --tasks and --jobs"),
    (Setting(&["--wrap"], &[]), "it writes the jobs' scripts"),
];

/// How the jobs are to be submitted.
#[derive(Debug, Clone, Default)]
pub(crate) struct Request {
    /// The time limit of one run, as Slurm takes it.
    pub(crate) time: Option<String>,
    /// The most tasks to submit.
    pub(crate) tasks: Option<usize>,
    /// Further arguments of `sbatch`.
    pub(crate) arguments: Vec<String>,
}

impl Request {
    pub(super) fn check(&self) -> Result<(), Failure> {
        let refused = REFUSED
            .iter()
            .find(|(option, _)| self.get(option).is_some());
        refused.map_or(Ok(()), |(option, advice)| {
            let cause = format!("would break the submission; {advice}");
            Err(Failure::input(format!("--sbatch={}", option.0[0]), cause))
        })
    }

    /// The clusters among which `sbatch` chooses.
    pub(super) fn clusters(&self) -> Cluster {
        Cluster::named(&self.get(&CLUSTERS).unwrap_or_default())
    }

    pub(super) fn partitions(&self) -> Option<String> {
        self.get(&PARTITION)
    }

    pub(super) fn sets_memory(&self) -> bool {
        self.get(&MEMORY).is_some()
    }

    pub(super) fn sets_start(&self) -> bool {
        self.get(&BEGIN).is_some()
    }

    /// The last value that the arguments give the setting, or else the environment's.
    fn get(&self, Setting(spellings, variables): &Setting) -> Option<String> {
        let value = |(place, argument): (usize, &String)| {
            let next = || self.arguments.get(place + 1).cloned().unwrap_or_default();
            spellings.iter().find_map(|spelling| {
                match (argument.strip_prefix(spelling)?, spelling.starts_with("--")) {
                    ("", _) => Some(next()),
                    (rest, true) => rest.strip_prefix('=').map(str::to_owned),
                    (rest, false) => Some(rest.to_owned()),
                }
            })
        };
        let given = self.arguments.iter().enumerate().rev().find_map(value);
        given.or_else(|| variables.iter().find_map(|name| env::var(name).ok()))
    }
}

/// The whole minutes of a time limit, in any of Slurm's six forms. No limit gives `None`.
pub(super) fn minutes(time: &str) -> Option<u64> {
    let (days, clock) = time
        .split_once('-')
        .map_or((None, time), |(d, c)| (Some(d), c));
    let number = |text: &str| text.parse::<u32>().ok().map(u64::from);
    let parts = clock.split(':').map(number).collect::<Option<Vec<_>>>()?;
    let (hours, minutes, seconds) = match (days, &parts[..]) {
        (_, &[hours, minutes, seconds]) => (hours, minutes, seconds),
        (Some(_), &[hours, minutes]) => (hours, minutes, 0),
        (Some(_), &[hours]) => (hours, 0, 0),
        (None, &[minutes, seconds]) => (0, minutes, seconds),
        (None, &[minutes]) => (0, minutes, 0),
        _ => return None,
    };
    let hours = days.map_or(Some(0), number)? * 24 + hours;
    Some(hours * 60 + minutes + seconds.div_ceil(60)).filter(|&minutes| minutes > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_read_in_each_form_of_sbatchs_manual() {
        let times = ["7", "7:30", "2:00:00", "1-2", "1-2:03", "1-2:03:04"];
        assert_eq!(times.map(minutes), [7, 8, 120, 1560, 1563, 1564].map(Some));
        assert_eq!(["UNLIMITED", "0", "-1", "1:2:3:4"].map(minutes), [None; 4]);
    }

    #[test]
    fn an_option_is_found_however_it_is_spelt() {
        let request = |words: &str| Request {
            arguments: words.split(' ').map(String::from).collect(),
            ..Request::default()
        };
        for words in ["-Mb", "-M b", "--clusters b", "--clusters=a --cluster=b"] {
            assert_eq!(request(words).clusters(), Cluster::named("b"), "{words}");
        }
        assert!(request("--wait-all-nodes=1 --account=x").check().is_ok());
        assert!(request("--qos=x -W").check().is_err());
    }
}
