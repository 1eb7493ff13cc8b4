//! `plan.csv`: the runs that belong in a folder's tables, so that those need no scenario.

use std::fmt::Write;
use std::path::Path;

use overlaysim_input::{Column, InputError, Table, quoted, read_text};

use super::name::is_run_name;

/// The text of a list of `runs`, each a name and a fingerprint.
pub(super) fn text<'a>(runs: impl Iterator<Item = (&'a String, &'a String)>) -> String {
    let mut text = "run,fingerprint\n".to_owned();
    for (name, fingerprint) in runs {
        writeln!(text, "{name},{fingerprint}").expect("a string takes any text");
    }
    text
}

/// Each run's name and fingerprint.
pub(super) fn read(path: &Path) -> Result<Vec<(String, String)>, InputError> {
    let text = read_text(path)?;
    let columns = ["run", "fingerprint"].map(|name| Column::required(name, &[]));
    let mut table = Table::new(&text, &columns)?;
    let mut runs = Vec::new();
    while let Some(row) = table.next_row()? {
        let name = row.text("run")?;
        if !is_run_name(name) {
            return Err(row.error(format!("{} is not a run's name", quoted(name))));
        }
        runs.push((name.to_owned(), row.text("fingerprint")?.to_owned()));
    }
    Ok(runs)
}
