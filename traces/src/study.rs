//! Many runs: means over replications, and paired comparisons of overlays.

use std::collections::{BTreeMap, BTreeSet};

use crate::caution::Caution;
use crate::classes::split_class_metric;
use crate::estimate::Estimate;
use crate::info::SweptValue;
use crate::run::Run;

/// The runs of one scenario. Overlays, swept values and metrics keep the order in which the runs
/// first show them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Study {
    runs: Vec<Run>,
}

/// The replications of one overlay at one point of the sweep.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Group<'a> {
    /// The overlay's name.
    pub overlay: &'a str,
    /// The point.
    pub sweep: &'a [SweptValue],
    /// The runs; at least one.
    pub runs: Vec<&'a Run>,
}

/// One metric of two overlays, paired by replication: a row of `comparison.csv`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comparison<'a> {
    /// The overlay that comes later in the study.
    pub overlay: &'a str,
    /// The overlay that comes earlier.
    pub baseline: &'a str,
    /// The point of the sweep.
    pub sweep: Vec<SweptValue>,
    /// The metric.
    pub metric: &'a str,
    /// The overlay's mean over the pairs.
    pub overlay_mean: f64,
    /// The baseline's mean over the pairs.
    pub baseline_mean: f64,
    /// Overlay minus baseline.
    pub difference: Estimate,
    /// The difference as a fraction of the baseline's mean.
    pub relative_gain: Option<Estimate>,
}

/// `items` without repeats, in order of first appearance.
fn distinct<'a>(items: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = BTreeSet::new();
    items.filter(|item| seen.insert(*item)).collect()
}

fn metric_names<'a>(runs: impl Iterator<Item = &'a Run>) -> Vec<&'a str> {
    distinct(runs.flat_map(|run| run.metrics.iter().map(|(name, _)| name)))
}

pub(crate) fn swept_value<'a>(sweep: &'a [SweptValue], key: &str) -> Option<&'a str> {
    let swept = sweep.iter().find(|swept| swept.key == key)?;
    Some(&swept.value)
}

impl<'a> Group<'a> {
    /// The value of the swept `key`.
    pub fn value(&self, key: &str) -> Option<&'a str> {
        swept_value(self.sweep, key)
    }

    /// The metrics that any of the runs has.
    pub fn metric_names(&self) -> Vec<&'a str> {
        metric_names(self.runs.iter().copied())
    }

    /// The mean of `metric` over the runs in which it is defined.
    pub fn estimate(&self, metric: &str) -> Option<Estimate> {
        let values = self.runs.iter().filter_map(|run| run.metrics.get(metric));
        Estimate::of(&values.collect::<Vec<_>>())
    }

    /// The values of `metric` here and in `baseline`, for each replication that has both.
    pub fn pairs(&self, baseline: &Group<'_>, metric: &str) -> Vec<(f64, f64)> {
        let value = |run: &&Run| Some((run.info.replication, run.metrics.get(metric)?));
        let theirs: BTreeMap<u32, f64> = baseline.runs.iter().filter_map(value).collect();
        let ours = self.runs.iter().filter_map(value);
        ours.filter_map(|(replication, value)| Some((value, *theirs.get(&replication)?)))
            .collect()
    }

    fn compare(&self, baseline: &Self, metric: &'a str) -> Option<Comparison<'a>> {
        let pairs = self.pairs(baseline, metric);
        let (ours, theirs): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
        let only_theirs = baseline.sweep.iter().filter(|s| !self.sweep.contains(s));
        Some(Comparison {
            overlay: self.overlay,
            baseline: baseline.overlay,
            sweep: self.sweep.iter().chain(only_theirs).cloned().collect(),
            metric,
            overlay_mean: Estimate::of(&ours)?.mean,
            baseline_mean: Estimate::of(&theirs)?.mean,
            difference: Estimate::difference(&pairs)?,
            relative_gain: Estimate::relative_gain(&pairs),
        })
    }
}

impl Study {
    /// The study of `runs`, in the order of its tables.
    pub fn new(runs: Vec<Run>) -> Self {
        Self { runs }
    }

    /// Every run.
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The overlays' names.
    pub fn overlays(&self) -> Vec<&str> {
        distinct(self.runs.iter().map(|run| run.info.overlay.as_str()))
    }

    /// The swept keys.
    pub fn swept_keys(&self) -> Vec<&str> {
        let swept = self.runs.iter().flat_map(|run| &run.info.sweep);
        distinct(swept.map(|swept| swept.key.as_str()))
    }

    /// The values that the swept `key` takes.
    pub fn swept_values(&self, key: &str) -> Vec<&str> {
        let sweeps = self.runs.iter().map(|run| &run.info.sweep);
        distinct(sweeps.filter_map(|sweep| swept_value(sweep, key)))
    }

