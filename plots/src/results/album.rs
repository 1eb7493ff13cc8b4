//! Which figures a study gets, and under what names.

use overlaysim_input::{InputError, nearest, quoted};
use overlaysim_traces::Study;

use super::distributions::{self, Distribution};
use super::follow::Followed;
use super::labels::describe_metric;
use super::means::{self, KeyAxis};
use super::measures::{OF_BROADCASTS, time_metric_names};
use super::over_time::Timelines;
use super::selection::Selection;
use super::{follow, sources, topology, usual};
use crate::chart::Chart;
use crate::figure::Figure;
use crate::picture::Picture;
use crate::scale::extent;
use crate::spec::{FigureSpec, TIME, is_name_character};

/// The most figures of metrics that overlays report.
const MOST_REPORTED: usize = 24;
const MOST_CLASSES: usize = 8;
const LONGEST_FILE_NAME: usize = 120;

/// A figure with its file name and its caption in the report.
pub(super) struct Plate {
    pub name: String,
    pub caption: String,
    pub picture: Picture,
    /// Whether the scenario asked for it.
    is_asked: bool,
    /// The overlays whose inner workings it shows. Empty for a main figure.
    pub diagnoses: String,
}

/// The figures of a study, as they are gathered.
pub(super) struct Album<'a> {
    study: &'a Study,
    selection: &'a Selection<'a>,
    timelines: Timelines<'a>,
    pub plates: Vec<Plate>,
    pub warnings: Vec<String>,
}

fn file_name(name: &str) -> String {
    let plain = |c| if is_name_character(c) { c } else { '_' };
    name.chars().map(plain).take(LONGEST_FILE_NAME).collect()
}

fn caption(metric: &str, x: &str) -> String {
    format!("{} against {x}.", describe_metric(metric).0)
}

fn has_values(chart: &Chart) -> bool {
    chart.points().any(|point| point.y.is_finite())
}

impl<'a> Album<'a> {
    pub fn of_usual_figures(
        study: &'a Study,
        selection: &'a Selection<'a>,
    ) -> Result<Self, InputError> {
        let mut album = Self {
            study,
            selection,
            timelines: Timelines::read(selection)?,
            plates: Vec::new(),
            warnings: warnings_of_size(selection),
        };
        let shapes = || study.runs().iter().map(|run| run.info.shape);
        if shapes().any(|shape| shape.peers > 0 && !shape.broadcast) {
            album.add_requests()?;
        }
        if album.has_broadcasts() {
            album.add_broadcasts()?;
        }
        if shapes().any(|shape| shape.peers > 0) {
            let mut control = album.timelines.chart("control_bytes_per_peer_s");
            if album.has_broadcasts() {
                control.y.title = "Traffic per peer".into();
            }
            let caption = "The overlays' own messages, joining included.";
            album.add_over_time("control_traffic", caption, vec![control.log_if_spread()]);
            album.add_classes()?;
        } else {
            album.add_distribution(&distributions::LINK_UTILISATION)?;
            let charts = ["packet_hops", "packets_dropped"].map(|m| album.timelines.chart(m));
            album.add_over_time("packets", "Packets forwarded and dropped.", charts.into());
        }
        for distribution in &distributions::OF_FLOWS {
            album.add_distribution(distribution)?;
        }
        album.add_sweeps();
        album.add_followed()?;
        album.add_reported();
        if let Some(picture) = topology::picture(study)? {
            album.add_picture("topology", "The network.", picture);
        }
        Ok(album)
    }

    /// Adds the figure of `spec`, in place of a usual figure of the same name.
    pub fn add_asked(&mut self, spec: &FigureSpec) {
        let caption = caption(&spec.metric, &spec.x);
        let name = match spec.name.as_str() {
            "" => file_name(&format!("{}_vs_{}", spec.metric, spec.x)),
            name => name.to_owned(),
        };
        match self.asked_figure(spec) {
            Ok(figure) => {
                self.plates.retain(|old| old.is_asked || old.name != name);
                self.add_picture(&name, &caption, figure.picture()).is_asked = true;
            }
            Err(cause) => {
                let warning = format!("figure {name} was not drawn: {cause}");
                self.warnings.push(warning);
            }
        }
    }

