//! The files that drawing leaves in a results folder. They are recorded, so that they can be
//! replaced and removed without touching a file of the user's.

use std::path::Path;

use overlaysim_traces::{Ledger, WriteError};

use super::sources::{PLOTS, REPORT};
use super::unrecorded;
use crate::page::Page;
use crate::picture::{Picture, missing_glyphs};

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
/// warning for each file that is left out because the user has one of that name, and one
/// for characters that no font has.
pub fn replace(
    dir: &Path,
    pictures: &[(&str, &Picture)],
    report: &Page,
) -> Result<Vec<String>, WriteError> {
    let mut files = Vec::new();
    for (name, picture) in pictures {
        let forms = [
            ("png", picture.png()),
            ("svg", picture.svg().into_bytes()),
            ("pdf", picture.pdf()),
            ("csv", picture.numbers.clone()),
        ];
        files.extend(forms.map(|(ending, bytes)| (format!("{PLOTS}/{name}.{ending}"), bytes)));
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
    let left = ledger.write(&files)?.into_iter().map(warning);
    let missing = missing_glyphs(pictures.iter().map(|named| named.1));
    Ok(left.chain(missing).collect())
}
