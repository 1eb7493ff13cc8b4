//! Reading the topology files that researchers already have.
//!
//! Each parser fills a `Draft` with what its file says. `tidy` then applies the one set of rules
//! for what files leave out or repeat.

mod attributes;
mod brite;
mod columns;
mod draft;
mod edge_list;
mod fields;
mod format;
mod geography;
mod gml;
mod graph_base;
mod graphml;
mod grid;
mod gtitm;
mod gtitm_spec;
mod king;
mod link_csv;
mod matrix;
mod rocketfuel;
mod tally;
mod tidy;

use overlaysim_input::{InputError, Text};

use crate::UnderlayConfig;
pub use format::Format;
pub(crate) use gtitm_spec::Spec;
pub(crate) use matrix::Matrix;
pub(crate) use tidy::Network;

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
    let format = config.format.map_or_else(|| Format::recognise(text), Ok)?;
    let mut warnings = text.warnings().to_vec();
    let mut notes = Vec::new();
    let mut graph = |mut draft: draft::Draft| {
        if draft.nodes.is_empty() {
            return Err(text.error(None, "has no nodes or links"));
        }
        let network = tidy::tidy(&mut draft, config);
        warnings.append(&mut draft.warnings);
        notes = draft.notes;
        Ok(Content::Graph(network))
    };
    let content = match format {
        Format::Csv => graph(link_csv::read(text, config)?)?,
        Format::Graphml => graph(graphml::read(text, config)?)?,
        Format::Gml => graph(gml::read(text, config)?)?,
        Format::GtitmAlt => graph(gtitm::read_alt(text)?)?,
        Format::GtitmGb => graph(graph_base::read(text)?)?,
        Format::Brite => graph(brite::read(text)?)?,
        Format::Inet => graph(edge_list::read_inet(text)?)?,
        Format::Orbis => graph(edge_list::read_orbis(text)?)?,
        Format::RocketfuelCch => graph(rocketfuel::read_map(text)?)?,
        Format::RocketfuelIntra => graph(rocketfuel::read_intra(text, config)?)?,
        Format::GtitmSpec => Content::Spec(gtitm_spec::read(text, config)?),
        Format::King => Content::Matrix(king::read(text, config)?),
        Format::Matrix => Content::Matrix(matrix::read_square(text, config)?),
    };
    let host_note = match &content {
        Content::Graph(network) => network.host_note.clone(),
        Content::Matrix(matrix) => {
            notes.clone_from(&matrix.notes);
            matrix.components().warning()
        }
        Content::Spec(_) => None,
    };
    let with_name = |note: String| text.error(None, note).to_string();
    warnings.extend(notes.into_iter().map(with_name));
    Ok(Imported {
        format,
        content,
        warnings,
        host_warnings: host_note.into_iter().map(with_name).collect(),
    })
}
