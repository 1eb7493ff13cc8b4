//! Figures against simulated time. Seconds are pooled into windows, so that a ratio or a mean
//! weighs every request alike.

use std::collections::BTreeMap;

use overlaysim_input::InputError;
use overlaysim_traces::Run;
use overlaysim_units::Time;

use super::labels::metric_axis;
use super::measures::{Fraction, MEASURES, OF_BROADCASTS, time_metric_names};
use super::selection::Selection;
use super::sources;
use crate::chart::{Axis, Chart, Point, Series};
use crate::scale::{decimal, extent, round_up};

const MOST_WINDOWS: f64 = 100.0;
const FEWEST_WINDOWS: f64 = 25.0;
/// Windows are widened, within those bounds, until they hold about this many requests.
const REQUESTS_PER_WINDOW: f64 = 40.0;
/// Runs longer than this are shown in hours.
const LONGEST_IN_SECONDS: Time = Time::from_secs(20_000);
const SECONDS_PER_HOUR: f64 = 3_600.0;

/// The sums of one metric over one window of one run.
#[derive(Debug, Clone, Copy, Default)]
struct Window {
    above: f64,
    below: f64,
    times: f64,
    samples: f64,
}

impl Window {
    fn add(&mut self, time: f64, (above, below): Fraction) {
        self.above += above;
        self.below += below;
        self.times += time;
        self.samples += 1.0;
    }
}

/// The windows of one metric in one run, by number.
type Windows = BTreeMap<u64, Window>;

#[derive(Debug, Default)]
struct RunWindows {
    measured: [Windows; MEASURES.len()],
    reported: BTreeMap<String, Windows>,
    /// Each message counts when it was published.
    of_broadcasts: BTreeMap<&'static str, Windows>,
}

impl RunWindows {
    fn read_measured(&mut self, run: &Run, window_seconds: u64) -> Result<(), InputError> {
        let mut requests_began = false;
        run.seconds(|second| {
            requests_began |= second.queries > 0 || second.network.offered_bytes > Some(0);
            let middle = (second.start + second.span / 2).secs_f64();
            for (measure, windows) in MEASURES.iter().zip(&mut self.measured) {
                if requests_began || !measure.needs_requests {
                    let window = windows.entry(second.start.secs() / window_seconds);
                    window.or_default().add(middle, (measure.fraction)(second));
                }
            }
        })
    }

    fn read_broadcasts(&mut self, run: &Run, window_seconds: u64) -> Result<(), InputError> {
        run.broadcasts(|broadcast| {
            for (metric, fraction) in OF_BROADCASTS {
                let windows = self.of_broadcasts.entry(metric).or_default();
                let window = windows.entry(broadcast.time.secs() / window_seconds);
                let time = broadcast.time.secs_f64();
                window.or_default().add(time, fraction(broadcast));
            }
        })
    }

    /// A metric of broadcasts, or else one that the overlay reported.
    fn named(&self, metric: &str) -> Option<&Windows> {
        self.of_broadcasts.get(metric).or(self.reported.get(metric))
    }

    fn read_reported(&mut self, run: &Run, window_seconds: u64) -> Result<(), InputError> {
        run.reported(|time, name, value| {
            if let Some(value) = value {
                let windows = self.reported.entry(name.to_owned()).or_default();
                let window = windows.entry(time.secs() / window_seconds).or_default();
                window.add(time.secs_f64(), (value, 1.0));
            }
        })
    }
}

/// The traces of the selected runs, pooled into windows.
#[derive(Debug)]
pub(super) struct Timelines<'a> {
    selection: &'a Selection<'a>,
    window_seconds: u64,
    /// The time axis's unit, and its length in seconds.
    unit: (&'static str, f64),
    /// For each series, each run.
    lines: Vec<Vec<RunWindows>>,
}

impl<'a> Timelines<'a> {
    pub fn read(selection: &'a Selection<'a>) -> Result<Self, InputError> {
        let runs = || selection.lines.iter().flat_map(|line| line.runs());
        let requests = runs().filter_map(|run| run.metrics.get("queries"));
        let fewest = requests
            .filter(|&count| count > 0.0)
            .fold(f64::MAX, f64::min);
        let windows = (fewest / REQUESTS_PER_WINDOW).clamp(FEWEST_WINDOWS, MOST_WINDOWS);
        let duration = runs().map(|run| run.info.shape.duration).max();
        let duration = duration.unwrap_or_default().max(Time::SECOND);
        let window_seconds = round_up(duration.secs_f64() / windows).ceil() as u64;
        let has_measured = selection.can_read(sources::TIMESERIES);
        let has_reported = selection.can_read(sources::METRICS);
        let has_broadcasts = selection.can_read(sources::BROADCASTS);
        let read = |run| {
            let mut windows = RunWindows::default();
            if has_measured {
                windows.read_measured(run, window_seconds)?;
            }
            if has_reported {
                windows.read_reported(run, window_seconds)?;
            }
            if has_broadcasts {
                windows.read_broadcasts(run, window_seconds)?;
            }
            Ok(windows)
        };
        let mut lines = Vec::new();
        for line in &selection.lines {
            lines.push(line.runs().map(read).collect::<Result<_, InputError>>()?);
        }
        Ok(Self {
            selection,
            window_seconds,
            unit: match duration > LONGEST_IN_SECONDS {
                true => ("h", SECONDS_PER_HOUR),
                false => ("s", 1.0),
            },
            lines,
        })
    }

