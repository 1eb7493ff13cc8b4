//! The files that drawing leaves in a results folder. A list of them is kept, so that they can be
//! removed without touching files of the user's.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use overlaysim_traces::{WriteError, write_atomically};

use super::album::Plate;
use crate::page::Page;
use crate::spec::is_name_character;

const PLOTS: &str = "plots";
const LIST: &str = ".drawn";
const REPORT: &str = "report.html";
const ENDINGS: [&str; 4] = ["png", "svg", "png.partial", "svg.partial"];

/// `result`, with a missing file taken as an empty one.
fn if_present<T: Default>(path: &Path, result: io::Result<T>) -> Result<T, WriteError> {
    match result {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(T::default()),
        result => result.map_err(|cause| WriteError::new(path, cause)),
    }
}

fn remove(path: &Path) -> Result<(), WriteError> {
    if_present(path, fs::remove_file(path))
}

/// Removes the report and the figures that [`draw`](crate::draw) wrote into `dir`, and nothing else.
pub fn erase(dir: &Path) -> Result<(), WriteError> {
    remove_files(dir)?;
    // This fails, as it should, if the user keeps files there.
    let _ = fs::remove_dir(dir.join(PLOTS));
    Ok(())
}

fn remove_files(dir: &Path) -> Result<(), WriteError> {
    let plots = dir.join(PLOTS);
    let list = plots.join(LIST);
    let names = if_present(&list, fs::read(&list))?;
    let is_name = |line: &&str| !line.is_empty() && line.chars().all(is_name_character);
    for name in String::from_utf8_lossy(&names).lines().filter(is_name) {
        for ending in ENDINGS {
            remove(&plots.join(format!("{name}.{ending}")))?;
        }
    }
    remove(&list)?;
    remove(&dir.join(REPORT))
}

/// The list is written first, so that it covers a drawing that is interrupted.
pub(super) fn replace(dir: &Path, plates: &[Plate], report: &Page) -> Result<(), WriteError> {
    remove_files(dir)?;
    let plots = dir.join(PLOTS);
    fs::create_dir_all(&plots).map_err(|cause| WriteError::new(&plots, cause))?;
    let names: String = plates.iter().map(|p| p.name.clone() + "\n").collect();
    write_atomically(&plots.join(LIST), names.as_bytes())?;
    for plate in plates {
        plate.picture.save_both(&plots.join(&plate.name))?;
    }
    report.save(&dir.join(REPORT))
}
