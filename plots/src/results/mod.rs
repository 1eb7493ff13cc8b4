//! The figures and the report of a results folder.

mod album;
mod distributions;
mod folder;
pub(crate) mod labels;
mod means;
pub(crate) mod measures;
mod over_time;
mod report;
mod selection;
mod topology;

use std::path::Path;

use overlaysim_input::InputError;
use overlaysim_traces::{Study, WriteError};

use self::album::Album;
pub use self::folder::erase;
use self::selection::Selection;
use crate::spec::FigureSpec;

/// Why a results folder could not be drawn.
#[derive(Debug, thiserror::Error)]
pub enum PlotError {
    /// One of its files is missing or damaged.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A figure or the report could not be written.
    #[error(transparent)]
    Write(#[from] WriteError),
}

/// Draws the usual figures and those `asked` for into `dir/plots`, and writes `dir/report.html`.
/// Removes its earlier figures, and returns a warning for each figure that could not be drawn.
pub fn draw(dir: &Path, asked: &[FigureSpec]) -> Result<Vec<String>, PlotError> {
    let study = Study::read(dir)?;
    let selection = Selection::new(&study, &[]);
    let mut album = Album::of_usual_figures(&study, &selection)?;
    asked.iter().for_each(|spec| album.add_asked(spec));
    let page = report::page(dir, &study, &album.plates)?;
    folder::replace(dir, &album.plates, &page)?;
    Ok(album.warnings)
}
