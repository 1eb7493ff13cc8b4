//! The `[[figure]]` tables.

use std::path::Path;

use overlaysim_input::{InputError, read_text};
use overlaysim_plots::FigureSpec;
use overlaysim_units::Invalid;
use toml::Value;

use super::document::Document;
use super::{FIGURE, wording};

/// The figures that the scenario in `file` asks for. It needs neither the overlays nor the inputs.
pub(crate) fn figures_in(file: &Path) -> Result<Vec<FigureSpec>, InputError> {
    read(&Document::read(read_text(file)?, &[])?)
}

pub(super) fn read(document: &Document) -> Result<Vec<FigureSpec>, InputError> {
    let blame = |fault: Invalid| document.sources.blame(&fault.inside(FIGURE), &[]);
    let listed = document.root.get(FIGURE).cloned();
    let listed = listed.unwrap_or(Value::Array(Vec::new()));
    let figures: Vec<FigureSpec> = wording::read(listed, &[]).map_err(blame)?;
    let swept: Vec<&str> = document.sweep().keys().map(String::as_str).collect();
    for (index, figure) in figures.iter().enumerate() {
        let checked = figure.validate(&swept);
        checked.map_err(|fault| blame(fault.inside(&index.to_string())))?;
    }
    Ok(figures)
}
