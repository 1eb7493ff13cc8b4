//! `overlaysim analyze` and `overlaysim plot`: working on finished runs.

use std::path::Path;

use overlaysim_traces::Run;

use super::closing_table::closing_table;
use super::output::print;
use crate::study::console::note;
use crate::study::{self, Failure, Folder};

pub(super) fn analyze(dir: &Path) -> Result<(), Failure> {
    let gathered = study::gather(&Folder::open(dir)?, Run::rebuild)?;
    print(&closing_table(&gathered.study))?;
    gathered.require_all(dir)
}

pub(super) fn plot(dir: &Path) -> Result<(), Failure> {
    let folder = Folder::open(dir)?;
    if !folder.has_tables() {
        study::gather(&folder, Run::read)?.require_all(dir)?;
    }
    study::draw(&folder)?;
    note(&format!(
        "The figures and the report are in {}",
        dir.display()
    ));
    Ok(())
}