    /// Adds a picture under a name that no other has, even where file names ignore case.
    fn add_picture(&mut self, name: &str, caption: &str, picture: Picture) -> &mut Plate {
        let stem = file_name(name);
        let (mut name, mut copy) = (stem.clone(), 1);
        while (self.plates.iter()).any(|plate| plate.name.eq_ignore_ascii_case(&name)) {
            copy += 1;
            name = format!("{stem}_{copy}");
        }
        self.plates.push_mut(Plate {
            name,
            caption: caption.to_owned(),
            picture,
            is_asked: false,
            diagnoses: String::new(),
        })
    }

    /// Stacks `charts` over the same range of time.
    fn add_over_time(&mut self, name: &str, caption: &str, mut charts: Vec<Chart>) {
        if !self.selection.can_read(sources::TIMESERIES) {
            return;
        }
        let times = charts.iter().flat_map(Chart::points).map(|point| point.x);
        if let Some((first, last)) = extent(times) {
            for chart in &mut charts {
                chart.x.included.extend([first, last]);
            }
        }
        let figure = Figure::grid(charts, 1).note(self.timelines.note());
        self.add_picture(name, caption, figure.picture());
    }

    fn add_distribution(&mut self, distribution: &Distribution) -> Result<(), InputError> {
        if let Some(figure) = distribution.figure(self.selection)? {
            self.add_picture(distribution.name, distribution.caption, figure.picture());
        }
        Ok(())
    }

    fn add_requests(&mut self) -> Result<(), InputError> {
        let chart = |metric| self.timelines.chart(metric).log_if_spread();
        let ratio = |metric| self.ratio_chart(metric);
        let download_rate = Some(chart("download_rate_bps")).filter(has_values);
        let figures = [
            (
                "response_time",
                "The mean response time of answered requests, by when they were made.",
                vec![chart("response_mean_s")],
            ),
            (
                "peer_queries",
                "Query messages delivered to peers.",
                vec![chart("peer_queries")],
            ),
            (
                "throughput",
                "The rate that a download achieves, the share of requests answered without the \
                 origin, and all content delivered.",
                download_rate
                    .into_iter()
                    .chain([ratio("hit_ratio"), chart("goodput_bps")])
                    .collect(),
            ),
            (
                "success_ratio",
                "The share of requests answered correctly, and the peers online.",
                vec![ratio("success_ratio"), chart("peers_online")],
            ),
        ];
        for (name, caption, charts) in figures {
            self.add_over_time(name, caption, charts);
        }
        self.add_distribution(&distributions::RESPONSE_TIME)?;
        self.add_distribution(&distributions::PEER_LOAD)?;
        self.add_bars("costs", "What each overlay costs.", usual::COSTS);
        Ok(())
    }

    fn has_broadcasts(&self) -> bool {
        self.study.runs().iter().any(|run| run.info.shape.broadcast)
    }

    fn add_broadcasts(&mut self) -> Result<(), InputError> {
        self.add_distribution(&distributions::DELAY)?;
        self.add_distribution(&distributions::DUPLICATES)?;
        let caption = "What each overlay sends, and what of that is needed.";
        self.add_bars("traffic", caption, usual::TRAFFIC);
        self.add_distribution(&distributions::PEER_TRAFFIC)?;
        let charts = vec![
            self.timelines.chart("delay_mean_s").log_if_spread(),
            self.ratio_chart("delivery_ratio"),
            self.timelines.chart("peers_online"),
        ];
        let caption = "Delay and delivery by when messages were published, and the peers online.";
        self.add_over_time("delivery", caption, charts);
        Ok(())
    }

