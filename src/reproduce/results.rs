//! The finished experiments of a paper, and ways to ask about them.

use overlaysim_plots::Point;
use overlaysim_traces::{Estimate, Group, Study};
use overlaysim_units::Time;

/// Every run of every experiment. Asking for one that the paper does not have is a panic.
#[derive(Debug)]
pub(super) struct Results {
    pub(super) studies: Vec<(&'static str, Study)>,
}

impl Results {
    pub(super) fn study(&self, experiment: &str) -> &Study {
        match self.studies.iter().find(|(name, _)| *name == experiment) {
            Some((_, study)) => study,
            None => panic!("no experiment {experiment}"),
        }
    }

    /// The replications of `overlay` at each point of the sweep that has all the values `at`.
    pub(super) fn groups(
        &self,
        experiment: &str,
        overlay: &str,
        at: &[(&str, &str)],
    ) -> Vec<Group<'_>> {
        let mut groups = self.study(experiment).groups();
        groups.retain(|group| {
            let mut wanted = at.iter();
            group.overlay == overlay && wanted.all(|&(key, value)| group.value(key) == Some(value))
        });
        groups
    }

    /// The replications of `overlay` at the one point of the sweep that has the values `at`.
    pub(super) fn group(&self, experiment: &str, overlay: &str, at: &[(&str, &str)]) -> Group<'_> {
        match <[_; 1]>::try_from(self.groups(experiment, overlay, at)) {
            Ok([group]) => group,
            Err(found) => panic!("{experiment} has {} of {overlay} at {at:?}", found.len()),
        }
    }
}

/// How much greater `metric` is in `group` than in `baseline`, as a fraction, paired by replication.
pub(super) fn gain(group: &Group<'_>, baseline: &Group<'_>, metric: &str) -> Option<Estimate> {
    Estimate::relative_gain(&group.pairs(baseline, metric))
}

/// The value of a swept number, or of a swept time in seconds.
pub(super) fn swept(group: &Group<'_>, key: &str) -> f64 {
    let value = group.value(key).unwrap_or_default();
    let seconds = || Some(value.parse::<Time>().ok()?.secs_f64());
    let number = value.parse().ok().or_else(seconds);
    number.unwrap_or_else(|| panic!("{key} is swept over numbers or times"))
}

/// `metric` against the [`swept`] `key`.
pub(super) fn curve(groups: &[Group<'_>], key: &str, metric: &str) -> Vec<Point> {
    let point = |group: &Group<'_>| Point::estimated(swept(group, key), group.estimate(metric));
    groups.iter().map(point).collect()
}
