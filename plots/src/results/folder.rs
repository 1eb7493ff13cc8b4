//! The files that drawing leaves in a results folder. They are recorded, so that they can be
//! replaced and removed without touching a file of the user's.

use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use overlaysim_traces::{Ledger, WriteError};

use super::sources::{PLOTS, REPORT};
use super::unrecorded;
use crate::page::Page;
use crate::picture::{Picture, missing_glyphs};

/// A thread that draws needs tens of megabytes for its pixels.
const MOST_THREADS: usize = 4;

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

/// The PNG file of each picture. Nearly all the time of drawing goes here.
fn pngs(pictures: &[(&str, &Picture)], threads: usize) -> Vec<Vec<u8>> {
    let pngs = Vec::from_iter(pictures.iter().map(|_| OnceLock::new()));
    let turns = AtomicUsize::new(0);
    let work = || {
        while let turn = turns.fetch_add(1, Ordering::Relaxed)
            && turn < pictures.len()
        {
            pngs[turn].get_or_init(|| pictures[turn].1.png());
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads.min(MOST_THREADS) {
            // If the system grants fewer threads, those that there are do the work.
            let _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    let drawn = pngs.into_iter().map(OnceLock::into_inner);
    drawn
        .map(|png| png.expect("each has had its turn"))
        .collect()
}

/// Puts the named `pictures` and the `report` in place of the earlier ones in `dir`. Returns a
/// warning for each file that is left out because the user has one of that name, and one
/// for characters that no font has.
pub fn replace(
    dir: &Path,
    pictures: &[(&str, &Picture)],
    report: &Page,
    threads: usize,
) -> Result<Vec<String>, WriteError> {
    let mut files = Vec::new();
    for ((name, picture), png) in pictures.iter().zip(pngs(pictures, threads)) {
        let forms = [
            ("png", png),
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