    fn add_classes(&mut self) -> Result<(), InputError> {
        let mut classes = self.study.classes();
        if classes.len() > MOST_CLASSES {
            self.warnings.push(format!(
                "only {MOST_CLASSES} of the {} classes were drawn; summary.csv has them all",
                classes.len()
            ));
            classes.truncate(MOST_CLASSES);
        } else if classes.len() < 2 {
            return Ok(());
        }
        let bars = |metric| means::bars_by_class(self.selection, &classes, metric);
        let charts = usual::BY_CLASS.iter().copied().map(bars).filter(has_values);
        let figure = Figure::grid(charts.collect(), 2).note(self.selection.note_on_error_bars());
        self.add_picture(
            "classes",
            "How each class of peers fares.",
            figure.picture(),
        );
        let of_workload: &[Distribution] = match self.has_broadcasts() {
            true => &[distributions::DELAY, distributions::PEER_TRAFFIC],
            false => &[
                distributions::RESPONSE_TIME,
                distributions::COMPLETION_TIME,
                distributions::PEER_LOAD,
            ],
        };
        for distribution in of_workload {
            if let Some(figure) = distribution.figure_by_class(self.selection, &classes)? {
                let name = format!("{}_by_class", distribution.name);
                self.add_picture(&name, distribution.caption, figure.picture());
            }
        }
        Ok(())
    }

    /// A ratio against time, on an axis that reaches 1.
    fn ratio_chart(&self, metric: &str) -> Chart {
        let chart = self.timelines.chart(metric);
        Chart::new(chart.x, chart.y.including(1.0), chart.series)
    }

    fn add_bars(&mut self, name: &str, caption: &str, metrics: &[&str]) {
        let bars = |metric: &&str| means::bars(self.selection, self.study.metric_to_show(metric));
        let charts = metrics.iter().map(bars).filter(has_values);
        let charts = charts.collect();
        let figure = Figure::grid(charts, 2).note(self.selection.note_on_error_bars());
        self.add_picture(name, caption, figure.picture());
    }

    fn add_sweeps(&mut self) {
        let study = self.study;
        for key in study.swept_keys() {
            let (axis, selection) = (KeyAxis::new(study, key), Selection::new(study, &[key]));
            for metric in usual::SWEPT
                .iter()
                .filter(|_| study.swept_values(key).len() > 1)
            {
                let chart = axis.chart(&selection, metric).log_if_spread();
                let is_apt = !(self.has_broadcasts() && usual::NOT_OF_BROADCASTS.contains(metric));
                if is_apt && !chart.series.is_empty() {
                    let figure = Figure::new(chart).note(selection.note_on_error_bars());
                    let name = format!("{metric}_vs_{key}");
                    self.add_picture(&name, &caption(metric, key), figure.picture());
                }
            }
        }
    }

    /// A diagram for each series whose first run followed a query.
    fn add_followed(&mut self) -> Result<(), InputError> {
        for line in &self.selection.lines {
            let Some(run) = line.runs().next() else {
                continue;
            };
            let is_traced = run.dir.join(sources::DEBUG).exists();
            if run.info.shape.broadcast || !is_traced || run.is_too_large(sources::DEBUG) {
                continue;
            }
            match follow::sequence(run)? {
                Followed::Drawn(sequence) => {
                    let is_plain = line.name.chars().all(is_name_character);
                    let name = if is_plain { &line.name } else { &run.info.run };
                    let caption = format!("The messages of the followed query in {}.", line.name);
                    self.add_picture(&format!("follow_{name}"), &caption, sequence.picture());
                }
                Followed::Silent => self.warnings.push(format!(
                    "the query of trace.follow has no diagram in {}: it was never made, or was \
                     answered without a message",
                    run.info.run
                )),
                Followed::Unknown => {}
            }
        }
        Ok(())
    }

    /// The overlays that have a series in `chart`.
    fn reporters(&self, chart: &Chart) -> Option<String> {
        let is_drawn = |name: &String| chart.series.iter().any(|series| series.name == *name);
        let lines = self
            .selection
            .lines
            .iter()
            .filter(|line| is_drawn(&line.name));
        let mut overlays = Vec::from_iter(lines.map(|line| line.groups[0].overlay));
        overlays.dedup();
        (!overlays.is_empty()).then(|| overlays.join(", "))
    }

