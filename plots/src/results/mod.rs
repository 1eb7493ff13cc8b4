//! The figures and the report of a results folder.

mod album;
mod distributions;
mod labels;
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
/// Returns a warning for each figure that could not be drawn.
pub fn draw(dir: &Path, asked: &[FigureSpec]) -> Result<Vec<String>, PlotError> {
    let study = Study::read(dir)?;
    let selection = Selection::new(&study, None);
    let mut album = Album::of_usual_figures(&study, &selection)?;
    asked.iter().for_each(|spec| album.add_asked(spec));
    let page = report::page(dir, &study, &album.plates)?;
    let plots = dir.join("plots");
    std::fs::create_dir_all(&plots).map_err(|cause| WriteError::new(&plots, cause))?;
    for plate in &album.plates {
        plate.picture.save_both(&plots.join(&plate.name))?;
    }
    page.save(&dir.join("report.html"))?;
    Ok(album.warnings)
}
