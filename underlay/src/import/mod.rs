//! Reading the topology files that researchers already have.
//!
//! Each parser fills a `Draft` with what its file says. `tidy` then applies the one set of rules
//! for what files leave out or repeat.

mod brite;
mod caida;
mod columns;
mod draft;
mod edge_list;
mod fields;
mod format;
mod geography;
mod graph_base;
mod graphs;
mod gtitm;
mod gtitm_spec;
mod inet;
mod json;
mod link_csv;
mod matrices;
mod ns2;
mod recognise;
mod rocketfuel;
mod tally;
mod tidy;
mod values;

use overlaysim_input::{Ignored, InputError, Text};

use crate::UnderlayConfig;
use crate::network::Network;
pub use format::Format;
use graphs::{gexf, gml, graphml, node_link, sndlib};
pub(crate) use gtitm_spec::Spec;
pub(crate) use matrices::Matrix;
use matrices::{king, pings};

/// What a file holds.
#[derive(Debug)]
pub(crate) enum Content {
    Graph(Network),
    Matrix(Matrix),
    Spec(Spec),
}

/// A file that has been read.
#[derive(Debug)]
pub(crate) struct Imported {
    pub format: Format,
    pub content: Content,
    /// Each starts with the file's name.
    pub warnings: Vec<String>,
    /// Those that matter only where hosts are attached.
    pub host_warnings: Vec<String>,
}

pub(crate) fn read(text: &Text, config: &UnderlayConfig) -> Result<Imported, InputError> {
    let format = config
        .format
        .map_or_else(|| recognise::format(text, config), Ok)?;
    let mut warnings = text.warnings().to_vec();
    let mut notes = Vec::new();
    let mut ignored = Ignored::default();
    let mut graph = |mut draft: draft::Draft| {
        if draft.nodes.is_empty() {
            return Err(text.error(None, "has no nodes or links"));
        }
        let network = tidy::tidy(&mut draft, config);
        warnings.append(&mut draft.warnings);
        (notes, ignored) = (draft.notes, draft.ignored);
        Ok(Content::Graph(network))
    };
    let mut content = match format {
        Format::Csv => graph(link_csv::read(text, config)?)?,
        Format::Graphml => graph(graphml::read(text, config)?)?,
        Format::Gml => graph(gml::read(text, config)?)?,
        Format::Gexf => graph(gexf::read(text, config)?)?,
        Format::NodeLink => graph(node_link::read(text, config)?)?,
        Format::Sndlib => graph(sndlib::read(text, config)?)?,
        Format::Ns2 => graph(ns2::read(text)?)?,
        Format::Caida => graph(caida::read(text)?)?,
        Format::EdgeList => graph(edge_list::read(text, config)?)?,
        Format::GtitmAlt => graph(gtitm::read_alt(text)?)?,
        Format::GtitmGb => graph(graph_base::read(text)?)?,
        Format::Brite => graph(brite::read(text)?)?,
        Format::Inet => graph(inet::read(text)?)?,
        Format::Orbis => graph(edge_list::read_orbis(text)?)?,
        Format::RocketfuelCch => graph(rocketfuel::read_map(text)?)?,
        Format::RocketfuelIntra => graph(rocketfuel::read_intra(text, config)?)?,
        Format::GtitmSpec => Content::Spec(gtitm_spec::read(text, config, &mut ignored)?),
        Format::King => Content::Matrix(king::read(text, config)?),
        Format::Matrix => Content::Matrix(matrices::read(text, config)?),
        Format::Pings => Content::Matrix(pings::read(text, config)?),
    };
    let host_note = match &mut content {
        Content::Graph(network) => network.host_note.clone(),
        Content::Matrix(matrix) => {
            warnings.append(&mut matrix.warnings);
            notes.append(&mut matrix.notes);
            ignored = std::mem::take(&mut matrix.ignored);
            matrix.components().warning()
        }
        Content::Spec(_) => None,
    };
    notes.extend(ignored.notes());
    if !config.columns.is_empty() && !format.has_headings() {
        notes.push(format!(
            "underlay.columns has no effect on the format `{format}`"
        ));
    }
    let with_name = |note: String| text.error(None, note).to_string();
    warnings.extend(notes.into_iter().map(with_name));
    Ok(Imported {
        format,
        content,
        warnings,
        host_warnings: host_note.into_iter().map(with_name).collect(),
    })
}