    /// The names in `metrics.csv`.
    pub fn reported_names(&self) -> Vec<&str> {
        let names = self.lines.iter().flatten().flat_map(|r| r.reported.keys());
        let mut names: Vec<&str> = names.map(String::as_str).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// How the lines were smoothed, and what the bands are.
    pub fn note(&self) -> String {
        self.note_with(self.window_seconds > 1)
    }

    /// The note for a chart of `metric`, which an overlay may report too seldom to be smoothed.
    pub fn note_on(&self, metric: &str) -> String {
        let runs = self.lines.iter().flatten();
        let mut windows = runs.filter_map(|run| run.named(metric)).flatten();
        match time_metric_names().any(|name| name == metric) {
            true => self.note(),
            false => self.note_with(windows.any(|(_, window)| window.samples > 1.0)),
        }
    }

    fn note_with(&self, is_smoothed: bool) -> String {
        let seconds = decimal(self.window_seconds as f64, 0);
        let smoothing = match is_smoothed {
            true => format!("Averaged over {seconds} s windows."),
            false => "Not smoothed.".to_owned(),
        };
        let bands = match self.selection.replications().as_str() {
            "1" => "One replication.".to_owned(),
            n => format!("Mean and range of {n} replications."),
        };
        self.selection.note(&format!("{smoothing} {bands}"))
    }

    /// One of [`time_metric_names`], or else a metric of broadcasts or one that the overlays reported.
    pub fn chart(&self, metric: &str) -> Chart {
        match time_metric_names().position(|name| name == metric) {
            Some(place) => self.chart_of(MEASURES[place].axis(), |run| Some(&run.measured[place])),
            None => self.chart_of(metric_axis(metric), |run| run.named(metric)),
        }
    }

    pub fn reported_chart(&self, name: &str) -> Chart {
        self.chart_of(metric_axis(name), |run| run.reported.get(name))
    }

    fn chart_of(&self, y: Axis, pick: impl Fn(&RunWindows) -> Option<&Windows>) -> Chart {
        let mut series = Vec::new();
        for (line, runs) in self.selection.lines.iter().zip(&self.lines) {
            let points = self.across_runs(runs.iter().filter_map(&pick));
            if !points.is_empty() {
                series.push(Series::line(&line.name, points).style(line.style));
            }
        }
        Chart::new(Axis::new("Time").unit(self.unit.0), y, series)
    }

    /// For each window, the mean and range over the runs in which it has a value.
    fn across_runs<'w>(&self, runs: impl Iterator<Item = &'w Windows>) -> Vec<Point> {
        let mut by_number: BTreeMap<u64, Vec<&Window>> = BTreeMap::new();
        for (&number, window) in runs.flatten() {
            by_number.entry(number).or_default().push(window);
        }
        let point = |windows: Vec<&Window>| {
            let times: f64 = windows.iter().map(|w| w.times / w.samples).sum();
            let defined = windows.iter().filter(|window| window.below > 0.0);
            let values: Vec<f64> = defined.map(|window| window.above / window.below).collect();
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            let range = extent(values.iter().copied()).filter(|_| values.len() > 1);
            Point::new(times / windows.len() as f64 / self.unit.1, mean).interval(range)
        };
        by_number.into_values().map(point).collect()
    }
}

#[cfg(test)]
mod tests {
    use overlaysim_traces::{NetworkSecond, Outcome, QueryRecord, RunInfo, RunWriter, Study};

    use super::*;

    /// A run of 50 s, with requests given as their second and their response time in seconds.
    fn run(dir: &std::path::Path, requests: &[(u64, u64)]) -> Run {
        let mut info = RunInfo::default();
        (info.shape.duration, info.shape.peers) = (Time::from_secs(50), 1);
        let mut writer = RunWriter::create(dir, info.shape).unwrap();
        for &(second, response) in requests {
            let mut query = QueryRecord::default();
            query.time = Time::from_secs(second);
            query.outcome = Outcome::Ok;
            query.response = Some(Time::from_secs(response));
            writer.query(&query);
        }
        (0..50).for_each(|_| writer.second(NetworkSecond::default()).unwrap());
        writer.finish().unwrap();
        info.write(dir).unwrap();
        Run::read(dir).unwrap()
    }

    #[test]
    fn a_window_weighs_requests_alike_and_the_line_weighs_replications_alike() {
        let dir = tempfile::tempdir().unwrap();
        let study = Study::new(vec![
            run(&dir.path().join("0"), &[(10, 1), (10, 1), (10, 1), (11, 5)]),
            run(&dir.path().join("1"), &[(10, 6)]),
        ]);
        let selection = Selection::new(&study, &[]);
        let timelines = Timelines::read(&selection).unwrap();
        assert!(timelines.note().starts_with("Averaged over 2 s windows."));
        let chart = timelines.chart("response_mean_s");
        let expected = Point::new(11.0, 4.0).interval(Some((2.0, 6.0)));
        assert_eq!(chart.points().collect::<Vec<_>>(), [&expected]);
        let rates = timelines.chart("queries");
        assert_eq!(rates.series[0].points[0].y_interval, Some((0.5, 2.0)));
    }
}
