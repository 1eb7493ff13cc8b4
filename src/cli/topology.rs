//! `overlaysim topology`: describe a topology file, find a path in it, export it or draw it.

use std::fs;
use std::path::{Path, PathBuf};

use overlaysim_input::{InputError, read_text};
use overlaysim_plots::{Network, Node, PrintSize, is_figure, missing_glyphs};
use overlaysim_traces::write_atomically;
use overlaysim_underlay::{Format, NodeKind, Topology, UnderlayConfig};
use overlaysim_units::Time;
use serde_json::{Value, json};

use super::output::{columns, print};
use crate::study::Failure;
use crate::study::console::{counted, warn};

/// The scenario keys that messages name, each with the option that stands for it here.
const OPTIONS: [(&str, &str); 6] = [
    ("underlay.columns", "--column"),
    ("underlay.format", "--format"),
    ("underlay.delay_unit", "--delay-unit"),
    ("underlay.bandwidth_unit", "--bandwidth-unit"),
    ("underlay.round_trip", "--round-trip"),
    ("underlay.delay_per_length", "--delay-per-length"),
];

/// How an exported CSV file and an exported GraphML file begin.
const EXPORT_OPENINGS: [&str; 2] = [
    "a,b,bandwidth_bps,delay_s,queue_packets,loss",
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
     <graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n  \
     <key id=\"label\" for=\"node\" attr.name=\"label\" attr.type=\"string\"/>\n",
];

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// A topology or latency matrix
    file: PathBuf,
    /// The file's format, if it is not to be recognised by content: csv, graphml, gml, gexf,
    /// node-link, sndlib, ns2, caida, edge-list, gtitm-alt, gtitm-gb, gtitm-spec, brite, inet,
    /// orbis, rocketfuel-cch, rocketfuel-intra, king, matrix or pings
    #[arg(long, value_name = "F")]
    format: Option<Format>,
    /// The file's own heading for a, b, delay, bandwidth, queue, loss, discipline, jitter, length
    /// or weight
    #[arg(long, value_name = "ROLE=HEADING", value_parser = role_and_heading)]
    column: Vec<(String, String)>,
    /// Find the path of least delay between two nodes, given by id or label
    #[arg(long, num_args = 2, value_names = ["A", "B"], allow_negative_numbers = true)]
    #[arg(action = clap::ArgAction::Set)]
    path: Vec<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Write the topology to a .graphml or .csv file
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
    /// Draw the topology in a .png, .svg or .pdf file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The unit of delays for which the file names none
    #[arg(long, value_name = "UNIT", value_parser = ["s", "ms", "us", "ns"])]
    delay_unit: Option<String>,
    /// The unit of bandwidths for which the file names none, such as Mbps
    #[arg(long, value_name = "UNIT")]
    bandwidth_unit: Option<String>,
    /// Whether the file's delays are round trips, which are halved
    #[arg(long, value_name = "BOOL")]
    round_trip: Option<bool>,
    /// The delay of one kilometre or unit of length, such as 5us
    #[arg(long, value_name = "TIME")]
    delay_per_length: Option<Time>,
}

fn role_and_heading(choice: &str) -> Result<(String, String), &'static str> {
    let (role, heading) = choice
        .split_once('=')
        .ok_or("expected ROLE=HEADING, such as delay=rtt_avg")?;
    Ok((role.trim().to_owned(), heading.to_owned()))
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    describe(args).map_err(|failure| match failure {
        Failure::Input(mut error) => {
            error.cause = with_options(&error.cause);
            error.into()
        }
        other => other,
    })
}

fn with_options(message: &str) -> String {
    let replace = |message: String, &(key, option): &(&str, &str)| {
        let spaced = message.replace(&format!("{key} = "), &format!("{option} "));
        spaced.replace(key, option)
    };
    OPTIONS.iter().fold(message.to_owned(), replace)
}

