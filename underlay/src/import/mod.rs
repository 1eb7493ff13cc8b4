//! Reading the topology files that researchers already have.

mod columns;
mod draft;
mod geography;
mod link_csv;
mod tidy;

use overlaysim_input::{InputError, Text};
use serde::{Deserialize, Serialize};

use crate::UnderlayConfig;
pub(crate) use tidy::Network;

/// The kinds of topology file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    /// A table with a row for each link.
    Csv,
}

/// What a file holds.
#[derive(Debug)]
pub(crate) enum Content {
    Graph(Network),
}

#[derive(Debug)]
pub(crate) struct Imported {
    pub content: Content,
    pub warnings: Vec<String>,
}

pub(crate) fn read(text: &Text, config: &UnderlayConfig) -> Result<Imported, InputError> {
    let mut draft = link_csv::read(text, config)?;
    if draft.nodes.is_empty() {
        return Err(text.error(None, "has no nodes"));
    }
    let content = Content::Graph(tidy::tidy(&mut draft, config));
    let mut warnings = [text.warnings(), &draft.warnings].concat();
    warnings.extend(
        draft
            .notes
            .iter()
            .map(|note| text.error(None, note).to_string()),
    );
    Ok(Imported { content, warnings })
}