    fn add_reported(&mut self) {
        let names = self.timelines.reported_names().into_iter();
        let charts = names.map(|name| (name.to_owned(), self.timelines.reported_chart(name)));
        let is_telling = |(_, chart): &(String, Chart)| chart.points().any(|point| point.y != 0.0);
        let charts: Vec<(String, Chart)> = charts.filter(is_telling).collect();
        let count = charts.len();
        for (name, chart) in charts.into_iter().take(MOST_REPORTED) {
            let caption = format!("{name}, from metrics.csv.");
            let reporters = self
                .reporters(&chart)
                .filter(|_| !usual::REPORTED.contains(&&*name));
            let figure = Figure::new(chart).note(self.timelines.note_on(&name));
            let plate = self.add_picture(&format!("metric_{name}"), &caption, figure.picture());
            plate.diagnoses = reporters.unwrap_or_default();
        }
        if count > MOST_REPORTED {
            self.warnings.push(format!(
                "only {MOST_REPORTED} of the {count} metrics in metrics.csv were drawn; \
                 ask for others with [[figure]]"
            ));
        }
    }

    fn expect_traced(&self, metric: &str) -> Result<(), String> {
        let file = match time_metric_names().any(|name| name == metric) {
            true => sources::TIMESERIES,
            false => sources::METRICS,
        };
        if !self.selection.can_read(file) {
            return Err(format!("{file} is too large to read"));
        }
        let mut traced = self.timelines.reported_names();
        traced.extend(time_metric_names());
        if self.has_broadcasts() {
            traced.extend(OF_BROADCASTS.map(|(metric, _)| metric));
        }
        expect_among(metric, &traced)
    }

    fn asked_figure(&self, spec: &FigureSpec) -> Result<Figure, String> {
        let (study, metric, x) = (self.study, spec.metric.as_str(), spec.x.as_str());
        let size = spec.size().map_err(|invalid| invalid.to_string())?;
        let keys = study.swept_keys();
        let (mut chart, note) = if x == TIME {
            self.expect_traced(metric)?;
            (self.timelines.chart(metric), self.timelines.note_on(metric))
        } else {
            expect_among(metric, &study.metric_names())?;
            expect_among(x, &[study.metric_names(), keys.clone()].concat())?;
            let key = keys.iter().find(|&&key| key == x);
            let x_keys = key.map_or_else(|| first_swept_keys(study), |&key| vec![key]);
            let selection = Selection::new(study, &x_keys);
            let chart = match key {
                Some(key) => KeyAxis::new(study, key).chart(&selection, metric),
                None => means::against_metric(&selection, metric, x),
            };
            (chart, selection.note_on_error_bars())
        };
        (chart.x.log, chart.y.log) = (spec.log_x, spec.log_y);
        Ok(Figure::new(chart).title(&spec.title).note(note).size(size))
    }
}

/// A warning for each kind of trace that is too large to read.
fn warnings_of_size(selection: &Selection<'_>) -> Vec<String> {
    let warning = |file| {
        let path = selection.run_too_large(file)?.dir.join(file);
        let path = path.display();
        Some(format!(
            "{path} is too large to read; figures that need it are left out"
        ))
    };
    sources::ALL.into_iter().filter_map(warning).collect()
}

/// Each overlay's first swept key, which gives it its points in a figure against a metric.
fn first_swept_keys(study: &Study) -> Vec<&str> {
    let groups = study.groups().into_iter();
    groups
        .filter_map(|group| Some(group.sweep.first()?.key.as_str()))
        .collect()
}

fn expect_among(name: &str, known: &[&str]) -> Result<(), String> {
    if known.contains(&name) {
        return Ok(());
    }
    let near = nearest(name, known.iter().copied());
    let hint = near.map(|near| format!("; did you mean `{near}`?"));
    let (name, hint) = (quoted(name), hint.unwrap_or_default());
    Err(format!("no run has {name}{hint}"))
}
