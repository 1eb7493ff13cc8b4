//! The files that drawing leaves in a results folder. They are recorded, so that they can be
//! replaced and removed without touching a file of the user's.

use std::path::Path;

use overlaysim_traces::{Ledger, WriteError};

use super::unrecorded;
use crate::page::Page;
use crate::picture::Picture;

pub(super) const PLOTS: &str = "plots";
pub(super) const REPORT: &str = "report.html";

/// The paths of a figure's PNG and SVG, from the results folder.
pub(super) fn files_of(figure: &str) -> [String; 2] {
    ["png", "svg"].map(|ending| format!("{PLOTS}/{figure}.{ending}"))
}

/// The record of `dir`'s figures and report. Those called `expected` are about to be drawn.
fn ledger(dir: &Path, expected: &[&str]) -> Result<Ledger, WriteError> {
    let mut ledger = Ledger::kept_in(dir, &dir.join(PLOTS))?;
    unrecorded::adopt(dir, &mut ledger, expected)?;
    Ok(ledger)
}

/// Whether drawing into `dir` has begun since it was last [erased](erase).
pub fn has_figures(dir: &Path) -> bool {
    dir.join(PLOTS).join(Ledger::FILE).exists() && dir.join(REPORT).exists()
}

/// Removes the report and the figures that [`draw`](crate::draw) wrote into `dir`, and nothing else.
pub fn erase(dir: &Path) -> Result<(), WriteError> {
    let mut ledger = ledger(dir, &[])?;
    ledger.remove(&ledger.names())?;
    ledger.dissolve()
}

/// Puts the named `pictures` and the `report` in place of the earlier ones in `dir`. Returns a
/// warning for each file that is left out because the user has one of that name.
pub fn replace(
    dir: &Path,
    pictures: &[(&str, &Picture)],
    report: &Page,
) -> Result<Vec<String>, WriteError> {
    let mut files = Vec::new();
    for (name, picture) in pictures {
        let contents = [picture.png(), picture.svg().into_bytes()];
        files.extend(files_of(name).into_iter().zip(contents));
    }
    files.push((REPORT.to_owned(), report.html().into_bytes()));
    let files = Vec::from_iter(files.iter().map(|(name, bytes)| (&**name, &**bytes)));

    let mut ledger = ledger(dir, &Vec::from_iter(pictures.iter().map(|named| named.0)))?;
    ledger.remove(&ledger.names())?;
    let warning = |(name, objection): (&str, &str)| {
        let path = dir.join(name);
        let path = path.display();
        format!("{path} {objection}, so it is left as it is; move it to have it drawn again")
    };
    Ok(ledger.write(&files)?.into_iter().map(warning).collect())
}
