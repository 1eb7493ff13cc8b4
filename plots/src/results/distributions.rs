//! Cumulative distributions, pooled over replications.

use overlaysim_input::InputError;
use overlaysim_traces::{FlowRecord, Outcome, Rows, Run, TraceDetail};

use super::labels::is_widely_spread;
use super::selection::Selection;
use super::sources;
use crate::chart::{Axis, Chart, Series};
use crate::figure::Figure;

type Samples = Result<Vec<f64>, InputError>;

/// What a distribution is of.
pub(super) struct Distribution {
    pub name: &'static str,
    pub caption: &'static str,
    title: &'static str,
    unit: &'static str,
    population: &'static str,
    file: &'static str,
    rows: fn(TraceDetail) -> Rows,
    samples: fn(&Run) -> Samples,
}

pub(super) const RESPONSE_TIME: Distribution = Distribution {
    name: "response_cdf",
    caption: "The distribution of response times, after the warm-up.",
    title: "Response time",
    unit: "s",
    population: "answered requests",
    file: sources::QUERIES,
    rows: |detail| detail.queries,
    samples: response_times,
};

pub(super) const PEER_LOAD: Distribution = Distribution {
    name: "peer_load",
    caption: "How many query messages each peer received, after the warm-up.",
    title: "Queries received by a peer",
    unit: "",
    population: "peers",
    file: sources::PEERS,
    rows: |detail| detail.peers,
    samples: peer_loads,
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
        samples: |run| of_flows(run, |flow| Some(flow.mean_delay?.secs_f64())),
    },
    Distribution {
        name: "flow_completion",
        caption: "The completion time of each TCP flow that finished.",
        title: "Completion time",
        unit: "s",
        population: "finished flows",
        file: sources::FLOWS,
        rows: |_| Rows::ALL,
        samples: |run| of_flows(run, |flow| Some(flow.completion?.secs_f64())),
    },
    Distribution {
        name: "flow_delivery",
        caption: "The share of each UDP flow's packets that arrived.",
        title: "Packets received ÷ packets sent",
        unit: "",
        population: "UDP flows",
        file: sources::FLOWS,
        rows: |_| Rows::ALL,
        samples: |run| {
            of_flows(run, |f| {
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
    samples: utilisations,
};

fn response_times(run: &Run) -> Samples {
    let mut samples = Vec::new();
    run.queries(|query| {
        if query.outcome == Outcome::Ok && query.time >= run.info.shape.warmup {
            samples.extend(query.response.map(|time| time.secs_f64()));
        }
    })?;
    Ok(samples)
}

fn peer_loads(run: &Run) -> Samples {
    let mut samples = Vec::new();
    run.peers(|peer| samples.push(peer.queries_after_warmup as f64))?;
    Ok(samples)
}

fn utilisations(run: &Run) -> Samples {
    let mut samples = Vec::new();
    run.links(|link| samples.push(link.utilisation))?;
    Ok(samples)
}

fn of_flows(run: &Run, value: fn(&FlowRecord<'_>) -> Option<f64>) -> Samples {
    let mut samples = Vec::new();
    run.flows(|flow| samples.extend(value(flow)))?;
    Ok(samples)
}

impl Distribution {
    /// The figure, unless no run has a sample or some run has too many to read.
    pub fn figure(&self, selection: &Selection<'_>) -> Result<Option<Figure>, InputError> {
        if !selection.can_read(self.file) {
            return Ok(None);
        }
        let (mut series, mut is_thinned) = (Vec::new(), false);
        for line in &selection.lines {
            let mut samples = Vec::new();
            for run in line.runs() {
                samples.extend((self.samples)(run)?);
                is_thinned |= (self.rows)(run.info.shape.detail) != Rows::ALL;
            }
            if !samples.is_empty() {
                series.push(Series::cdf(&line.name, samples).style(line.style));
            }
        }
        if series.is_empty() {
            return Ok(None);
        }
        let log = needs_log_axis(&series);
        let has_zeros = log && start_at_least_positive(&mut series);
        let x = Axis::new(self.title)
            .unit(self.unit)
            .log(log)
            .including(0.0);
        let y = Axis::new(format!("Share of {}", self.population));
        let mut note = match selection.replications().as_str() {
            "1" => "Cumulative. One replication.".to_owned(),
            n => format!("Cumulative, over {n} replications pooled."),
        };
        if is_thinned {
            note += " From the rows that the thinned trace kept.";
        }
        if has_zeros {
            note += " Curves start at the share of zeros.";
        }
        let chart = Chart::new(x, y.including(0.0).including(1.0), series);
        Ok(Some(Figure::new(chart).note(selection.note(&note))))
    }
}

/// Whether the bulk of some distribution would be squeezed against the axis by the longest tail.
fn needs_log_axis(series: &[Series]) -> bool {
    let median_and_greatest = |series: &Series| {
        let median = series.points.iter().find(|p| p.y >= 0.5 && p.x > 0.0);
        [median, series.points.last()].map(|point| point.map_or(0.0, |point| point.x))
    };
    is_widely_spread(series.iter().flat_map(median_and_greatest))
}

/// Drops the step at zero, which a logarithmic axis cannot show, and says whether there was one.
fn start_at_least_positive(series: &mut [Series]) -> bool {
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
