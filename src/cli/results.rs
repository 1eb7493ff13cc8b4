//! `overlaysim analyze` and `overlaysim plot`: working on finished runs.

use std::path::Path;

use overlaysim_traces::Run;

use super::closing_table::closing_table;
use super::output::print;
use crate::study::{self, Failure, Folder, Options};

pub(super) fn analyze(dir: &Path) -> Result<(), Failure> {
    let gathered = study::gather(&Folder::open(dir)?, Run::rebuild)?;
    print(&closing_table(&gathered.study))?;
    gathered.require_all(dir)
}

pub(super) fn plot(dir: &Path) -> Result<(), Failure> {
    let folder = Folder::open(dir)?;
    if folder.has_tables() {
        return study::draw(&folder);
    }
    // The study was interrupted, or its tables were removed.
    study::summarise(&folder, &Options::default())?.require_all(dir)
}