fn describe(args: &Args) -> Result<(), Failure> {
    let exports = [("graphml", Format::Graphml), ("csv", Format::Csv)];
    let export = args.output(args.export.as_deref(), &exports)?;
    let plot = args.output(
        args.plot.as_deref(),
        &[("png", ()), ("svg", ()), ("pdf", ())],
    )?;
    let topology = Topology::read(&read_text(&args.file)?, &args.config())?;
    for warning in topology.warnings() {
        warn(&with_options(warning));
    }
    let mut facts = sizes(&topology);
    if let [from, to] = &args.path[..] {
        facts.extend(path(&topology, from, to)?);
    }
    if let Some((file, format)) = export {
        write(&topology, file, format)?;
    }
    if let Some((file, ())) = plot {
        draw(&topology, &args.file, file)?;
    }
    print(&if args.json {
        as_json(&facts)
    } else {
        as_table(&facts)
    })
}

impl Args {
    fn config(&self) -> UnderlayConfig {
        let mut config = UnderlayConfig::from_file(&self.file);
        config.format = self.format;
        config.delay_unit.clone_from(&self.delay_unit);
        config.bandwidth_unit.clone_from(&self.bandwidth_unit);
        config.columns.extend(self.column.iter().cloned());
        config.round_trip = self.round_trip;
        config.delay_per_length = self.delay_per_length;
        config
    }

    /// A file to write, with the kind that its ending chooses.
    fn output<'a, Kind: Copy>(
        &self,
        file: Option<&'a Path>,
        kinds: &[(&str, Kind)],
    ) -> Result<Option<(&'a Path, Kind)>, Failure> {
        let Some(file) = file else {
            return Ok(None);
        };
        let real = file.canonicalize().ok();
        if real.is_some() && real == self.file.canonicalize().ok() {
            let cause = "is the file being read; choose another name";
            return Err(Failure::input(file, cause));
        }
        let ending = file.extension().unwrap_or_default();
        let chosen = kinds.iter().find(|(known, _)| ending == *known);
        let endings = Vec::from_iter(kinds.iter().map(|kind| kind.0));
        let cause = format!("must end in .{}", endings.join(" or ."));
        let &(_, kind) = chosen.ok_or_else(|| Failure::input(file, cause))?;
        if file.exists() && !fs::read(file).is_ok_and(|bytes| is_replaceable(&bytes)) {
            let objection = "was not written by `overlaysim topology`";
            return Err(Failure::in_the_way(file, objection));
        }
        Ok(Some((file, kind)))
    }
}

/// Whether a file is empty or has the form of an earlier export or drawing. No record is kept of
/// those, since they may be anywhere.
fn is_replaceable(bytes: &[u8]) -> bool {
    let opens = |opening: &&str| bytes.starts_with(opening.as_bytes());
    bytes.is_empty() || EXPORT_OPENINGS.iter().any(opens) || is_figure(bytes)
}

/// One thing to report, for programs and for people.
struct Fact {
    key: &'static str,
    value: Value,
    caption: &'static str,
    text: String,
}

impl Fact {
    fn plain(key: &'static str, caption: &'static str, value: impl Into<Value> + ToString) -> Self {
        let text = value.to_string();
        Self {
            key,
            value: value.into(),
            caption,
            text,
        }
    }

    fn delay(key: &'static str, caption: &'static str, delay: Option<Time>) -> Self {
        let text = delay.map_or("none: they are not connected".to_owned(), |d| d.to_string());
        Self {
            key,
            value: json!(delay.map(Time::secs_f64)),
            caption,
            text,
        }
    }
}

fn sizes(topology: &Topology) -> Vec<Fact> {
    let counts = topology.counts();
    vec![
        Fact::plain("format", "format", topology.format().to_string()),
        Fact::plain("nodes", "nodes", counts.nodes),
        Fact::plain("links", "links", counts.links),
        Fact::plain("components", "components", counts.components),
        Fact::plain(
            "largest_component",
            "largest component",
            counts.largest_component,
        ),
    ]
}

