//! `overlaysim analyze` and `overlaysim plot`: working on finished runs.

use std::path::Path;

use overlaysim_traces::{Run, Study};

use super::closing_table::closing_table;
use super::output::print;
use crate::study::{self, Failure, Folder, Options};

/// The format is checked first, since a newer one may have changed any of the other files.
fn open(dir: &Path) -> Result<Folder, Failure> {
    let folder = Folder::open(dir)?;
    folder.check_format()?;
    Ok(folder)
}

pub(super) fn analyze(dir: &Path) -> Result<(), Failure> {
    let gathered = study::gather(&open(dir)?, Run::rebuild)?;
    print(&closing_table(&gathered.study))?;
    gathered.require_all(dir)
}

pub(super) fn plot(dir: &Path) -> Result<(), Failure> {
    let folder = open(dir)?;
    if study::tables::are_present(&folder)? {
        study::draw(&folder, None)?;
        if dir.join(study::tables::LATEX).exists() {
            return Ok(());
        }
        return study::tables::write_latex(&folder, &mut folder.ledger()?, &Study::read(dir)?);
    }
    // The study was interrupted, or its tables were removed.
    study::summarise(&folder, &Options::default())?.require_all(dir)
}
