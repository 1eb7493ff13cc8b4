//! What a chart shows: two axes and some series.

/// The most steps of a distribution that are drawn, which is finer than a printer resolves.
const CDF_STEPS: usize = 1_000;

/// One axis of a [`Chart`]. Its range follows the data.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Axis {
    pub(crate) title: String,
    pub(crate) unit: String,
    pub(crate) log: bool,
    pub(crate) categories: Vec<String>,
    pub(crate) included: Vec<f64>,
    pub(crate) least: Option<f64>,
    pub(crate) greatest: Option<f64>,
}

impl Axis {
    /// A linear axis.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            ..Self::default()
        }
    }

    /// An axis with one of `names` at each of the values 0, 1, 2 and so on.
    pub fn categories(title: impl Into<String>, names: Vec<String>) -> Self {
        Self {
            categories: names,
            ..Self::new(title)
        }
    }

    /// Names the unit of the values. `s`, and units that start with `B` or `bit`, get a prefix that
    /// suits the data.
    #[must_use]
    pub fn unit(mut self, unit: impl Into<String>) -> Self {
        self.unit = unit.into();
        self
    }

    /// Makes it logarithmic, if `log` holds and any value is above zero.
    #[must_use]
    pub fn log(mut self, log: bool) -> Self {
        self.log = log;
        self
    }

    /// Makes it reach `value`, such as zero, whatever the data.
    #[must_use]
    pub fn including(mut self, value: f64) -> Self {
        self.included.push(value);
        self
    }

    /// Says what values are possible, such as 0 to 1. Intervals are cut off there.
    #[must_use]
    pub fn within(mut self, least: f64, greatest: f64) -> Self {
        (self.least, self.greatest) = (Some(least), Some(greatest));
        self
    }
}

/// One value of a [`Series`]. One that is not finite leaves a gap.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
    pub(crate) x_interval: Option<(f64, f64)>,
    pub(crate) y_interval: Option<(f64, f64)>,
}

impl Point {
    /// A value with no interval.
    pub fn new(x: f64, y: f64) -> Self {
        Self {
            x,
            y,
            x_interval: None,
            y_interval: None,
        }
    }

    /// A mean with its confidence interval, or a gap.
    pub fn estimated(x: f64, y: Option<overlaysim_traces::Estimate>) -> Self {
        Self::new(x, y.map_or(f64::NAN, |y| y.mean)).interval(y.and_then(|y| y.ci))
    }

    /// Adds the low and high end of a band or an error bar.
    #[must_use]
    pub fn interval(mut self, interval: Option<(f64, f64)>) -> Self {
        self.y_interval = interval.filter(|(low, high)| low.is_finite() && high.is_finite());
        self
    }

    /// Adds the ends of a level error bar.
    #[must_use]
    pub fn x_interval(mut self, interval: Option<(f64, f64)>) -> Self {
        self.x_interval = interval.filter(|(low, high)| low.is_finite() && high.is_finite());
        self
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mark {
    Line,
    Joined,
    Points,
    Bars,
}

/// Values that belong together. A series with an empty name stays out of the legend.
#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    pub(crate) name: String,
    pub(crate) mark: Mark,
    pub(crate) points: Vec<Point>,
    pub(crate) style: Option<usize>,
}

impl Series {
    fn new(name: impl Into<String>, mark: Mark, points: impl IntoIterator<Item = Point>) -> Self {
        Self {
            name: name.into(),
            mark,
            points: points.into_iter().collect(),
            style: None,
        }
    }

    /// A line through many points, whose intervals form a band.
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(name, Mark::Line, points)
    }

    /// Markers with error bars, joined by a line.
    pub fn joined(name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(name, Mark::Joined, points)
    }

    /// Markers with error bars.
    pub fn points(name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(name, Mark::Points, points)
    }

    /// Bars with error bars, for an axis of [`categories`](Axis::categories). Bars at the same
    /// place stand side by side.
    pub fn bars(name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(name, Mark::Bars, points)
    }

    /// The cumulative distribution of `samples`.
    pub fn cdf(name: impl Into<String>, mut samples: Vec<f64>) -> Self {
        samples.retain(|sample| sample.is_finite());
        samples.sort_unstable_by(f64::total_cmp);
        let count = samples.len();
        let (mut points, mut below, mut drawn) = (Vec::new(), 0, 0);
        for equal in samples.chunk_by(|a, b| a == b) {
            let reached = below + equal.len();
            if below == 0 || reached == count || (reached - drawn) * CDF_STEPS >= count {
                let at = |rank: usize| Point::new(equal[0], rank as f64 / count as f64);
                points.extend([at(below), at(reached)]);
                drawn = reached;
            }
            below = reached;
        }
        Self::line(name, points)
    }

    /// Uses the `n`-th colour, dash and marker instead of those of its place in the chart, so that
    /// one thing can look the same in several figures.
    #[must_use]
    pub fn style(mut self, n: usize) -> Self {
        self.style = Some(n);
        self
    }
}

/// One pair of axes with its series. A [`Figure`](crate::Figure) holds one or several.
#[derive(Debug, Clone, PartialEq)]
pub struct Chart {
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) series: Vec<Series>,
}

impl Chart {
    /// A chart of `series`.
    pub fn new(x: Axis, y: Axis, series: impl IntoIterator<Item = Series>) -> Self {
        Self {
            x,
            y,
            series: series.into_iter().collect(),
        }
    }

    /// The points that are not gaps.
    pub(crate) fn points(&self) -> impl Iterator<Item = &Point> {
        let points = self.series.iter().flat_map(|series| &series.points);
        points.filter(|point| point.x.is_finite() && point.y.is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_distribution_steps_at_each_value() {
        let series = Series::cdf("", vec![3.0, 1.0, f64::NAN, 3.0, 2.0]);
        let steps: Vec<(f64, f64)> = series.points.iter().map(|p| (p.x, p.y)).collect();
        let expected = [
            (1.0, 0.0),
            (1.0, 0.25),
            (2.0, 0.25),
            (2.0, 0.5),
            (3.0, 0.5),
            (3.0, 1.0),
        ];
        assert_eq!(steps, expected);
    }

    #[test]
    fn a_large_distribution_is_thinned_to_points_that_lie_on_it() {
        let series = Series::cdf("", (0..50_000).map(f64::from).collect());
        assert!(series.points.len() <= 2 * CDF_STEPS + 4);
        for point in series.points {
            assert!((point.y * 50_000.0 - point.x - 0.5).abs() < 0.501);
        }
    }
}
