//! Figures against simulated time. Seconds are pooled into windows, so that a ratio or a mean
//! weighs every request alike.

use std::collections::BTreeMap;

use overlaysim_input::InputError;
use overlaysim_traces::Run;
use overlaysim_units::Time;

use super::labels;
use super::measures::{Fraction, MEASURES, time_metric_names};
use super::selection::Selection;
use crate::chart::{Axis, Chart, Point, Series};
use crate::scale::{decimal, extent, round_up};

const MOST_WINDOWS: f64 = 100.0;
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
}

impl RunWindows {
    fn read(run: &Run, window_seconds: u64) -> Result<Self, InputError> {
        let mut windows = Self::default();
        let mut requests_began = false;
        run.seconds(|second| {
            requests_began |= second.queries > 0;
            let middle = (second.start + second.span / 2).secs_f64();
            for (measure, windows) in MEASURES.iter().zip(&mut windows.measured) {
                if requests_began || !measure.needs_requests {
                    let window = windows.entry(second.start.secs() / window_seconds);
                    window.or_default().add(middle, (measure.fraction)(second));
                }
            }
        })?;
        run.reported(|time, name, value| {
            if let Some(value) = value {
                let windows = windows.reported.entry(name.to_owned()).or_default();
                let window = windows.entry(time.secs() / window_seconds).or_default();
                window.add(time.secs_f64(), (value, 1.0));
            }
        })?;
        Ok(windows)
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
        let runs = selection.lines.iter().flat_map(|line| line.runs());
        let duration = runs.map(|run| run.info.shape.duration).max();
        let duration = duration.unwrap_or_default().max(Time::SECOND);
        let window_seconds = round_up(duration.secs_f64() / MOST_WINDOWS).ceil() as u64;
        let mut lines = Vec::new();
        for line in &selection.lines {
            let runs = line.runs().map(|run| RunWindows::read(run, window_seconds));
            lines.push(runs.collect::<Result<_, _>>()?);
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
        let smoothing = match self.window_seconds {
            1 => "Each second, not smoothed.".to_owned(),
            seconds => format!("Averaged over {} s windows.", decimal(seconds as f64, 0)),
        };
        let bands = match self.selection.replications().as_str() {
            "1" => "One replication.".to_owned(),
            n => format!("Mean and range of {n} replications."),
        };
        self.selection.note(&format!("{smoothing} {bands}"))
    }

    /// One of [`time_metric_names`], or else a metric that the overlays reported.
    pub fn chart(&self, metric: &str) -> Chart {
        match time_metric_names().position(|name| name == metric) {
            Some(place) => self.chart_of(MEASURES[place].axis(), |run| Some(&run.measured[place])),
            None => self.reported_chart(metric),
        }
    }

    pub fn reported_chart(&self, name: &str) -> Chart {
        self.chart_of(labels::axis(name), |run| run.reported.get(name))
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