fn path(topology: &Topology, from: &str, to: &str) -> Result<Vec<Fact>, InputError> {
    let path = topology.path(from, to)?;
    let delay = path.as_ref().map(|path| path.delay);
    let mut facts = vec![Fact::delay("path_delay_s", "least one-way delay", delay)];
    let Some(path) = path else {
        return Ok(facts);
    };
    facts.push(Fact {
        key: "path",
        caption: "by way of",
        text: path.nodes.join(" > "),
        value: path.nodes.into(),
    });
    if path.direct_delay.is_some() {
        facts.push(Fact::delay(
            "direct_delay_s",
            "direct delay, as simulated",
            path.direct_delay,
        ));
    }
    let weight = |weight| Fact::plain("path_weight", "least routing weight", weight);
    facts.extend(path.least_weight.map(weight));
    Ok(facts)
}

fn as_json(facts: &[Fact]) -> String {
    let object: Value = facts
        .iter()
        .map(|fact| (fact.key, fact.value.clone()))
        .collect();
    format!("{object:#}\n")
}

fn as_table(facts: &[Fact]) -> String {
    let row = |fact: &Fact| vec![fact.caption.to_owned(), fact.text.clone()];
    columns(&facts.iter().map(row).collect::<Vec<_>>())
}

fn write(topology: &Topology, file: &Path, format: Format) -> Result<(), Failure> {
    write_atomically(file, topology.export(format)?.as_bytes())?;
    let graph = &topology.underlay().graph;
    let isolated = graph
        .node_indices()
        .filter(|&node| graph.edges(node).next().is_none())
        .count();
    if format == Format::Csv && isolated > 0 {
        let file = file.display();
        warn(&format!(
            "{file}: nodes without links ({isolated}): left out; GraphML keeps them"
        ));
    }
    let has_own_delay = |node| topology.underlay().within_site(node).is_some();
    if format == Format::Csv && graph.node_indices().any(has_own_delay) {
        let file = file.display();
        warn(&format!(
            "{file}: delays within a site: left out; GraphML keeps them"
        ));
    }
    Ok(())
}

fn draw(topology: &Topology, source: &Path, file: &Path) -> Result<(), Failure> {
    let underlay = topology.underlay();
    if underlay.mesh.is_some() {
        return Err(Failure::input(
            source,
            "is a matrix, which has no places or links to draw",
        ));
    }
    let stretch = longitude_scale(topology);
    let nodes = underlay.graph.node_weights().map(|node| {
        let (kind, group) = match node.kind {
            NodeKind::Transit { .. } => ("transit", String::new()),
            NodeKind::Stub { domain } => ("stub", format!("stub {domain:02}")),
            _ => ("router", String::new()),
        };
        let position = node
            .position
            .map(|[x, y]| (f64::from(x) * stretch, f64::from(y)));
        Node {
            kind: kind.to_owned(),
            group,
            position,
        }
    });
    let links = underlay.graph.raw_edges().iter();
    let network = Network {
        nodes: nodes.collect(),
        links: links
            .map(|link| (link.source().index(), link.target().index()))
            .collect(),
    };
    let name = source.file_name().unwrap_or_default().to_string_lossy();
    let counts = topology.counts();
    let note = format!(
        "{name}: {}, {}.",
        counted(counts.nodes, "node"),
        counted(counts.links, "link")
    );
    let picture = network.picture(PrintSize::TWO_COLUMNS, &note);
    missing_glyphs([&picture]).inspect(|warning| warn(warning));
    Ok(picture.save(file)?)
}

/// How long a degree of longitude is beside one of latitude, at the network's mean latitude.
fn longitude_scale(topology: &Topology) -> f64 {
    if !topology.is_geographic() {
        return 1.0;
    }
    let nodes = topology.underlay().graph.node_weights();
    let places = nodes.filter_map(|node| node.position);
    let latitudes: Vec<f64> = places.map(|[_, latitude]| latitude.into()).collect();
    let mean = latitudes.iter().sum::<f64>() / latitudes.len() as f64;
    mean.to_radians().cos()
}
