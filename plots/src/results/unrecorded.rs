//! Knowing the figures and reports of the first release, which recorded no digests, by their form.

use std::fs;
use std::path::Path;

use overlaysim_traces::{Ledger, Standing, WriteError};

use super::sources::{PLOTS, REPORT};
use crate::spec::is_name_character;
use crate::{page, pdf};

/// The names of a study's figures, one on each line. A paper's folder has no such list.
const LIST: &str = ".drawn";
const REPORT_OPENING: &str = "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n\
    <meta charset=\"utf-8\">\n\
    <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
    <meta http-equiv=\"Content-Security-Policy\" \
    content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n<title>";
const REPORT_ENDING: &str = "</body>\n</html>\n";
const SVG_OPENING: &str = "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"";
const SVG_BACKGROUND: &str = "\n<rect width=\"100%\" height=\"100%\" fill=\"#FFFFFF\"/>\n";
/// A PNG has 8-bit RGB pixels and only these chunks. Each mark stands at its offset.
const PNG_MARKS: [(usize, &[u8]); 4] = [(12, b"IHDR"), (24, &[8, 2]), (37, b"pHYs"), (58, b"IDAT")];
const PNG_ENDING: &[u8] = b"IEND\xae\x42\x60\x82";

/// Whether `bytes` have the form of a PNG, an SVG or a PDF that this program drew.
pub fn is_figure(bytes: &[u8]) -> bool {
    let has = |&(at, mark): &(usize, &[u8])| bytes.get(at..at + mark.len()) == Some(mark);
    let is_svg = |text: &str| {
        text.starts_with(SVG_OPENING) && text.contains(SVG_BACKGROUND) && text.ends_with("</svg>\n")
    };
    (PNG_MARKS.iter().all(has) && bytes.ends_with(PNG_ENDING))
        || str::from_utf8(bytes).is_ok_and(is_svg)
        || pdf::is_own(bytes)
}

/// Enters into `ledger` what this program drew in `dir` but has no record of. Where there is no
/// list either, only the `expected` figures are considered.
pub(super) fn adopt(dir: &Path, ledger: &mut Ledger, expected: &[&str]) -> Result<(), WriteError> {
    let list = format!("{PLOTS}/{LIST}");
    let drawn = ledger.last_written(&list);
    let mut has_old_report = false;
    if ledger.standing(REPORT) == Standing::Foreign {
        let html = fs::read_to_string(dir.join(REPORT)).unwrap_or_default();
        has_old_report = html.starts_with(REPORT_OPENING) && html.ends_with(REPORT_ENDING);
        if page::is_unchanged(&html) {
            ledger.adopt(REPORT);
        } else if has_old_report {
            ledger.adopt_as_of(REPORT, drawn);
        }
    }
    let listed = fs::read_to_string(dir.join(&list));
    let figures: Vec<&str> = match &listed {
        Ok(listed) => listed.lines().collect(),
        Err(_) if has_old_report => expected.to_vec(),
        Err(_) => Vec::new(),
    };
    let is_name = |name: &&str| name.chars().all(is_name_character);
    let files_of = |figure| ["png", "svg"].map(|ending| format!("{PLOTS}/{figure}.{ending}"));
    let mut is_list_ours = false;
    for file in figures.into_iter().filter(is_name).flat_map(files_of) {
        let is_foreign = ledger.standing(&file) == Standing::Foreign;
        if is_foreign && fs::read(dir.join(&file)).is_ok_and(|bytes| is_figure(&bytes)) {
            ledger.adopt_as_of(&file, drawn);
            is_list_ours = true;
        }
    }
    if is_list_ours {
        ledger.adopt(&list);
        ledger.save()?;
    }
    Ok(())
}
