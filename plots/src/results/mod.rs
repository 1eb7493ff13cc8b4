//! The figures and the report of a results folder.

mod album;
mod distributions;
pub(crate) mod folder;
mod follow;
pub(crate) mod labels;
mod means;
pub(crate) mod measures;
mod over_time;
mod report;
mod selection;
mod sources;
pub(crate) mod summary;
mod topology;
pub(crate) mod unrecorded;
mod usual;

use std::path::Path;

use overlaysim_input::InputError;
use overlaysim_traces::{Study, WriteError};

use self::album::Album;
use self::selection::Selection;
use crate::spec::FigureSpec;

/// Why a results folder could not be drawn.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PlotError {
    /// One of its files is missing or damaged.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A figure or the report could not be written.
    #[error(transparent)]
    Write(#[from] WriteError),
}

/// What [`draw`] has to say about its work.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Drawn {
    /// The figures that were left out, each with the reason.
    pub warnings: Vec<String>,
}

/// Draws the usual figures and those `asked` for into `dir/plots`, and writes `dir/report.html`.
///
/// The runs are those that `dir/runs.csv` lists. The figures of an earlier call are removed.
/// Any other file is left alone, as is one that has been edited, even if it has a figure's name.
pub fn draw(dir: &Path, asked: &[FigureSpec]) -> Result<Drawn, PlotError> {
    draw_on_threads(dir, asked, 1)
}

/// The same as [`draw`], on up to so many `threads`.
pub fn draw_on_threads(
    dir: &Path,
    asked: &[FigureSpec],
    threads: usize,
) -> Result<Drawn, PlotError> {
    let study = Study::read(dir)?;
    let selection = Selection::new(&study, &[]);
    let mut album = Album::of_usual_figures(&study, &selection)?;
    for spec in asked {
        album.add_asked(spec);
    }
    let page = report::page(dir, &study, &album.plates)?;
    let plates = album.plates.iter();
    let pictures = Vec::from_iter(plates.map(|plate| (plate.name.as_str(), &plate.picture)));
    let left = folder::replace(dir, &pictures, &page, threads)?;
    Ok(Drawn {
        warnings: [album.warnings, left].concat(),
    })
}
