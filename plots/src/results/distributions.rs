//! Cumulative distributions, pooled over replications.

use overlaysim_input::InputError;
use overlaysim_traces::{DeliveryRecord, FlowRecord, Outcome, QueryRecord, Rows, Run, TraceDetail};
use overlaysim_units::Time;

use super::labels::is_widely_spread;
use super::selection::{Line, Selection};
use super::sources;
use crate::chart::{Axis, Chart, Series};
use crate::figure::Figure;
use crate::scale::extent;

/// Takes a sample, with the peer that it is of. What never happens takes an infinite time.
type Take<'a> = &'a mut dyn FnMut(Option<u32>, f64);

/// What a distribution is of.
pub(super) struct Distribution {
    pub name: &'static str,
    pub caption: &'static str,
    title: &'static str,
    unit: &'static str,
    population: &'static str,
    file: &'static str,
    rows: fn(TraceDetail) -> Rows,
    samples: fn(&Run, Take<'_>) -> Result<(), InputError>,
}

pub(super) const RESPONSE_TIME: Distribution = Distribution {
    name: "response_cdf",
    caption: "The distribution of response times, after the warm-up.",
    title: "Response time",
    unit: "s",
    population: "answered requests",
    file: sources::QUERIES,
    rows: |detail| detail.queries,
    samples: |run, take| of_answers(run, take, |query| query.response),
};

pub(super) const PEER_LOAD: Distribution = Distribution {
    name: "peer_load",
    caption: "How many query messages each peer received, after the warm-up.",
    title: "Queries received by a peer",
    unit: "",
    population: "peers",
    file: sources::PEERS,
    rows: |detail| detail.peers,
    samples: |run, take| run.peers(|row| take(Some(row.peer), row.queries_after_warmup as f64)),
};

pub(super) const COMPLETION_TIME: Distribution = Distribution {
    name: "complete_cdf",
    caption: "The distribution of times until the content had arrived, after the warm-up.",
    title: "Completion time",
    population: "completed requests",
    samples: |run, take| of_answers(run, take, |query| query.complete),
    ..RESPONSE_TIME
};

pub(super) const DELAY: Distribution = Distribution {
    name: "delay_cdf",
    caption: "When messages arrived at the peers that should get them, after the warm-up.",
    title: "Time since publishing",
    unit: "s",
    population: "peers reached",
    file: sources::DELIVERIES,
    rows: |detail| detail.deliveries,
    samples: |run, take| {
        of_deliveries(run, take, |row| {
            Some(row.delay.map_or(f64::INFINITY, |delay| delay.secs_f64()))
        })
    },
};

pub(super) const DUPLICATES: Distribution = Distribution {
    name: "duplicates",
    caption: "The copies of a message that a peer got after the first, after the warm-up.",
    title: "Duplicates",
    unit: "",
    population: "deliveries",
    samples: |run, take| of_deliveries(run, take, |row| row.delay.map(|_| row.duplicates.into())),
    ..DELAY
};

pub(super) const PEER_TRAFFIC: Distribution = Distribution {
    name: "peer_traffic",
    caption: "The bytes that each peer sent in the whole run.",
    title: "Sent by a peer",
    unit: "B",
    samples: |run, take| run.peers(|row| take(Some(row.peer), row.bytes_sent as f64)),
    ..PEER_LOAD
};

pub(super) const OF_FLOWS: [Distribution; 3] = [
    Distribution {
        name: "flow_delay",
        caption: "The mean one-way packet delay of each flow.",
        title: "Mean packet delay",
        unit: "s",
        population: "flows",
        file: sources::FLOWS,
        rows: |_| Rows::ALL,
        samples: |run, take| of_flows(run, take, |flow| Some(flow.mean_delay?.secs_f64())),
    },
    Distribution {
        name: "flow_completion",
        caption: "The completion time of each TCP flow that finished.",
        title: "Completion time",
        unit: "s",
        population: "finished flows",
        file: sources::FLOWS,
        rows: |_| Rows::ALL,
        samples: |run, take| of_flows(run, take, |flow| Some(flow.completion?.secs_f64())),
    },
    Distribution {
        name: "flow_delivery",
        caption: "The share of each UDP flow's packets that arrived.",
        title: "Packets received ÷ packets sent",
        unit: "",
        population: "UDP flows",
        file: sources::FLOWS,
        rows: |_| Rows::ALL,
        samples: |run, take| {
            of_flows(run, take, |f| {
                Some(f.received_packets? as f64 / f.sent_packets as f64)
            })
        },
    },
];

pub(super) const LINK_UTILISATION: Distribution = Distribution {
    name: "link_utilisation",
    caption: "The share of the run for which each direction of each link was busy.",
    title: "Utilisation",
    unit: "",
    population: "link directions",
    file: sources::LINKS,
    rows: |detail| detail.links,
    samples: |run, take| run.links(|link| take(None, link.utilisation)),
};

/// Takes a time of each request that was made after the warm-up and answered correctly.
fn of_answers(
    run: &Run,
    take: Take<'_>,
    time: fn(&QueryRecord<'_>) -> Option<Time>,
) -> Result<(), InputError> {
    run.queries(|query| {
        if let (Outcome::Ok, Some(time)) = (query.outcome, time(query))
            && query.time >= run.info.shape.warmup
        {
            take(Some(query.peer), time.secs_f64());
        }
    })
}

/// Takes the deliveries of the messages that were published after the warm-up.
fn of_deliveries(
    run: &Run,
    take: Take<'_>,
    value: fn(&DeliveryRecord) -> Option<f64>,
) -> Result<(), InputError> {
    let mut first = u32::MAX;
    run.broadcasts(|broadcast| {
        if broadcast.time >= run.info.shape.warmup {
            first = first.min(broadcast.message);
        }
    })?;
    run.deliveries(|delivery| {
        if let Some(value) = value(delivery).filter(|_| delivery.message >= first) {
            take(Some(delivery.peer), value);
        }
    })
}

fn of_flows(
    run: &Run,
    take: Take<'_>,
    value: fn(&FlowRecord<'_>) -> Option<f64>,
) -> Result<(), InputError> {
    run.flows(|flow| {
        if let Some(value) = value(flow).filter(|value| value.is_finite()) {
            take(None, value);
        }
    })
}

/// The distribution of `samples`. It ends below 1 if some are infinite.
fn cumulative(name: &str, samples: Vec<f64>) -> Series {
    let finite = samples.iter().filter(|sample| sample.is_finite()).count();
    let share = finite as f64 / samples.len() as f64;
    let mut series = Series::cdf(name, samples);
    series.points.iter_mut().for_each(|point| point.y *= share);
    series
}

impl Distribution {
    /// The figure, unless no run has a sample or some run has too many to read.
    pub fn figure(&self, selection: &Selection<'_>) -> Result<Option<Figure>, InputError> {
        if !selection.can_read(self.file) {
            return Ok(None);
        }
        let mut series = Vec::new();
        for line in &selection.lines {
            let mut samples = Vec::new();
            for run in line.runs() {
                (self.samples)(run, &mut |_, value| samples.push(value))?;
            }
            if !samples.is_empty() {
                series.push(cumulative(&line.name, samples).style(line.style));
            }
        }
        Ok(self.draw(selection, vec![(self.title.to_owned(), series)]))
    }

    /// The same for each of `classes`: as series if there is one overlay, and else as charts.
    pub fn figure_by_class(
        &self,
        selection: &Selection<'_>,
        classes: &[&str],
    ) -> Result<Option<Figure>, InputError> {
        let mut runs = selection.lines.iter().flat_map(Line::runs);
        let has_every_peer = runs.all(|run| run.info.shape.detail.peers.is_all());
        if !(has_every_peer && selection.can_read(self.file) && selection.can_read(sources::PEERS))
        {
            return Ok(None);
        }
        let is_alone = selection.lines.len() == 1;
        let chart = |class| (format!("{}, {class}", self.title), Vec::new());
        let mut charts: Vec<_> = classes.iter().map(chart).collect();
        let mut together = Vec::new();
        for line in &selection.lines {
            let by_class = self
                .samples_by_class(line, classes)?
                .into_iter()
                .enumerate();
            for (class, samples) in by_class.filter(|(_, samples)| !samples.is_empty()) {
                match is_alone {
                    true => together.push(cumulative(classes[class], samples).style(class)),
                    false => charts[class]
                        .1
                        .push(cumulative(&line.name, samples).style(line.style)),
                }
            }
        }
        charts.push((self.title.to_owned(), together));
        Ok(self.draw(selection, charts))
    }

    fn samples_by_class(
        &self,
        line: &Line<'_>,
        classes: &[&str],
    ) -> Result<Vec<Vec<f64>>, InputError> {
        let mut samples = vec![Vec::new(); classes.len()];
        for run in line.runs() {
            let own = run.classes()?;
            let place = |name: &String| classes.iter().position(|class| class == name);
            let places: Vec<Option<usize>> = own.names().iter().map(place).collect();
            (self.samples)(run, &mut |peer, value| {
                if let Some(place) = peer.and_then(|peer| places[own.of(peer)?]) {
                    samples[place].push(value);
                }
            })?;
        }
        Ok(samples)
    }

    /// Draws those of the titled `charts` that have a point, all on the same axes.
    fn draw(
        &self,
        selection: &Selection<'_>,
        mut charts: Vec<(String, Vec<Series>)>,
    ) -> Option<Figure> {
        charts.retain(|(_, series)| series.iter().any(|series| !series.points.is_empty()));
        let mut series: Vec<&mut Series> =
            charts.iter_mut().flat_map(|chart| &mut chart.1).collect();
        let log = needs_log_axis(&series);
        let has_zeros = log && start_at_least_positive(&mut series);
        let (least, greatest) = extent(series.iter().flat_map(|s| &s.points).map(|point| point.x))?;
        let falls_short = |series: &&mut Series| series.points.last().is_none_or(|end| end.y < 1.0);
        let mut note = match selection.replications().as_str() {
            "1" => "Cumulative. One replication.".to_owned(),
            n => format!("Cumulative, over {n} replications pooled."),
        };
        let mut runs = selection.lines.iter().flat_map(Line::runs);
        if runs.any(|run| !(self.rows)(run.info.shape.detail).is_all()) {
            note += " From the rows that the thinned trace kept.";
        }
        if has_zeros {
            note += " Curves start at the share of zeros.";
        }
        if series.iter().any(falls_short) {
            note += " Curves end at the share that ever arrived.";
        }
        let chart = |(title, series): (String, Vec<Series>)| {
            let x = Axis::new(title).unit(self.unit).log(log).including(0.0);
            let y = Axis::new(format!("Share of {}", self.population));
            let x = x.including(least).including(greatest);
            Chart::new(x, y.including(0.0).including(1.0), series)
        };
        let figure = Figure::grid(charts.into_iter().map(chart).collect(), 2);
        Some(figure.note(selection.note(&note)))
    }
}

/// Whether the bulk of some distribution would be squeezed against the axis by the longest tail.
fn needs_log_axis(series: &[&mut Series]) -> bool {
    let median_and_greatest = |series: &&mut Series| {
        let half = series.points.last().map_or(0.0, |end| end.y / 2.0);
        let median = series.points.iter().find(|p| p.y >= half && p.x > 0.0);
        [median, series.points.last()].map(|point| point.map_or(0.0, |point| point.x))
    };
    is_widely_spread(series.iter().flat_map(median_and_greatest))
}

/// Drops the step at zero, which a logarithmic axis cannot show, and says whether there was one.
fn start_at_least_positive(series: &mut [&mut Series]) -> bool {
    let values = series.iter().flat_map(|s| &s.points).map(|point| point.x);
    let least = values.filter(|&x| x > 0.0).fold(f64::MAX, f64::min);
    let mut has_zeros = false;
    for series in series {
        let zeros = series.points.partition_point(|point| point.x <= 0.0);
        if zeros > 0 {
            series.points.drain(..zeros - 1);
            series.points[0].x = least;
            has_zeros = true;
        }
    }
    has_zeros
}