    /// The metrics that any run has.
    pub fn metric_names(&self) -> Vec<&str> {
        metric_names(self.runs.iter())
    }

    /// The classes of peers that any run has metrics of.
    pub fn classes(&self) -> Vec<&str> {
        let names = self.metric_names().into_iter();
        distinct(names.filter_map(|name| Some(split_class_metric(name)?.0)))
    }

    /// `metric`, or its whole-run counterpart if it covers the time of requests and no run has it.
    #[doc(hidden)]
    pub fn metric_to_show<'m>(&self, metric: &'m str) -> &'m str {
        let is_defined = self
            .runs
            .iter()
            .any(|run| run.metrics.get(metric).is_some());
        let whole_run = metric.strip_prefix("active_").filter(|_| !is_defined);
        whole_run.unwrap_or(metric)
    }

    /// Every caution with its run, in the order of the runs.
    pub fn cautions(&self) -> impl Iterator<Item = (&Run, &Caution)> {
        let runs = self.runs().iter();
        runs.flat_map(|run| run.info.cautions.iter().map(move |caution| (run, caution)))
    }

    /// A sentence for each kind of caution in each overlay, with the first run that raised it.
    #[doc(hidden)]
    pub fn cautions_in_brief(&self) -> Vec<String> {
        let mut seen = BTreeSet::new();
        let mut lines = Vec::new();
        for (run, caution) in self.cautions() {
            let kind = (&run.info.overlay, &caution.name);
            if !seen.insert(kind) {
                continue;
            }
            let is_alike =
                |(run, caution): &(&Run, &Caution)| (&run.info.overlay, &caution.name) == kind;
            let others = match self.cautions().filter(is_alike).count() - 1 {
                0 => String::new(),
                1 => " and 1 more run".to_owned(),
                more => format!(" and {more} more runs"),
            };
            let Caution { name, detail } = caution;
            // A name that does not suit a folder leaves little of itself in that of its runs.
            let overlay = match run.info.run.starts_with(&run.info.overlay) {
                true => String::new(),
                false => format!(" of {}", run.info.overlay),
            };
            let run = &run.info.run;
            lines.push(format!("{name}, in {run}{others}{overlay}: {detail}"));
        }
        lines
    }

    /// The runs, gathered by overlay and point of the sweep.
    pub fn groups(&self) -> Vec<Group<'_>> {
        let mut groups: Vec<Group<'_>> = Vec::new();
        let mut places = BTreeMap::new();
        for run in &self.runs {
            let (overlay, sweep) = (run.info.overlay.as_str(), run.info.sweep.as_slice());
            let place = *places.entry((overlay, sweep)).or_insert(groups.len());
            match groups.get_mut(place) {
                Some(group) => group.runs.push(run),
                None => groups.push(Group {
                    overlay,
                    sweep,
                    runs: vec![run],
                }),
            }
        }
        groups
    }

    /// Each overlay against each earlier one, at every point and for every metric they share.
    pub fn comparisons(&self) -> Vec<Comparison<'_>> {
        let groups = self.groups();
        let of = |name| groups.iter().filter(|g| g.overlay == name).collect();
        let by_overlay: Vec<Vec<&Group<'_>>> = self.overlays().into_iter().map(of).collect();
        let mut comparisons = Vec::new();
        for (index, ours) in by_overlay.iter().enumerate() {
            for theirs in &by_overlay[..index] {
                for (group, baseline) in matching_points(ours, theirs) {
                    let metrics = group.metric_names().into_iter();
                    comparisons.extend(metrics.filter_map(|m| group.compare(baseline, m)));
                }
            }
        }
        comparisons
    }
}

/// The pairs of groups that agree on every key that both overlays were swept over.
fn matching_points<'g, 'a>(
    ours: &[&'g Group<'a>],
    theirs: &[&'g Group<'a>],
) -> Vec<(&'g Group<'a>, &'g Group<'a>)> {
    let keys = ours[0].sweep.iter().map(|swept| swept.key.as_str());
    let shared: Vec<&str> = keys.filter(|key| theirs[0].value(key).is_some()).collect();
    let point = |group: &Group<'a>| shared.iter().map(|key| group.value(key)).collect();
    let mut at_point: BTreeMap<Vec<Option<&str>>, Vec<&Group<'a>>> = BTreeMap::new();
    for &baseline in theirs {
        at_point.entry(point(baseline)).or_default().push(baseline);
    }
    let mut pairs = Vec::new();
    for &group in ours {
        let baselines = at_point.get(&point(group)).into_iter().flatten();
        pairs.extend(baselines.map(|&baseline| (group, baseline)));
    }
    pairs
}
