//! Figures of whole-run metrics: against a swept key, against each other, and as bars.

use overlaysim_traces::{Group, Study, class_metric};
use overlaysim_units::{Bandwidth, Size, Time};

use super::labels::{is_widely_spread, metric_axis};
use super::selection::{Line, Selection};
use crate::chart::{Axis, Chart, Point, Series};

/// The values of a swept key, as places on an axis.
#[derive(Debug)]
pub(super) struct KeyAxis<'a> {
    key: &'a str,
    axis: Axis,
    /// From left to right.
    places: Vec<(&'a str, f64)>,
}

/// A swept value as a number and its unit.
fn numeric(value: &str) -> Option<(f64, &'static str)> {
    let plain = || Some((value.parse().ok().filter(|v: &f64| v.is_finite())?, ""));
    let time = || Some((value.parse::<Time>().ok()?.secs_f64(), "s"));
    let size = || Some((value.parse::<Size>().ok()?.bytes() as f64, "B"));
    let rate = || {
        let bits = value.parse::<Bandwidth>().ok()?.bits_per_second();
        Some((bits as f64, "bit/s"))
    };
    plain().or_else(time).or_else(size).or_else(rate)
}

impl<'a> KeyAxis<'a> {
    /// A numeric axis if every value is a number in the same kind of unit, and else a list.
    pub fn new(study: &'a Study, key: &'a str) -> Self {
        let values = study.swept_values(key);
        let numbers: Option<Vec<_>> = values.iter().map(|value| numeric(value)).collect();
        let numbers = numbers.filter(|numbers| numbers.iter().all(|n| n.1 == numbers[0].1));
        let Some(numbers) = numbers.filter(|numbers| numbers.len() > 1) else {
            let names = values.iter().map(|&value| value.to_owned()).collect();
            let places = values.into_iter().zip((0..).map(f64::from)).collect();
            let axis = Axis::categories(key, names);
            return Self { key, axis, places };
        };
        let xs = || numbers.iter().map(|number| number.0);
        let log = numbers.len() > 2 && xs().all(|x| x > 0.0) && is_widely_spread(xs());
        let axis = Axis::new(key).unit(numbers[0].1).log(log);
        let mut places: Vec<(&str, f64)> = values.into_iter().zip(xs()).collect();
        places.sort_by(|a, b| a.1.total_cmp(&b.1));
        Self { key, axis, places }
    }

    /// `metric` at each value of the key.
    pub fn chart(&self, selection: &Selection<'_>, metric: &str) -> Chart {
        let series = selection.lines.iter().map(|line| {
            let points = self.places.iter().map(|&(value, x)| {
                // An overlay that the key does not concern is the same at every value.
                let is_there = |g: &&Group<'_>| g.value(self.key).is_none_or(|own| own == value);
                let group = line.groups.iter().find(is_there);
                Point::estimated(x, group.and_then(|group| group.estimate(metric)))
            });
            let series = match self.axis.categories.is_empty() {
                true => Series::joined(&line.name, points),
                false => Series::points(&line.name, points),
            };
            series.style(line.style)
        });
        let series = series.filter(has_values);
        Chart::new(self.axis.clone(), metric_axis(metric), series)
    }
}

fn has_values(series: &Series) -> bool {
    (series.points.iter()).any(|point| point.x.is_finite() && point.y.is_finite())
}

/// `metric` against `x_metric`, with a point for each group.
pub(super) fn against_metric(selection: &Selection<'_>, metric: &str, x_metric: &str) -> Chart {
    let point = |group: &Group<'_>| {
        let x = group.estimate(x_metric)?;
        Some(Point::estimated(x.mean, group.estimate(metric)).x_interval(x.ci))
    };
    let series = selection.lines.iter().map(|line| {
        Series::points(&line.name, line.groups.iter().filter_map(point)).style(line.style)
    });
    let series = series.filter(has_values);
    Chart::new(metric_axis(x_metric), metric_axis(metric), series)
}

/// A bar of `metric` for each series of the selection. Short names stand under their bars, and long
/// ones in the legend.
pub(super) fn bars(selection: &Selection<'_>, metric: &str) -> Chart {
    const MOST_CHARACTERS: usize = 44;
    let names: Vec<String> = selection.lines.iter().map(|l| l.name.clone()).collect();
    let longest = names.iter().map(|name| name.chars().count()).max();
    let is_short = longest.unwrap_or(0) * names.len() <= MOST_CHARACTERS;
    let bar = |(place, line): (u32, &Line<'_>)| {
        let (name, x) = match is_short {
            true => ("", place),
            false => (line.name.as_str(), 0),
        };
        let point = Point::estimated(x.into(), line.groups[0].estimate(metric));
        Series::bars(name, [point]).style(line.style)
    };
    let x = Axis::categories("", if is_short { names } else { vec![String::new()] });
    let series = (0..).zip(&selection.lines).map(bar);
    Chart::new(x, metric_axis(metric), series)
}

/// For each of `classes`, a bar of its `metric` in each series of the selection.
pub(super) fn bars_by_class(selection: &Selection<'_>, classes: &[&str], metric: &str) -> Chart {
    let bars = |line: &Line<'_>| {
        let estimate = |class| line.groups[0].estimate(&class_metric(class, metric));
        let bar = |(x, class): (u32, _)| Point::estimated(x.into(), estimate(class));
        Series::bars(&line.name, (0..).zip(classes.iter().copied()).map(bar)).style(line.style)
    };
    let x = Axis::categories("", classes.iter().map(|&class| class.to_owned()).collect());
    let y = Axis {
        least: Some(0.0),
        ..metric_axis(metric)
    };
    Chart::new(x, y, selection.lines.iter().map(bars))
}

impl Chart {
    /// Makes the y axis logarithmic if the series differ by orders of magnitude, and none is mostly
    /// zeros, which would then vanish.
    pub(super) fn log_if_spread(mut self) -> Self {
        let median = |series: &Series| {
            let values = series.points.iter().map(|point| point.y);
            let mut values: Vec<f64> = values.filter(|y| y.is_finite()).collect();
            values.sort_by(f64::total_cmp);
            values.get(values.len() / 2).copied()
        };
        let medians: Vec<f64> = self.series.iter().filter_map(median).collect();
        let are_positive = medians.iter().all(|&median| median > 0.0);
        let is_ratio = self.y.greatest == Some(1.0);
        self.y.log = are_positive && !is_ratio && is_widely_spread(medians.into_iter());
        self
    }
}
