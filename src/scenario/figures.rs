//! The `[[figure]]` tables, and `font`.

use std::path::Path;

use overlaysim_input::{InputError, read_text};
use overlaysim_plots::{ChosenFont, FigureSpec};
use overlaysim_units::Invalid;
use toml::Value;

use super::document::Document;
use super::{FIGURE, FONT, wording};

/// The figures that the scenario in `file` asks for, and their font. It needs neither the overlays
/// nor the inputs.
pub(crate) fn figures_in(file: &Path) -> Result<(Vec<FigureSpec>, Option<String>), InputError> {
    let document = Document::read(read_text(file)?, &[])?;
    Ok((read(&document)?, font(&document)?))
}

/// A family, or an absolute path.
pub(super) fn font(document: &Document) -> Result<Option<String>, InputError> {
    let Some(stated) = document.root.get(FONT).cloned() else {
        return Ok(None);
    };
    let blame = |fault: Invalid| document.sources.blame(&fault, &[]);
    let name: String = wording::read(stated, &[]).map_err(|fault| blame(fault.inside(FONT)))?;
    if !ChosenFont::is_file(&name) {
        return Ok(Some(name));
    }
    let path = match document.was_typed(Path::new(&name)) {
        true => std::path::absolute(&name).unwrap_or_else(|_| name.into()),
        false => document.directory().map_err(blame)?.join(name),
    };
    Ok(Some(path.to_string_lossy().into_owned()))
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
